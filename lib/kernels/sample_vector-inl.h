// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of floats, one lane for each received sample.

// Highway compiles this file once for each instruction set.
#if defined(DBICM_SAMPLE_VECTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DBICM_SAMPLE_VECTOR_INL_H
#undef DBICM_SAMPLE_VECTOR_INL_H
#else
#define DBICM_SAMPLE_VECTOR_INL_H
#endif

#include "buffer.h"
#include "demap.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, vector_bytes / sizeof(float)> tag;
constexpr hn::Rebind<int32_t, decltype(tag)> int_tag;
constexpr size_t float_step = hn::MaxLanes(tag);
using vector = hn::Vec<decltype(tag)>;

//! 2^23 log2(a / b), to within 0.01 octaves: the bits' difference, and a parabola of the mantissas.
HWY_INLINE vector fixed_log2_ratio(vector a, vector b)
{
    const auto mantissa = [](vector x) HWY_ATTR {
        const auto fraction = hn::BitCast(tag, hn::Set(int_tag, (1 << 23) - 1));
        return hn::OrAnd(hn::Set(tag, 1), x, fraction);
    };
    const auto linear =
        hn::ConvertTo(tag, hn::Sub(hn::BitCast(int_tag, a), hn::BitCast(int_tag, b)));
    constexpr float bend = 0.3466f * 0x1p23f;
    const auto slope = hn::NegMulAdd(
        hn::Add(mantissa(a), mantissa(b)), hn::Set(tag, bend), hn::Set(tag, 3 * bend));
    return hn::MulAdd(hn::Sub(mantissa(a), mantissa(b)), slope, linear);
}

//! Returns the lanes that carry information, and zeroes the others.
HWY_INLINE auto load_samples(const sample* samples, vector power_limit, vector& real, vector& imag)
{
    hn::LoadInterleaved2(tag, reinterpret_cast<const float*>(samples), real, imag);
    const auto usable = hn::Lt(hn::MulAdd(real, real, hn::Mul(imag, imag)), power_limit);
    real = hn::IfThenElseZero(usable, real);
    imag = hn::IfThenElseZero(usable, imag);
    return usable;
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
