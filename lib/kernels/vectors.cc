// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectors.h"

#include "dispatch.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/vectors.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

//! Lane i is the sum of `term` over the i-th `size` values in a row.
template <size_t size, typename Tag, typename Term>
HWY_INLINE hn::Vec<Tag> group_sums(Tag own, const float* values, const Term& term)
{
    if constexpr (size == 1) {
        return term(hn::LoadU(own, values));
    } else {
        const auto low = group_sums<size / 2>(own, values, term);
        const auto high = group_sums<size / 2>(own, values + size / 2 * hn::MaxLanes(own), term);
#if HWY_TARGET != HWY_SCALAR
        if constexpr (hn::MaxLanes(Tag()) > 1)
            return hn::Add(hn::ConcatEven(own, high, low), hn::ConcatOdd(own, high, low));
#endif
        return hn::Add(low, high);
    }
}

} // namespace

float energy(const sample* values, size_t count)
{
    return energy_of(values, count);
}

sample correlation(const sample* one, const sample* other, size_t count)
{
    const auto [real, imag] = sum_over<2>(count, [&](auto own, size_t i, auto* sums) HWY_ATTR {
        const auto product = times_conjugate(load(own, one + i), load(own, other + i));
        sums[0] = hn::Add(sums[0], product.real);
        sums[1] = hn::Add(sums[1], product.imag);
    });
    return {real, imag};
}

void add_powers(const sample* values, float* sums, size_t count)
{
    for_each_vector(count, [=](auto own, size_t i) HWY_ATTR {
        hn::StoreU(hn::Add(hn::LoadU(own, sums + i), power(load(own, values + i))), own, sums + i);
    });
}

void add_scaled(sample weight, const sample* values, sample* sums, size_t count)
{
    for_each_vector(count, [=](auto own, size_t i) HWY_ATTR {
        const auto product = times(load(own, values + i), broadcast(own, weight));
        store(plus(load(own, sums + i), product), own, sums + i);
    });
}

void multiply(const sample* values, const float* weights, sample* products, size_t count)
{
    for_each_vector(count, [=](auto own, size_t i) HWY_ATTR {
        store(times(load(own, values + i), hn::LoadU(own, weights + i)), own, products + i);
    });
}

void multiply_and_fold(const sample* values, const sample* weights, sample* folded, size_t count)
{
    for_each_vector(count, [=](auto own, size_t i) HWY_ATTR {
        const auto low = times(load(own, values + i), load(own, weights + i));
        const auto high = times(load(own, values + count + i), load(own, weights + count + i));
        store(plus(low, high), own, folded + i);
    });
}

size_t index_of_largest(const float* values, size_t count)
{
    // Such floats are ordered as their bits are, and a NaN then equals itself.
    const auto bits = [=](auto own, size_t i) HWY_ATTR {
        return hn::BitCast(hn::RebindToSigned<decltype(own)>(), hn::LoadU(own, values + i));
    };
    const size_t whole = count - count % float_step;
    auto highest = hn::Zero(int_tag);
    for (size_t i = 0; i < whole; i += float_step)
        highest = hn::Max(highest, bits(tag, i));
    int32_t largest = hn::GetLane(hn::MaxOfLanes(int_tag, highest));
    for (size_t i = whole; i < count; ++i)
        largest = std::max(largest, hn::GetLane(bits(one_lane, i)));

    size_t end = count;
    while (end > float_step &&
           hn::AllFalse(int_tag, hn::Eq(bits(tag, end - float_step), hn::Set(int_tag, largest))))
        end -= float_step;
    while (end > 1 && hn::GetLane(bits(one_lane, end - 1)) != largest)
        --end;
    return end - (end > 0);
}

float largest_power(const sample* values, size_t count)
{
    vector highest = hn::Zero(tag);
    for_each_vector(count, [&](auto own, size_t i) HWY_ATTR {
        const auto powers = power(load(own, values + i));
        if constexpr (hn::MaxLanes(decltype(own)()) == float_step)
            highest = hn::Max(highest, powers);
        else
            highest = hn::Max(highest, hn::Set(tag, hn::GetLane(powers)));
    });
    return hn::GetLane(hn::MaxOfLanes(tag, highest));
}

