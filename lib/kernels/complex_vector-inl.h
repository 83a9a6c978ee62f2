// SPDX-License-Identifier: GPL-3.0-or-later
// Complex numbers with their real parts in one vector and their imaginary parts in another, and
// loops over arrays of any length.

// Highway compiles this file once for each instruction set.
#if defined(DBICM_COMPLEX_VECTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DBICM_COMPLEX_VECTOR_INL_H
#undef DBICM_COMPLEX_VECTOR_INL_H
#else
#define DBICM_COMPLEX_VECTOR_INL_H
#endif

#include "sample_vector-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

constexpr hn::CappedTag<float, 1> one_lane;

template <typename Vector>
struct complex_lanes {
    Vector real, imag;
};

template <typename Tag>
HWY_INLINE auto load(Tag own, const sample* values)
{
    hn::Vec<Tag> real, imag;
    hn::LoadInterleaved2(own, reinterpret_cast<const float*>(values), real, imag);
    return complex_lanes<hn::Vec<Tag>>{real, imag};
}

template <typename Tag>
HWY_INLINE void store(complex_lanes<hn::Vec<Tag>> z, Tag own, sample* values)
{
    auto* parts = reinterpret_cast<float*>(values);
    if constexpr (hn::MaxLanes(Tag()) == 1) {
        parts[0] = hn::GetLane(z.real);
        parts[1] = hn::GetLane(z.imag);
    } else {
        hn::StoreInterleaved2(z.real, z.imag, own, parts);
    }
}

template <typename Tag>
HWY_INLINE auto broadcast(Tag own, sample value)
{
    return complex_lanes<hn::Vec<Tag>>{hn::Set(own, value.real()), hn::Set(own, value.imag())};
}

template <typename Vector>
HWY_INLINE complex_lanes<Vector> plus(complex_lanes<Vector> a, complex_lanes<Vector> b)
{
    return {hn::Add(a.real, b.real), hn::Add(a.imag, b.imag)};
}

template <typename Vector>
HWY_INLINE complex_lanes<Vector> times(complex_lanes<Vector> a, Vector factor)
{
    return {hn::Mul(a.real, factor), hn::Mul(a.imag, factor)};
}

template <typename Vector>
HWY_INLINE complex_lanes<Vector> times(complex_lanes<Vector> a, complex_lanes<Vector> b)
{
    return {hn::NegMulAdd(a.imag, b.imag, hn::Mul(a.real, b.real)),
            hn::MulAdd(a.imag, b.real, hn::Mul(a.real, b.imag))};
}

template <typename Vector>
HWY_INLINE complex_lanes<Vector> times_conjugate(complex_lanes<Vector> a, complex_lanes<Vector> b)
{
    return {hn::MulAdd(a.imag, b.imag, hn::Mul(a.real, b.real)),
            hn::NegMulAdd(a.real, b.imag, hn::Mul(a.imag, b.real))};
}

template <typename Vector>
HWY_INLINE Vector power(complex_lanes<Vector> z)
{
    return hn::MulAdd(z.real, z.real, hn::Mul(z.imag, z.imag));
}

//! The operator would call a library function, to tell one kind of infinity from another.
HWY_INLINE std::complex<double> product(std::complex<double> a, std::complex<double> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

//! Calls `work(tag, i)` for each whole vector, and then with one lane for each of the rest.
template <typename Work>
HWY_INLINE void for_each_vector(size_t count, const Work& work)
{
    const size_t whole = count - count % float_step;
    for (size_t i = 0; i < whole; i += float_step)
        work(tag, i);
    for (size_t i = whole; i < count; ++i)
        work(one_lane, i);
}

//! The same, for `work(tag, i, sums)` that adds to so many vectors. Returns each one's total.
template <size_t terms, typename Work>
HWY_INLINE std::array<float, terms> sum_over(size_t count, const Work& work)
{
    vector sums[terms];
    hn::Vec<decltype(one_lane)> rest[terms];
    for (size_t k = 0; k < terms; ++k) {
        sums[k] = hn::Zero(tag);
        rest[k] = hn::Zero(one_lane);
    }
    const size_t whole = count - count % float_step;
    for (size_t i = 0; i < whole; i += float_step)
        work(tag, i, sums);
    for (size_t i = whole; i < count; ++i)
        work(one_lane, i, rest);
    std::array<float, terms> totals;
    for (size_t k = 0; k < terms; ++k)
        totals[k] = hn::GetLane(hn::SumOfLanes(tag, sums[k])) + hn::GetLane(rest[k]);
    return totals;
}

HWY_INLINE float energy_of(const sample* values, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    const auto [first_half, second_half] =
        sum_over<2>(count, [&](auto own, size_t i, auto* sums) HWY_ATTR {
            for (size_t half = 0; half < 2; ++half) {
                const auto part = hn::LoadU(own, parts + half * count + i);
                sums[half] = hn::MulAdd(part, part, sums[half]);
            }
        });
    return first_half + second_half;
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
