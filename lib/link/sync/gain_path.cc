// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_path.h"

#include "maths/dsp.h"

namespace gr::dbicm
{
namespace
{

// Variances, for the smoother: of a measurement that says nothing, and of the best one.
constexpr double no_measurement = 1e6, perfect_measurement = 1e-7;
// Against the mean power. In a deeper fade the phase jumps, and only the complex gain is smooth.
constexpr double least_steady_power = 0.25;

} // namespace

double normalise(gain_path& measurements)
{
    double mean_power = 1e-30;
    for (const auto& measurement : measurements)
        mean_power += power(measurement.value) * (1.0 / measurements.size());
    const double inverse = 1 / mean_power, scale = std::sqrt(inverse);
    for (auto& measurement : measurements) {
        measurement.value *= scale;
        measurement.variance =
            std::clamp(measurement.variance * inverse, perfect_measurement, no_measurement);
    }
    return mean_power;
}

bool is_steady(const gain_path& gains)
{
    double least = INFINITY, sum = 0;
    for (const auto& gain : gains) {
        least = std::min(least, power(gain.value));
        sum += power(gain.value);
    }
    return least * gains.size() > least_steady_power * sum;
}

gain_path merged(const gain_path& measurements)
{
    gain_path means;
    means.reserve(measurements.size() / merged_measurements + 1);
    for (size_t first = 0; first < measurements.size(); first += merged_measurements) {
        smoother::measurement sum{0, 0, 0};
        double precision = 0;
        for (size_t i = first; i < std::min(first + merged_measurements, measurements.size());
             ++i) {
            const double weight = 1 / measurements[i].variance;
            sum.position += weight * measurements[i].position;
            sum.value += weight * measurements[i].value;
            precision += weight;
        }
        const double variance = 1 / precision;
        means.push_back({sum.position * variance, sum.value * variance, variance});
    }
    return means;
}

void interpolate(const gain_path& coarse, gain_path& places)
{
    auto place = places.begin();
    for (size_t right = 1; right < coarse.size(); ++right) {
        const smoother::measurement &from = coarse[right - 1], &to = coarse[right];
        const double end = right + 1 < coarse.size() ? to.position : INFINITY;
        const double inverse_span = 1 / (to.position - from.position);
        for (; place != places.end() && place->position <= end; ++place) {
            // Beyond either end, a line is trusted for only half a span.
            const double late =
                std::clamp((place->position - from.position) * inverse_span, -0.5, 1.5);
            place->value = from.value + (to.value - from.value) * late;
            place->variance =
                from.variance + (to.variance - from.variance) * std::clamp(late, 0.0, 1.0);
        }
    }
}

} // namespace gr::dbicm
