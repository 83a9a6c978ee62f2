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
          bool(d_observe))
{
    const auto scanner = tables.array<char>("scanner");
    if (!scanner.empty())
        d_scanner.emplace(table_archive({scanner.data(), scanner.size()}));
    if (d_scanner || tables.number("decimation") > 1)
        d_converter.emplace(tables);
    if (d_scanner) // so that it finds a preamble at the very start
        d_unscanned.resize(static_cast<size_t>(run_up_symbols * samples_per_symbol()));
}

double front_end::samples_per_symbol() const
{
    return format().samples_per_symbol * (d_converter ? d_converter->factor() : 1);
}

void front_end::write(const sample* samples, size_t count)
{
    d_meter.add(samples, count);
    if (!d_scanner)
        return pass_on(samples, count);
    const auto stride = static_cast<size_t>(steering_symbols * samples_per_symbol());
    while (count > 0) {
        const size_t taken = std::min<uint64_t>(count, stride - d_written % stride);
        d_unscanned.insert(d_unscanned.end(), samples, samples + taken);
        sample* fresh = &d_unscanned[d_unscanned.size() - taken];
        for (size_t i = 0; i < taken; ++i) // a NaN would spoil the scanner's whole FFT
            fresh[i] =
                std::abs(fresh[i].real()) + std::abs(fresh[i].imag()) < INFINITY ? fresh[i] : 0;
        if (d_tuned)
            pass_on(fresh, taken);
        samples += taken;
        count -= taken;
        if ((d_written += taken) % stride != 0)
            continue;
        follow();
        if (d_tracker.is_busy())
            d_unscanned.erase(d_unscanned.begin(),
                              d_unscanned.end() - std::min(2 * stride, d_unscanned.size()));
        else if (d_unscanned.size() >= d_scanner->frame())
            scan();
    }
}

void front_end::pass_on(const sample* samples, size_t count)
{
    if (!d_converter)
        return d_tracker.write(samples, count);
    const complex_vector narrow = d_converter->convert(samples, count);
    d_tracker.set_least_power(std::pow(10, (d_meter.level_db() - decimator_rejection_db) / 10));
    d_tracker.write(narrow.data(), narrow.size());
}

void front_end::follow()
{
    if (std::abs(d_off_centre) < most_off_centre)
        return;
    d_converter->retune(d_off_centre / samples_per_symbol());
    d_tracker.retune(std::exchange(d_off_centre, 0));
}

void front_end::scan()
{
    const auto [preamble, other_scheme] = d_scanner->scan(d_unscanned.data());
    d_other_scheme = !preamble && (d_other_scheme || other_scheme);
    d_tuned = preamble || !d_tracker.is_idle();
    if (preamble) {
        const auto first = static_cast<size_t>(
            std::max(preamble->time - run_up_symbols * samples_per_symbol(), 0.0));
        d_origin = static_cast<double>(d_written + first) - d_unscanned.size();
        d_converter->restart((preamble->mirrored ? -preamble->frequency : preamble->frequency) /
                             samples_per_symbol());
        d_tracker.restart();
        pass_on(&d_unscanned[first], d_unscanned.size() - first);
    }
    d_unscanned.erase(d_unscanned.begin(), d_unscanned.begin() + d_scanner->hop());
    report_now();
}

void front_end::emit(demodulated_subframe&& subframe)
{
    const double factor = d_converter ? d_converter->factor() : 1;
    subframe.start = d_origin + subframe.start * factor;
    subframe.end = d_origin + subframe.end * factor;
    const double centre = d_converter ? d_converter->centre() * samples_per_symbol() : 0;
    d_frequency = subframe.frequency_offset + (subframe.mirrored ? -centre : centre);
    if (subframe.pilots_detected)
        d_off_centre = subframe.mirrored ? -subframe.frequency_offset : subframe.frequency_offset;
    subframe.frequency_offset = d_frequency;
    ++d_totals.subframes;
    d_totals.snr += subframe.level / subframe.noise;
    d_totals.effective_snr += subframe.effective_snr();
    d_totals.frequency_offset += d_frequency;
    d_meter.add_span(subframe.start, subframe.end, d_totals.input);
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
    state.input_level_db = d_meter.level_db();
    state.clipping = d_meter.clipping();
    state.totals = d_totals;
    d_report(state);
}

} // namespace gr::dbicm
