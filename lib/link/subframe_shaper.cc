// SPDX-License-Identifier: GPL-3.0-or-later
#include "subframe_shaper.h"

namespace gr::dbicm
{
namespace
{

// The last symbols of a subframe wait for the next, since the limiter must see what follows them.
constexpr size_t pulse_delay = link_format::pulse_symbols / 2;
constexpr size_t history = limiter::reach + pulse_delay, waiting = limiter::reach - pulse_delay + 1;
// A receiver follows a change of level as it does a fade, so it must be a slow one.
constexpr double glide_db_a_symbol = 1.0 / 4096;

} // namespace

subframe_shaper::subframe_shaper(const table_archive& tables)
    : d_format(tables), d_pulse(read_filter_bank(tables, "pulse")), d_limiter(tables),
      d_wanted_amplitude(tables.array<float>("amplitude").at(0))
{
}

void subframe_shaper::send(const subframe_header& header,
                           const sample* slots,
                           size_t count,
                           const sink& output)
{
    const subframe_layout& own = layout();
    const size_t first = std::max(d_symbols.size(), history);
    if (d_symbols.empty()) {
        d_symbols.resize(history);
        d_amplitude = d_wanted_amplitude;
        d_next_sample = 0;
        const auto filler_end = d_format.pilots.begin() + own.filler_period;
        d_symbols.insert(d_symbols.end(), filler_end - link_format::guard_symbols, filler_end);
    }
    const auto preamble = preamble_of(header, d_format);
    d_symbols.insert(d_symbols.end(), preamble.begin(), preamble.end());
    for (size_t pilot = 0, i = 0; pilot < own.pilot_count(); ++pilot) {
        for (const size_t end = std::min(i + own.pilot_spacing, own.data_symbols()); i < end; ++i)
            d_symbols.push_back(i < count ? slots[i] : d_format.pilots[i % own.filler_period]);
        d_symbols.push_back(d_format.pilots[pilot]);
    }
    amplify(first);
    if (header.ends_burst())
        d_symbols.resize(d_symbols.size() + link_format::pulse_symbols +
                         link_format::guard_symbols + waiting);
    shape(output);
    d_symbols.erase(d_symbols.begin(),
                    d_symbols.end() - (header.ends_burst() ? 0 : history + waiting));
}

void subframe_shaper::amplify(size_t first)
{
    const double wanted = d_wanted_amplitude, most = std::pow(10, glide_db_a_symbol / 20);
    auto symbol = d_symbols.begin() + first;
    for (; symbol != d_symbols.end() && d_amplitude != wanted; ++symbol) {
        d_amplitude = std::clamp(wanted, d_amplitude / most, d_amplitude * most);
        *symbol *= static_cast<float>(d_amplitude);
    }
    std::for_each(symbol, d_symbols.end(), [&](sample& x) { x *= static_cast<float>(wanted); });
}

void subframe_shaper::shape(const sink& output)
{
    constexpr double nudge = 1e-6; // keeps rounding from moving a sample to the symbol before
    const double symbol = d_format.samples_per_symbol;
    const double length = (d_symbols.size() - history - waiting) * symbol;
    const auto count = static_cast<size_t>(std::ceil(length - d_next_sample));
    const double time = history + d_next_sample / symbol + nudge;
    // The pulse is so scaled that symbols within a magnitude of 1, but for rounding, need no
    // limiter.
    const auto is_strong = [](sample x) {
        return x.real() * x.real() + x.imag() * x.imag() > 1.001f;
    };
    if (std::any_of(d_symbols.begin(), d_symbols.end(), is_strong))
        d_limiter.shape(d_symbols.data(), time - pulse_delay, 1 / symbol, output(count), count);
    else
        kernels::resample(
            d_pulse, d_symbols.data(), time + 1 - d_pulse.taps, 1 / symbol, output(count), count);
    d_next_sample += count - length;
}

} // namespace gr::dbicm