void rotate(sample* values, size_t count, double start, double step)
{
    // One short run of phasors serves all runs, each turned as a whole. Doubles keep the phase.
    constexpr size_t run = 32;
    const auto turn = std::polar(1.0, 2 * M_PI * step);
    float reals[run], imags[run];
    std::complex<double> across = 1, phase = std::polar(1.0, 2 * M_PI * start);
    for (size_t i = 0; i < run; ++i, across = product(across, turn)) {
        reals[i] = static_cast<float>(across.real());
        imags[i] = static_cast<float>(across.imag());
    }
    for (size_t first = 0; first < count; first += run, phase = product(phase, across)) {
        const sample common(phase);
        for_each_vector(std::min(run, count - first), [&](auto own, size_t i) HWY_ATTR {
            const auto value = load(own, values + first + i);
            const decltype(value) turns{hn::LoadU(own, reals + i), hn::LoadU(own, imags + i)};
            store(times(value, times(turns, broadcast(own, common))), own, values + first + i);
        });
    }
}

void split_pairs(const sample* values, sample* firsts, sample* seconds, size_t pairs)
{
    const hn::CappedTag<uint64_t, vector_bytes / sizeof(sample)> whole; // a sample in each lane
    const size_t lanes = hn::MaxLanes(whole);
    size_t i = 0;
    for (; lanes > 1 && i + lanes <= pairs; i += lanes) {
        hn::Vec<decltype(whole)> first, second;
        hn::LoadInterleaved2(
            whole, reinterpret_cast<const uint64_t*>(values + 2 * i), first, second);
        hn::StoreU(first, whole, reinterpret_cast<uint64_t*>(firsts + i));
        hn::StoreU(second, whole, reinterpret_cast<uint64_t*>(seconds + i));
    }
    for (; i < pairs; ++i) {
        firsts[i] = values[2 * i];
        seconds[i] = values[2 * i + 1];
    }
}

void pair_powers(const sample* values, float* powers, size_t pairs)
{
    for_each_vector(pairs, [=](auto own, size_t i) HWY_ATTR {
        const auto square = [](auto part) HWY_ATTR { return hn::Mul(part, part); };
        const auto sums =
            group_sums<4>(own, reinterpret_cast<const float*>(values + 2 * i), square);
        hn::StoreU(hn::Mul(sums, hn::Set(own, 0.5f)), own, powers + i);
    });
}

void sum_excess(const float* values, float scale, float offset, float* sums, size_t groups)
{
    for_each_vector(groups, [=](auto own, size_t i) HWY_ATTR {
        const auto excess = [&](auto value) HWY_ATTR {
            const auto over = hn::MulSub(value, hn::Set(own, scale), hn::Set(own, offset));
            return hn::Max(over, hn::Zero(own));
        };
        hn::StoreU(group_sums<excess_group>(own, values + excess_group * i, excess), own, sums + i);
    });
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(float, energy, (const sample* values, size_t count), (values, count))
DBICM_DISPATCH(sample,
               correlation,
               (const sample* one, const sample* other, size_t count),
               (one, other, count))
DBICM_DISPATCH(void,
               add_powers,
               (const sample* values, float* sums, size_t count),
               (values, sums, count))
DBICM_DISPATCH(void,
               add_scaled,
               (sample weight, const sample* values, sample* sums, size_t count),
               (weight, values, sums, count))
DBICM_DISPATCH(void,
               multiply,
               (const sample* values, const float* weights, sample* products, size_t count),
               (values, weights, products, count))
DBICM_DISPATCH(void,
               multiply_and_fold,
               (const sample* values, const sample* weights, sample* folded, size_t count),
               (values, weights, folded, count))
DBICM_DISPATCH(float, largest_power, (const sample* values, size_t count), (values, count))
DBICM_DISPATCH(void,
               split_pairs,
               (const sample* values, sample* firsts, sample* seconds, size_t pairs),
               (values, firsts, seconds, pairs))
DBICM_DISPATCH(size_t, index_of_largest, (const float* values, size_t count), (values, count))
DBICM_DISPATCH(void,
               rotate,
               (sample * values, size_t count, double start, double step),
               (values, count, start, step))
DBICM_DISPATCH(void,
               pair_powers,
               (const sample* values, float* powers, size_t pairs),
               (values, powers, pairs))
DBICM_DISPATCH(void,
               sum_excess,
               (const float* values, float scale, float offset, float* sums, size_t groups),
               (values, scale, offset, sums, groups))

} // namespace gr::dbicm::kernels
#endif
