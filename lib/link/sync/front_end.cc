// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

namespace gr::dbicm
{
namespace
{

// It retunes only at multiples of so many symbols, so the result never depends on how the samples
// are cut into calls.
constexpr double steering_symbols = 256;
// It retunes beyond this offset, in symbol rates, so that a signal that fades out is still within
// the tracker's own search when it returns.
constexpr double most_off_centre = 0.05;
// The tracker starts so many symbols before a preamble, to learn of any interference.
constexpr double run_up_symbols = channel_estimator::before + search_signal::margin;
// What is further below the radio's samples than this may be a neighbour that leaks through.
constexpr double decimator_rejection_db = 70;

} // namespace

front_end::front_end(const table_archive& tables,
                     subframe_tracker::sink output,
                     std::function<void(const link_state&)> report,
                     observer observe)
    : d_output(std::move(output)), d_report(std::move(report)), d_observe(std::move(observe)),
      d_tracker(
          tables,
          [this](demodulated_subframe&& subframe) { emit(std::move(subframe)); },
          [this](const link_state& state) { this->report(state); },
          bool(d_observe)),
      d_meters(tables.number("antennas")), d_blankers(d_meters.size()), d_unscanned(d_meters.size())
{
    d_totals.antenna_snrs.resize(d_meters.size());
    d_totals.inputs.resize(d_meters.size());
    const auto scanner = tables.array<char>("scanner");
    if (!scanner.empty())
        d_scanner.emplace(table_archive({scanner.data(), scanner.size()}));
    for (complex_vector& samples : d_unscanned) {
        if (d_scanner || tables.number("decimation") > 1)
            d_converters.emplace_back(tables);
        if (d_scanner) // so that it finds a preamble at the very start
            samples.resize(static_cast<size_t>(run_up_symbols * samples_per_symbol()));
    }
}

size_t front_end::loudest() const
{
    const auto is_quieter = [](auto& a, auto& b) { return a.level_db() < b.level_db(); };
    return std::max_element(d_meters.begin(), d_meters.end(), is_quieter) - d_meters.begin();
}

void front_end::write(antenna_samples fresh)
{
    for (size_t a = 0; a < fresh.size(); ++a) {
        fresh[a].values = d_blankers[a].clean(fresh[a].values, fresh[a].count);
        d_meters[a].add(fresh[a].values, fresh[a].count);
    }
    if (!d_scanner)
        return pass_on(fresh);
    const auto stride = static_cast<size_t>(steering_symbols * samples_per_symbol());
    while (fresh[0].count > 0) {
        const size_t taken = std::min<uint64_t>(fresh[0].count, stride - d_written % stride);
        antenna_samples piece;
        for (size_t a = 0; a < fresh.size(); ++a) {
            piece.push_back({fresh[a].values, taken});
            d_unscanned[a].insert(d_unscanned[a].end(), fresh[a].values, fresh[a].values + taken);
            fresh[a] = {fresh[a].values + taken, fresh[a].count - taken};
        }
        if (d_tuned)
            pass_on(piece);
        if ((d_written += taken) % stride != 0)
            continue;
        follow();
        if (d_tracker.is_busy())
            forget_unscanned(unscanned() - std::min(2 * stride, unscanned()));
        else if (unscanned() >= d_scanner->frame())
            scan();
    }
}

void front_end::forget_unscanned(size_t count)
{
    for (complex_vector& samples : d_unscanned)
        samples.erase(samples.begin(), samples.begin() + count);
}

void front_end::pass_on(const antenna_samples& fresh)
{
    if (d_converters.empty())
        return d_tracker.write(fresh);
    std::vector<complex_vector> narrow;
    for (size_t a = 0; a < fresh.size(); ++a)
        narrow.push_back(d_converters[a].convert(fresh[a].values, fresh[a].count));
    const double level_db = d_meters[loudest()].level_db();
    d_tracker.set_least_power(std::pow(10, (level_db - decimator_rejection_db) / 10));
    d_tracker.write(samples_of(narrow));
}

void front_end::follow()
{
    if (std::abs(d_off_centre) < most_off_centre)
        return;
    for (down_converter& converter : d_converters)
        converter.retune(d_off_centre / samples_per_symbol());
    d_tracker.retune(std::exchange(d_off_centre, 0));
}

void front_end::scan()
{
    antenna_samples frames = samples_of(d_unscanned);
    const auto [preamble, other_scheme] = d_scanner->scan(frames);
    d_other_scheme = !preamble && (d_other_scheme || other_scheme);
    d_tuned = preamble || !d_tracker.is_idle();
    if (preamble) {
        const auto first = static_cast<size_t>(
            std::max(preamble->time - run_up_symbols * samples_per_symbol(), 0.0));
        d_origin = static_cast<double>(d_written + first) - unscanned();
        const double frequency = preamble->mirrored ? -preamble->frequency : preamble->frequency;
        for (down_converter& converter : d_converters)
            converter.restart(frequency / samples_per_symbol());
        d_tracker.restart();
        for (raw_samples& frame : frames)
            frame = {frame.values + first, frame.count - first};
        pass_on(frames);
    }
    forget_unscanned(d_scanner->hop());
    report_now();
}

void front_end::emit(demodulated_subframe&& subframe)
{
    const double factor = decimation();
    subframe.start = d_origin + subframe.start * factor;
    subframe.end = d_origin + subframe.end * factor;
    const double centre =
        d_converters.empty() ? 0 : d_converters[0].centre() * samples_per_symbol();
    d_frequency = subframe.frequency_offset + (subframe.mirrored ? -centre : centre);
    if (subframe.pilots_detected)
        d_off_centre = subframe.mirrored ? -subframe.frequency_offset : subframe.frequency_offset;
    subframe.frequency_offset = d_frequency;
    ++d_totals.subframes;
    d_totals.snr += subframe.snr();
    d_totals.effective_snr += subframe.effective_snr();
    d_totals.frequency_offset += d_frequency;
    for (size_t a = 0; a < d_meters.size(); ++a) {
        d_totals.antenna_snrs[a] += subframe.antenna_snrs[a];
        d_meters[a].add_span(subframe.start, subframe.end, d_totals.inputs[a]);
    }
    if (d_observe)
        d_observe(&subframe, {});
    d_output(std::move(subframe));
}

void front_end::report(const link_state& tracked)
{
    if (std::exchange(d_was_locked, tracked.locked) && !tracked.locked && d_observe)
        d_observe(nullptr, tracked.last_loss);
    link_state state = tracked;
    state.frequency_offset = d_frequency;
    state.other_scheme |= d_other_scheme && !state.locked;
    state.input_level_db = d_meters[loudest()].level_db();
    for (const level_meter& meter : d_meters) {
        state.antenna_levels_db.push_back(meter.level_db());
        state.clipping |= meter.clipping();
    }
    state.totals = d_totals;
    d_report(state);
}

} // namespace gr::dbicm
