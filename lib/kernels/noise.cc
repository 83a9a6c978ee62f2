// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise.h"

#include "dispatch.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/noise.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "sample_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

channel_quality clean_noise_powers(float* noise_powers, size_t count)
{
    const auto one = hn::Set(tag, 1);
    auto snr_total = hn::Zero(tag), capacity_total = hn::Zero(tag);
    for (size_t at = 0; at < padded(count); at += float_step) {
        const auto given = hn::LoadU(tag, noise_powers + at);
        const auto valid =
            hn::And(hn::Ge(given, hn::Zero(tag)), hn::FirstN(tag, count - std::min(at, count)));
        const auto clean = hn::IfThenElse(
            valid, hn::Max(given, hn::Set(tag, min_noise_power)), hn::Set(tag, INFINITY));
        hn::StoreU(clean, tag, noise_powers + at);
        const auto snr = hn::Div(one, clean);
        snr_total = hn::Add(snr_total, snr);
        capacity_total = hn::Add(capacity_total, fixed_log2_ratio(hn::Add(one, snr), one));
    }
    return {hn::GetLane(hn::SumOfLanes(tag, snr_total)) / count,
            hn::GetLane(hn::SumOfLanes(tag, capacity_total)) * 0x1p-23f / count};
}

distance_sum
nearest_distances(const sample* samples, size_t count, const point_set* sets, size_t set_count)
{
    auto total = hn::Zero(tag);
    size_t usable_count = 0;
    for (size_t at = 0; at < count; at += float_step) {
        vector real, imag;
        const auto usable =
            hn::And(load_samples(samples + at, hn::Set(tag, max_sample_power), real, imag),
                    hn::FirstN(tag, count - at));
        const auto limit = hn::Set(tag, max_squared_distance);
        auto distance = hn::Zero(tag);
        for (size_t s = 0; s < set_count; ++s) {
            const auto x = set_count == 2 && s == 1 ? hn::Zero(tag) : real;
            const auto y = set_count == 2 && s == 0 ? hn::Zero(tag) : imag;
            const auto from = [&](sample point) HWY_ATTR {
                const auto dx = hn::Sub(x, hn::Set(tag, point.real()));
                const auto dy = hn::Sub(y, hn::Set(tag, point.imag()));
                return hn::MulAdd(dx, dx, hn::Mul(dy, dy));
            };
            auto nearest = limit;
            for (size_t p = 0; p < sets[s].count; p += 2)
                nearest =
                    hn::Min(nearest, hn::Min(from(sets[s].points[p]), from(sets[s].points[p + 1])));
            distance = hn::Add(distance, nearest);
        }
        total = hn::Add(total, hn::IfThenElseZero(usable, hn::Min(distance, limit)));
        usable_count += hn::CountTrue(tag, usable);
    }
    return {hn::GetLane(hn::SumOfLanes(tag, total)), usable_count};
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(channel_quality,
               clean_noise_powers,
               (float* noise_powers, size_t count),
               (noise_powers, count))
DBICM_DISPATCH(distance_sum,
               nearest_distances,
               (const sample* samples, size_t count, const point_set* sets, size_t set_count),
               (samples, count, sets, set_count))

} // namespace gr::dbicm::kernels
#endif
