// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_meter.h"

namespace gr::dbicm
{

void level_meter::add(const sample* samples, size_t count)
{
    while (count > 0) {
        const size_t step = std::min(count, (d_place < looked_at ? looked_at : period) - d_place);
        if (d_place < looked_at)
            std::copy_n(samples, step, &d_samples[d_place]);
        d_place = (d_place + step) % period;
        if (d_place == looked_at)
            look();
        samples += step;
        count -= step;
    }
}

//! A transmitter's limiter flattens the magnitude. An ADC clips I and Q apart, so where one is at
//! its limit, the magnitude goes beyond that. Real samples cannot show the difference.
bool level_meter::has_round_limit(float peak) const
{
    constexpr float beyond_peak = 1.05f;
    const auto is_complex = [peak](sample x) {
        return 2 * std::min(std::abs(x.real()), std::abs(x.imag())) > peak;
    };
    return kernels::largest_power(d_samples.data(), looked_at) < beyond_peak * peak * peak &&
           std::any_of(d_samples.begin(), d_samples.end(), is_complex);
}

DBICM_WIDE_LOOPS void level_meter::look()
{
    constexpr double memory = 8;
    constexpr int chance = 4; // so many values lie near the peak of any signal
    constexpr float near_peak = 0.99f, lowest_clip_level = 0.5f;
    std::array<float, 2 * looked_at> sizes;
    double total = 0;
    for (size_t i = 0; i < sizes.size(); ++i) {
        const float size = std::abs(reinterpret_cast<const float*>(d_samples.data())[i]);
        sizes[i] = size < INFINITY ? size : 0;
        total += double{sizes[i]} * sizes[i];
    }
    const float peak = sizes[index_of_largest(sizes.data(), sizes.size())];
    int flat = 0;
    for (const float size : sizes)
        flat += size > near_peak * peak;
    const bool may_clip = peak >= lowest_clip_level && flat > chance && !has_round_limit(peak);
    const double clipped = may_clip ? (flat - chance) / (2.0 * looked_at) : 0;

    // A level that has changed tenfold is shown at once.
    const double own = total / looked_at;
    d_looks = own > 10 * d_power || own < d_power / 10 ? 1 : std::min(d_looks + 1, memory);
    d_power += (own - d_power) / d_looks;
    d_clipped_share += (clipped - d_clipped_share) / memory;

    d_readings.push_back({static_cast<float>(own), clipped > harmful_share});
    if (d_readings.size() > most_readings) {
        d_readings.pop_front();
        ++d_first_reading;
    }
}

void level_meter::add_span(double start, double end, totals& sums)
{
    for (; !d_readings.empty() && d_first_reading * period < end; ++d_first_reading) {
        if (d_first_reading * period >= start) {
            ++sums.looks;
            sums.power += d_readings.front().power;
            sums.clipped_looks += d_readings.front().clipped;
        }
        d_readings.pop_front();
    }
}

} // namespace gr::dbicm
