// SPDX-License-Identifier: GPL-3.0-or-later
#include "canceller.h"

#include "tone_canceller.h"

#include <numeric>

namespace gr::dbicm
{
namespace
{

// Once so many subframes were clean, only one in so many is looked at.
constexpr size_t look_interval = 8;
// A notch that is wider by one of these bins, 0.05% of the band, costs 0.03 dB at 3 bits a symbol.
constexpr size_t bins = 4096;
// The spectrum is averaged over so many symbols, unless it has moved by a bin or changed by this.
constexpr double memory_symbols = 30000, changed = 1.3;

std::vector<symbol_span>
cropped(const std::vector<symbol_span>& spans, ptrdiff_t margin, ptrdiff_t symbols)
{
    std::vector<symbol_span> inside;
    for (const auto [first, end] : spans)
        if (end > margin && first < margin + symbols)
            inside.push_back(
                {std::max<ptrdiff_t>(first - margin, 0), std::min(end - margin, symbols)});
    return inside;
}

} // namespace

std::vector<symbol_span> interference_canceller::clean(complex_vector& oversampled,
                                                       size_t margin,
                                                       const subframe_facts& subframe)
{
    // Under a strong carrier, blanking waits until that is gone: its peaks would pass for bursts,
    // and gaps in it would spread its spectrum.
    std::vector<symbol_span> blanked;
    if (d_notches.is_open())
        blank(oversampled, blanked = d_blanker.find(oversampled));

    const bool due = ++d_quiet_subframes <= look_interval || d_quiet_subframes % look_interval == 0;
    const bool was_filtered = !d_notches.is_open();
    d_active = subframe.period && (due || subframe.suspicious) &&
               cancel_steady(oversampled, margin, subframe);
    oversampled.erase(oversampled.begin(), oversampled.begin() + 2 * margin);
    oversampled.resize(oversampled.size() - 2 * margin);
    blanked = cropped(blanked, margin, oversampled.size() / 2);
    d_steps = cropped(d_blanker.steps(), margin, oversampled.size() / 2);

    if (d_active || was_filtered) { // weaker bursts show now
        d_quiet_subframes = 0;
        blank(oversampled, blanked);
        for (const symbol_span& span : d_blanker.find(oversampled))
            if (!overlaps(span, blanked))
                blanked.push_back(span);
        d_steps = d_blanker.steps();
        blank(oversampled, blanked);
    }
    return blanked;
}

bool interference_canceller::cancel_steady(complex_vector& oversampled,
                                           size_t margin,
                                           const subframe_facts& subframe)
{
    const bool had_tones = cancel_tones(oversampled, 2 * margin, 2 * subframe.used);
    const bin_values expected = subframe.expected(bins);
    if (d_notches.is_open() || expected.empty())
        d_symbols = 0;
    remember(power_spectrum(&oversampled[2 * margin], 2 * subframe.used, bins),
             subframe.used,
             subframe.frequency);
    d_notches = {d_spectrum, expected, d_symbols, static_cast<double>(subframe.period)};
    if (expected.empty()) // acquisition passes over this subframe again
        d_symbols = 0;
    if (!d_notches.is_open())
        d_notches.apply(oversampled, 2 * margin);
    return had_tones || !d_notches.is_open();
}

void interference_canceller::remember(bin_values spectrum, double symbols, double frequency)
{
    const float total = std::accumulate(spectrum.begin(), spectrum.end(), 1e-30f);
    double likeness = 0; // 1 for the same shape, and far less once an interferer has come or gone
    for (size_t bin = 0; bin < bins; ++bin) {
        spectrum[bin] /= total;
        likeness += d_symbols > 0 ? std::sqrt(spectrum[bin] * d_spectrum[bin]) : 0;
    }
    if (likeness * changed < 1 || std::abs(frequency - d_frequency) > 2.0 / bins) {
        d_spectrum = std::move(spectrum);
        d_symbols = symbols;
        d_frequency = frequency;
        return;
    }
    d_symbols = std::min(d_symbols, memory_symbols) + symbols;
    for (size_t bin = 0; bin < bins; ++bin)
        d_spectrum[bin] +=
            (spectrum[bin] - d_spectrum[bin]) * static_cast<float>(symbols / d_symbols);
}

} // namespace gr::dbicm
