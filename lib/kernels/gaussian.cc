// SPDX-License-Identifier: GPL-3.0-or-later
#include "gaussian.h"

#include "dispatch.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/gaussian.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "sample_vector-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

//! The two parts of so many complex Gaussians.
HWY_INLINE void
draw(const int32_t* radii, const int32_t* angles, float noise_power, vector& real, vector& imag)
{
    const auto size = hn::Abs(hn::ConvertTo(tag, hn::LoadU(int_tag, radii)));
    const auto uniform = hn::MulAdd(size, hn::Set(tag, 0x1p-31f), hn::Set(tag, 0x1p-32f));
    const auto radius =
        hn::Sqrt(hn::Abs(hn::Mul(hn::Log(tag, uniform), hn::Set(tag, noise_power))));

    // A quarter of the angle needs only short series, which are right to a millionth.
    const auto x =
        hn::Mul(hn::ConvertTo(tag, hn::LoadU(int_tag, angles)), hn::Set(tag, M_PI_4 * 0x1p-31));
    const auto squared = hn::Mul(x, x);
    auto sine = hn::Set(tag, -1 / 5040.0f), cosine = hn::Set(tag, 1 / 40320.0f);
    for (const float term : {1 / 120.0f, -1 / 6.0f, 1.0f})
        sine = hn::MulAdd(sine, squared, hn::Set(tag, term));
    for (const float term : {-1 / 720.0f, 1 / 24.0f, -0.5f, 1.0f})
        cosine = hn::MulAdd(cosine, squared, hn::Set(tag, term));
    sine = hn::Mul(sine, x);
    for (int doubling = 0; doubling < 2; ++doubling) {
        const auto twice = hn::Add(sine, sine), next = hn::Mul(twice, cosine);
        cosine = hn::NegMulAdd(twice, sine, hn::Set(tag, 1));
        sine = next;
    }
    real = hn::Mul(radius, cosine);
    imag = hn::Mul(radius, sine);
}

HWY_INLINE void add(vector to_real, vector to_imag, sample* samples)
{
    auto* parts = reinterpret_cast<float*>(samples);
    vector real, imag;
    hn::LoadInterleaved2(tag, parts, real, imag);
    hn::StoreInterleaved2(hn::Add(real, to_real), hn::Add(imag, to_imag), tag, parts);
}

} // namespace

void add_gaussian_noise(
    const int32_t* radii, const int32_t* angles, float noise_power, sample* samples, size_t count)
{
    const size_t rest = count % float_step, whole = count - rest;
    vector real, imag;
    for (size_t i = 0; i < whole; i += float_step) {
        draw(radii + i, angles + i, noise_power, real, imag);
        add(real, imag, samples + i);
    }
    int32_t last_radii[float_step] = {}, last_angles[float_step] = {};
    sample last[float_step];
    std::copy_n(radii + whole, rest, last_radii);
    std::copy_n(angles + whole, rest, last_angles);
    std::copy_n(samples + whole, rest, last);
    draw(last_radii, last_angles, noise_power, real, imag);
    add(real, imag, last);
    std::copy_n(last, rest, samples + whole);
}

void add_real_noise(
    const int32_t* radii, const int32_t* angles, float noise_power, sample* samples, size_t pairs)
{
    for (size_t i = 0; i < pairs; i += float_step) {
        vector first, second;
        draw(radii + i, angles + i, noise_power, first, second);
        add(first, hn::Zero(tag), samples + i);
        add(second, hn::Zero(tag), samples + pairs + i);
    }
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(
    void,
    add_real_noise,
    (const int32_t* radii, const int32_t* angles, float noise_power, sample* samples, size_t pairs),
    (radii, angles, noise_power, samples, pairs))
DBICM_DISPATCH(
    void,
    add_gaussian_noise,
    (const int32_t* radii, const int32_t* angles, float noise_power, sample* samples, size_t count),
    (radii, angles, noise_power, samples, count))

} // namespace gr::dbicm::kernels
#endif
