// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_tracker.h"

namespace gr::dbicm
{
namespace
{

// The uncertainty at the start: of the frequency, and of the drift as a floor and a share of
// itself.
constexpr double frequency_uncertainty = 1e-3, least_drift_uncertainty = 1e-8,
                 drift_uncertainty = 0.1;
// The variances that a warming oscillator adds in one symbol.
constexpr double frequency_wander = 1e-16, drift_wander = 1e-23;
// A drift comes from motion, and changes by its own size in about so many symbols. That is the
// middle of a low satellite's pass at 9600 baud. A carrier that does not drift loses nothing by
// this.
constexpr double pass_symbols = 3e5;
// A preamble whose frequency is off by more than both of these shows a jump. Below the first, the
// gain tracker copes by itself.
constexpr double least_jump = 6e-4, jump_deviations = 4;

double square(double value)
{
    return value * value;
}

} // namespace

carrier_tracker::carrier_tracker(chirp start)
    : d_frequency(start.frequency,
                  start.drift,
                  {square(frequency_uncertainty),
                   square(least_drift_uncertainty) + square(drift_uncertainty * start.drift),
                   square(start.drift / pass_symbols)})
{
}

chirp carrier_tracker::over(double symbols) const
{
    return chirp{d_frequency.at(symbols / 2), d_frequency.rate_at(symbols / 2)}.from(-symbols / 2);
}

void carrier_tracker::advance(double symbols,
                              const tracked_subframe& subframe,
                              const preamble_fit* next_preamble)
{
    const chirp removed = over(symbols);
    if (subframe.pilots_detected)
        for (const auto& [position, left, variance] : subframe.frequencies)
            d_frequency.update(position, removed.at(position) + left, variance);
    d_frequency.advance(
        symbols,
        {frequency_wander, drift_wander, square(d_frequency.rate / pass_symbols) / pass_symbols});

    d_lost = false;
    if (!next_preamble)
        return;
    const double jump = removed.at(symbols) + next_preamble->frequency() - d_frequency.value;
    const double uncertainty =
        jump_deviations * frequency_deviation(next_preamble->snr(), preamble_symbols);
    // In a deep fade the phase turns fast, so a preamble's frequency then says nothing.
    const bool jumped = subframe.steady && std::abs(jump) > std::max(least_jump, uncertainty);
    d_lost = jumped || !subframe.pilots_detected;
    shift(jumped ? jump : 0);
}

} // namespace gr::dbicm
