// SPDX-License-Identifier: GPL-3.0-or-later
#include "filters.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/filters.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, vector_bytes / sizeof(float)> tag;
constexpr size_t lanes = hn::MaxLanes(tag);

#if HWY_TARGET == HWY_SCALAR
HWY_INLINE void weigh(const float* weights, const float* parts, size_t count, float* sum)
{
    sum[0] = sum[1] = 0;
    for (size_t i = 0; i < count; ++i)
        sum[i % 2] += weights[i] * parts[i];
}
#else
//! Stores the sum of the even lanes, and that of the odd ones.
template <typename Tag>
HWY_INLINE void store_sums(Tag own, hn::Vec<Tag> values, float* sums)
{
    if constexpr (hn::MaxLanes(Tag()) == 2) {
        hn::StoreU(values, own, sums);
    } else {
        const hn::Half<Tag> half;
        store_sums(half, hn::Add(hn::LowerHalf(half, values), hn::UpperHalf(half, values)), sums);
    }
}

HWY_INLINE void weigh(const float* weights, const float* parts, size_t count, float* sum)
{
    auto sums = hn::Mul(hn::Load(tag, weights), hn::LoadU(tag, parts));
    for (size_t i = lanes; i < count; i += lanes)
        sums = hn::MulAdd(hn::Load(tag, weights + i), hn::LoadU(tag, parts + i), sums);
    store_sums(tag, sums, sum);
}
#endif

constexpr size_t group_vectors = 4, group = group_vectors * lanes / 2;

//! A group of outputs that share their weights, and lie one input apart, needs no sums of lanes.
HWY_INLINE void weigh_group(const float* weights, const float* parts, size_t count, float* outputs)
{
    hn::Vec<decltype(tag)> sums[group_vectors];
    for (auto& sum : sums)
        sum = hn::Zero(tag);
    for (size_t j = 0; j < count; j += 2)
        for (size_t i = 0; i < group_vectors; ++i)
            sums[i] = hn::MulAdd(
                hn::Set(tag, weights[j]), hn::LoadU(tag, parts + j + i * lanes), sums[i]);
    for (size_t i = 0; i < group_vectors; ++i)
        hn::StoreU(sums[i], tag, outputs + i * lanes);
}

} // namespace

void resample(const filter_bank& bank,
              const sample* input,
              double start,
              double step,
              sample* output,
              size_t count)
{
    constexpr int fraction_bits = 32;
    constexpr uint64_t one = uint64_t{1} << fraction_bits;
    constexpr size_t run = 1024; // short enough that rounding the step does no harm
    const size_t width = 2 * bank.taps;
    const uint64_t phases = bank.phases;
    const float* weights = bank.weights.data();
    const auto increment = static_cast<uint64_t>(step * one + 0.5);
    for (size_t first = 0; first < count; first += run) {
        const double exact = start + first * step;
        const sample* origin = input + static_cast<size_t>(exact);
        auto time = static_cast<uint64_t>((exact - std::floor(exact)) * one);
        const auto phase = [&](uint64_t t) {
            return (t % one * phases + one / 2) >> fraction_bits;
        };
        const auto parts = [&](uint64_t t) {
            return reinterpret_cast<const float*>(origin + (t >> fraction_bits));
        };
        for (size_t i = first, end = std::min(count, first + run); i < end;) {
            const uint64_t last = time + (group - 1) * increment;
            if (end - i >= group && (last - (group - 1) * one) / one == time / one &&
                phase(last) == phase(time)) {
                weigh_group(weights + phase(time) * width,
                            parts(time),
                            width,
                            reinterpret_cast<float*>(output + i));
                i += group;
                time += group * increment;
            } else {
                for (const size_t stop = std::min(end, i + group); i < stop; ++i, time += increment)
                    weigh(weights + phase(time) * width,
                          parts(time),
                          width,
                          reinterpret_cast<float*>(output + i));
            }
        }
    }
}

void correlate(const float* taps,
               size_t tap_count,
               size_t stride,
               const sample* input,
               sample* output,
               size_t count)
{
    constexpr size_t parts = 4; // sums side by side hide the latency of each
    for (size_t at = 0; at < 2 * count; at += parts * lanes) {
        hn::Vec<decltype(tag)> sums[parts];
        for (auto& sum : sums)
            sum = hn::Zero(tag);
        for (size_t j = 0; j < tap_count; ++j) {
            const float* row = reinterpret_cast<const float*>(input + j * stride) + at;
            for (size_t i = 0; i < parts; ++i)
                sums[i] =
                    hn::MulAdd(hn::Set(tag, taps[j]), hn::LoadU(tag, row + i * lanes), sums[i]);
        }
        for (size_t i = 0; i < parts; ++i)
            hn::StoreU(sums[i], tag, reinterpret_cast<float*>(output) + at + i * lanes);
    }
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

HWY_EXPORT(resample);
HWY_EXPORT(correlate);

void resample(const filter_bank& bank,
              const sample* input,
              double start,
              double step,
              sample* output,
              size_t count)
{
    HWY_DYNAMIC_DISPATCH(resample)(bank, input, start, step, output, count);
}

void correlate(const float* taps,
               size_t tap_count,
               size_t stride,
               const sample* input,
               sample* output,
               size_t count)
{
    HWY_DYNAMIC_DISPATCH(correlate)(taps, tap_count, stride, input, output, count);
}

} // namespace gr::dbicm::kernels
#endif
