// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_framer.h"

namespace gr::dbicm
{

block_framer::block_framer(const table_archive& tables)
    : d_format(tables), d_pulse(read_filter_bank(tables, "pulse")), d_history(d_pulse.taps - 1),
      d_amplitude(tables.array<float>("amplitude").at(0))
{
}

void block_framer::send(const block_header& header,
                        const sample* slots,
                        size_t count,
                        const sink& output)
{
    const block_layout& own = layout();
    if (d_symbols.empty()) {
        d_symbols.resize(d_history);
        d_next_sample = 0;
        const auto filler_end = d_format.pilots.begin() + own.filler_period;
        d_symbols.insert(d_symbols.end(), filler_end - link_format::guard_symbols, filler_end);
    }
    const auto lead = lead_of(header, d_format);
    d_symbols.insert(d_symbols.end(), lead.begin(), lead.end());
    for (size_t pilot = 0, i = 0; pilot < own.pilot_count(); ++pilot) {
        for (const size_t end = std::min(i + own.pilot_spacing, own.data_symbols()); i < end; ++i)
            d_symbols.push_back(i < count ? slots[i] : d_format.pilots[i % own.filler_period]);
        d_symbols.push_back(d_format.pilots[pilot]);
    }
    if (header.ends_burst())
        d_symbols.resize(d_symbols.size() + link_format::pulse_symbols +
                         link_format::guard_symbols);
    shape(output);
    d_symbols.erase(d_symbols.begin(), d_symbols.end() - (header.ends_burst() ? 0 : d_history));
}

void block_framer::shape(const sink& output)
{
    constexpr double nudge = 1e-6; // keeps rounding from moving a sample to the symbol before
    const double symbol = d_format.samples_per_symbol;
    const double length = (d_symbols.size() - d_history) * symbol;
    const auto count = static_cast<size_t>(std::ceil(length - d_next_sample));
    sample* const samples = output(count);
    d_symbols.emplace_back(); // the nudge may take the last sample into it
    kernels::resample(
        d_pulse, d_symbols.data(), d_next_sample / symbol + nudge, 1 / symbol, samples, count);
    d_symbols.pop_back();
    std::for_each(samples, samples + count, [scale = d_amplitude](sample& x) { x *= scale; });
    d_next_sample += count - length;
}

} // namespace gr::dbicm
