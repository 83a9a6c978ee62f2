// SPDX-License-Identifier: GPL-3.0-or-later
#include "limit.h"

#include "dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/limit.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

void add_filtered(const phase_filter& filter,
                  const phase_rows& input,
                  phase_rows& output,
                  size_t count)
{
    const size_t taps = filter.taps, row_weights = filter.input_phases * taps;
    constexpr size_t width = 3; // so twelve sums hide the latency, and still fit AVX2's registers
    for (size_t part = 0; part < 2; ++part)
        for (size_t at = 0; at < count; at += width * float_step) {
            vector sums[limiter_phases][width];
            for (size_t i = 0; i < limiter_phases; ++i)
                for (size_t v = 0; v < width; ++v)
                    sums[i][v] = hn::Load(tag, output.row(i, part) + at + v * float_step);
            const float* weight = filter.weights;
            for (size_t phase = 0; phase < filter.input_phases; ++phase) {
                const float* oldest = input.row(phase, part) + at - taps / 2;
                for (size_t j = 0; j < taps; ++j, ++weight) {
                    vector values[width];
                    for (size_t v = 0; v < width; ++v)
                        values[v] = hn::LoadU(tag, oldest + j + v * float_step);
                    for (size_t i = 0; i < limiter_phases; ++i) {
                        const vector factor = hn::Set(tag, weight[i * row_weights]);
                        for (size_t v = 0; v < width; ++v)
                            sums[i][v] = hn::MulAdd(factor, values[v], sums[i][v]);
                    }
                }
            }
            for (size_t i = 0; i < limiter_phases; ++i)
                for (size_t v = 0; v < width; ++v)
                    hn::Store(sums[i][v], tag, output.row(i, part) + at + v * float_step);
        }
}

void weigh_clipping(const phase_rows& clean,
                    phase_rows& error,
                    phase_rows& mixed,
                    float ceiling,
                    float before,
                    float after,
                    size_t count)
{
    const vector top = hn::Set(tag, ceiling);
    for (size_t phase = 0; phase < limiter_phases; ++phase)
        for (size_t at = 0; at < count; at += float_step) {
            vector errors[2], parts[2];
            for (size_t i = 0; i < 2; ++i) {
                errors[i] = hn::Load(tag, error.row(phase, i) + at);
                parts[i] = hn::Add(errors[i], hn::Load(tag, clean.row(phase, i) + at));
            }
            const vector size =
                hn::Max(hn::Sqrt(power(complex_lanes<vector>{parts[0], parts[1]})), top);
            const vector share = hn::Div(hn::Sub(top, size), size);
            for (size_t i = 0; i < 2; ++i) {
                const vector added = hn::Mul(share, parts[i]);
                const vector sum = hn::MulAdd(hn::Set(tag, before), added, errors[i]);
                hn::Store(sum, tag, mixed.row(phase, i) + at);
                hn::Store(hn::Mul(hn::Set(tag, after), added), tag, error.row(phase, i) + at);
            }
        }
}

void raise_peaks(const phase_rows& signal, float* peaks, size_t count)
{
    for (size_t at = 0; at < count; at += float_step) {
        vector most = hn::Zero(tag);
        for (size_t phase = 0; phase < limiter_phases; ++phase)
            most = hn::Max(most,
                           power(complex_lanes<vector>{hn::Load(tag, signal.row(phase, 0) + at),
                                                       hn::Load(tag, signal.row(phase, 1) + at)}));
        hn::StoreU(hn::Max(hn::Sqrt(most), hn::LoadU(tag, peaks + at)), tag, peaks + at);
    }
}

void add_rows(const phase_rows& error, phase_rows& signal, size_t count)
{
    for (size_t row = 0; row < 2 * limiter_phases; ++row) {
        const float* from = error.row(row / 2, row % 2);
        float* to = signal.row(row / 2, row % 2);
        for (size_t k = 0; k < count; k += float_step)
            hn::Store(hn::Add(hn::Load(tag, to + k), hn::Load(tag, from + k)), tag, to + k);
    }
}

void apply_gains(const float* gains, phase_rows& signal, size_t count)
{
    for (size_t phase = 0; phase < limiter_phases; ++phase) {
        const float late = (phase + 0.5f) / limiter_phases, early = 1 - late;
        const float spline[] = {early * early / 2, 0.5f + late * early, late * late / 2};
        for (size_t k = 0; k < count; k += float_step) {
            vector gain = hn::Zero(tag);
            for (size_t j = 0; j < 3; ++j)
                gain = hn::MulAdd(hn::Set(tag, spline[j]), hn::LoadU(tag, gains + k + j), gain);
            for (float* values : {signal.row(phase, 0) + k, signal.row(phase, 1) + k})
                hn::Store(hn::Mul(hn::Load(tag, values), gain), tag, values);
        }
    }
}

void clip(sample* samples, size_t count, float ceiling)
{
    for_each_vector(count, [=](auto own, size_t i) HWY_ATTR {
        const auto z = load(own, samples + i);
        const auto top = hn::Set(own, ceiling);
        store(times(z, hn::Div(top, hn::Max(hn::Sqrt(power(z)), top))), own, samples + i);
    });
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(
    void,
    add_filtered,
    (const phase_filter& filter, const phase_rows& input, phase_rows& output, size_t count),
    (filter, input, output, count))
DBICM_DISPATCH(void,
               weigh_clipping,
               (const phase_rows& clean,
                phase_rows& error,
                phase_rows& mixed,
                float ceiling,
                float before,
                float after,
                size_t count),
               (clean, error, mixed, ceiling, before, after, count))
DBICM_DISPATCH(void,
               raise_peaks,
               (const phase_rows& signal, float* peaks, size_t count),
               (signal, peaks, count))
DBICM_DISPATCH(void,
               add_rows,
               (const phase_rows& error, phase_rows& signal, size_t count),
               (error, signal, count))
DBICM_DISPATCH(void,
               apply_gains,
               (const float* gains, phase_rows& signal, size_t count),
               (gains, signal, count))
DBICM_DISPATCH(void,
               clip,
               (sample * samples, size_t count, float ceiling),
               (samples, count, ceiling))

} // namespace gr::dbicm::kernels
#endif
