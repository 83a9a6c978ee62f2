// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_clock.h"

namespace gr::dbicm
{
namespace
{

constexpr size_t update_symbols = 128;
// Variances, with time in symbols: of a sync word's time, of an unknown clock's error, of the
// detector's output for one symbol, and of what phase and drift wander in one symbol.
constexpr double sync_variance = 0.03 * 0.03;
constexpr double clock_variance = 60e-6 * 60e-6;
constexpr double detector_variance = 1;
constexpr double phase_wander = 1e-9;
constexpr double drift_wander = 1e-18;

} // namespace

symbol_clock::symbol_clock(const table_archive& tables)
    : d_nominal(tables.number("samples_per_symbol")),
      d_slope(tables.array<float>("detector_slope").at(0))
{
    restart();
}

void symbol_clock::restart()
{
    d_phase_variance = sync_variance;
    d_covariance = 0;
    d_drift_variance = clock_variance;
}

double symbol_clock::run(
    const matched_filter& filter, const sample* samples, double time, sample* symbols, size_t count)
{
    const double start = time;
    sample previous = filter.at(samples, time - d_nominal);
    for (size_t done = 0; done < count;) {
        const size_t chunk = std::min(update_symbols, count - done);
        const double period = d_nominal * (1 + d_drift);
        float lateness = 0, energy = 0;
        for (const size_t end = done + chunk; done < end; ++done, time += period) {
            const sample symbol = filter.at(samples, time);
            lateness += correlate(symbol - previous, filter.at(samples, time - period / 2)).real();
            energy += std::norm(symbol);
            previous = symbols[done] = symbol;
        }
        time += d_nominal * correction(energy > 0 ? -lateness / (energy * d_slope) : 0, chunk);
        const double leeway = d_nominal * (1 + max_clock_error * done);
        time =
            std::clamp(time, start + done * d_nominal - leeway, start + done * d_nominal + leeway);
    }
    return time;
}

double symbol_clock::correction(double error, double symbols)
{
    d_phase_variance += symbols * (2 * d_covariance + symbols * d_drift_variance + phase_wander);
    d_covariance += symbols * d_drift_variance;
    d_drift_variance += symbols * drift_wander;

    const double total = d_phase_variance + detector_variance / symbols;
    const double phase_gain = d_phase_variance / total;
    const double drift_gain = d_covariance / total;
    d_drift_variance -= drift_gain * d_covariance;
    d_covariance *= 1 - phase_gain;
    d_phase_variance *= 1 - phase_gain;

    error = std::clamp(error, -0.5, 0.5);
    d_drift = std::clamp(d_drift + drift_gain * error, -max_clock_error, max_clock_error);
    return phase_gain * error;
}

} // namespace gr::dbicm
