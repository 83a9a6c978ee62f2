// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

namespace gr::dbicm
{
namespace
{

// It steers only at multiples of so many symbols, so the result never depends on timing.
constexpr double steering_symbols = 256;
// In symbol rates. A signal that is lost must still be within the tracker's own search.
constexpr double most_off_centre = 0.05;
// The tracker starts so many symbols before a lead, to learn of any interference.
constexpr double lead_in_symbols = sounding::before + rough_halves::margin;

} // namespace

front_end::front_end(const table_archive& tables,
                     block_tracker::sink output,
                     std::function<void(const link_state&)> report)
    : d_output(std::move(output)), d_report(std::move(report)),
      d_tracker(
          tables,
          [this](demodulated_block&& block) { emit(std::move(block)); },
          [this](const link_state& state) { this->report(state); })
{
    const auto scanner = tables.array<char>("scanner");
    if (!scanner.empty())
        d_scanner.emplace(table_archive({scanner.data(), scanner.size()}));
    if (d_scanner || tables.number("decimation") > 1)
        d_converter.emplace(tables);
    if (d_scanner) // so that it finds a lead at the very start
        d_unscanned.resize(static_cast<size_t>(lead_in_symbols * samples_per_symbol()));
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
        for (size_t i = 0; i < taken; ++i) // one of these would spoil a whole frame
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
    const wave narrow = d_converter->convert(samples, count);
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
    const auto [lead, other_scheme] = d_scanner->scan(d_unscanned.data());
    d_other_scheme = !lead && (d_other_scheme || other_scheme);
    d_tuned = lead || !d_tracker.is_idle();
    if (lead) {
        const auto first =
            static_cast<size_t>(std::max(lead->time - lead_in_symbols * samples_per_symbol(), 0.0));
        d_origin = static_cast<double>(d_written + first) - d_unscanned.size();
        d_converter->restart((lead->mirrored ? -lead->frequency : lead->frequency) /
                             samples_per_symbol());
        d_tracker.restart();
        pass_on(&d_unscanned[first], d_unscanned.size() - first);
    }
    d_unscanned.erase(d_unscanned.begin(), d_unscanned.begin() + d_scanner->hop());
    report_now();
}

void front_end::emit(demodulated_block&& block)
{
    const double factor = d_converter ? d_converter->factor() : 1;
    block.start = d_origin + block.start * factor;
    block.end = d_origin + block.end * factor;
    const double centre = d_converter ? d_converter->centre() * samples_per_symbol() : 0;
    d_frequency = block.frequency_offset + (block.mirrored ? -centre : centre);
    if (block.evident)
        d_off_centre = block.mirrored ? -block.frequency_offset : block.frequency_offset;
    d_output(std::move(block));
}

void front_end::report(const link_state& tracked)
{
    link_state state = tracked;
    state.frequency_offset = d_frequency;
    state.other_scheme |= d_other_scheme && !state.locked;
    state.input_level_db = d_meter.level_db();
    state.clipping = d_meter.clipping();
    d_report(state);
}

} // namespace gr::dbicm
