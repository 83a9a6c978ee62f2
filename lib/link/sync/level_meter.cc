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
    const double clipped =
        peak < lowest_clip_level ? 0 : std::max(flat - chance, 0) / (2.0 * looked_at);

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
