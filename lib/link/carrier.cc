// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier.h"

namespace gr::dbicm
{
namespace
{

// The smoother is the best one for a phase that wanders by this much a symbol, in radians.
constexpr double assumed_wander = 0.11 * M_PI / 180;

//! Each value's sum with all others, weighted by exp(-distance / reach).
std::vector<sample>
smoothed(const std::vector<sample>& values, const std::vector<known_symbol>& known, double reach)
{
    std::vector<float> decays(values.size());
    for (size_t i = 1; i < values.size(); ++i)
        decays[i] =
            std::exp(-static_cast<float>((known[i].position - known[i - 1].position) / reach));
    std::vector<sample> sums(values.size());
    sample earlier = 0, later = 0;
    for (size_t i = 0; i < values.size(); ++i)
        sums[i] = earlier = earlier * decays[i] + values[i];
    for (size_t i = values.size(); i-- > 0;) {
        sums[i] += later;
        later = (later + values[i]) * decays[i];
    }
    return sums;
}

} // namespace

double residual_frequency(const sample* symbols, const link_format& format)
{
    std::vector<sample> gains(format.pilot_count() - 1); // the last one may come early
    for (size_t i = 0; i < gains.size(); ++i)
        gains[i] = correlate(symbols[format.pilot_position(i)], format.pilots[i]);
    // Each lag is more precise than the one before, which resolves its ambiguity.
    double cycles = 0;
    for (const size_t lag : {1, 3, 9, 27, 54}) {
        sample sum = 0;
        for (size_t i = lag; i < gains.size(); ++i)
            sum += correlate(gains[i], gains[i - lag]);
        if (4 * lag < 3 * gains.size())
            cycles += std::arg(correlate(sum, phasor(cycles * lag))) / (2 * M_PI * lag);
    }
    return cycles / (format.pilot_spacing + 1);
}

void correct_phase(sample* symbols,
                   ptrdiff_t margin,
                   const std::vector<known_symbol>& known,
                   double frequency,
                   double noise_power)
{
    std::vector<sample> gains;
    for (const auto& [position, value] : known)
        gains.push_back(
            correlate(correlate(symbols[position], value), phasor(frequency * position)));
    const double spacing = known[known.size() - 2].position - known[known.size() - 3].position;
    gains = smoothed(gains, known, std::sqrt(spacing * noise_power / 2) / assumed_wander);

    const auto end = static_cast<ptrdiff_t>(known.back().position) + 1 + margin;
    ptrdiff_t position = -margin;
    for (size_t i = 0; i + 1 < known.size(); ++i) {
        const auto from = static_cast<ptrdiff_t>(known[i].position);
        const auto to = static_cast<ptrdiff_t>(known[i + 1].position);
        const double slope = std::arg(correlate(gains[i + 1], gains[i])) / (2 * M_PI * (to - from));
        sample turn = phasor(std::arg(gains[i]) / (2 * M_PI) + slope * (position - from) +
                             frequency * position);
        const sample step = phasor(-slope - frequency);
        for (; position < (i + 2 < known.size() ? to : end); ++position) {
            symbols[position] = correlate(symbols[position], turn);
            turn = correlate(turn, step);
        }
    }
}

} // namespace gr::dbicm
