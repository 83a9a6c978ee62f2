// SPDX-License-Identifier: GPL-3.0-or-later
#include "filters.h"

#include "dispatch.h"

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

// Taps that lie this far apart meet the same vector of inputs, in neighbouring vectors of outputs.
constexpr size_t vector_samples = std::max<size_t>(lanes / 2, 1),
                 vector_floats = 2 * vector_samples;
constexpr size_t shared_taps = std::min<size_t>(8 / vector_samples, 2);
constexpr size_t group_vectors = lanes > 8 ? 4 : 8, group = group_vectors * lanes / 2;

//! A group of outputs that share their weights, and lie one input apart, needs no sums of lanes.
HWY_INLINE void weigh_group(const float* weights, const float* parts, size_t count, float* outputs)
{
    constexpr size_t apart = vector_floats / lanes; // in vectors
    hn::Vec<decltype(tag)> sums[group_vectors], factors[shared_taps];
    for (auto& sum : sums)
        sum = hn::Zero(tag);
    for (size_t first = 0; first < count; first += shared_taps * vector_floats)
        for (size_t j = first; j < first + vector_floats; j += 2) {
            for (size_t k = 0; k < shared_taps; ++k)
                factors[k] = hn::Set(tag, weights[j + k * vector_floats]);
            HWY_UNROLL(16)
            for (size_t i = 0; i < group_vectors + (shared_taps - 1) * apart; ++i) {
                const auto inputs = hn::LoadU(tag, parts + j + i * lanes);
                for (size_t k = 0; k < shared_taps; ++k)
                    if (const size_t sum = i - k * apart; sum < group_vectors)
                        sums[sum] = hn::MulAdd(factors[k], inputs, sums[sum]);
            }
        }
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
    const bool is_near_one = std::abs(step - 1) * group < 1;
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
        const auto shares_weights = [&](size_t outputs) {
            const uint64_t last = time + (outputs - 1) * increment;
            return (last - (outputs - 1) * one) / one == time / one && phase(last) == phase(time);
        };
        for (size_t i = first, end = std::min(count, first + run); i < end;) {
            // Where only a part of a group shares them, the next group overwrites the rest.
            size_t shared = is_near_one && count - i > group && end - i >= group ? group : 0;
            while (shared >= group / 4 && !shares_weights(shared))
                shared /= 2;
            if (shared >= group / 4) {
                weigh_group(weights + phase(time) * width,
                            parts(time),
                            width,
                            reinterpret_cast<float*>(output + i));
                i += shared;
                time += shared * increment;
            } else {
                const size_t singles = is_near_one ? group / 4 : end - i;
                for (const size_t stop = std::min(end, i + singles); i < stop;
                     ++i, time += increment)
                    weigh(weights + phase(time) * width,
                          parts(time),
                          width,
                          reinterpret_cast<float*>(output + i));
            }
        }
    }
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(void,
               resample,
               (const filter_bank& bank,
                const sample* input,
                double start,
                double step,
                sample* output,
                size_t count),
               (bank, input, start, step, output, count))

} // namespace gr::dbicm::kernels
#endif
