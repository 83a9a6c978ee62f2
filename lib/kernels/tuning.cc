// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning.h"

#include "dispatch.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/tuning.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

template <typename Tag>
HWY_INLINE auto load_scaled(Tag own, const sample* samples, input_scaling scaling)
{
    const auto limited = [&](auto part, float dc) HWY_ATTR {
        const auto kept = hn::Lt(hn::Abs(part), hn::Set(own, input_scaling::largest_part));
        return hn::Sub(hn::IfThenElseZero(kept, part), hn::Set(own, dc));
    };
    const auto z = times(load(own, samples), hn::Set(own, scaling.scale));
    return decltype(z){limited(z.real, scaling.dc.real()), limited(z.imag, scaling.dc.imag())};
}

//! An oscillator's phasors, a run at a time. Each moves by a step of its own, and all steps change
//! alike. Floats keep that exact enough for `most_runs`.
struct phasor_run {
    static constexpr size_t length = 32, most_runs = 64;

    explicit phasor_run(oscillator mixer)
    {
        const auto turned = [](double cycles) {
            return std::polar(1.0, 2 * M_PI * (cycles - std::floor(cycles)));
        };
        auto phase = turned(mixer.phase), next = turned(mixer.from(1).phase - mixer.phase);
        auto step = turned(mixer.from(length).phase - mixer.phase);
        const auto speeding = turned(mixer.drift), widening = turned(mixer.drift * length);
        acceleration = sample(turned(mixer.drift * length * length));
        for (size_t i = 0; i < length; ++i) {
            reals[i] = static_cast<float>(phase.real());
            imags[i] = static_cast<float>(phase.imag());
            step_reals[i] = static_cast<float>(step.real());
            step_imags[i] = static_cast<float>(step.imag());
            phase = product(phase, next);
            next = product(next, speeding);
            step = product(step, widening);
        }
    }

    //! Gives these places' phasors, and moves them on to the next run.
    template <typename Tag>
    HWY_INLINE auto take(Tag own, size_t i)
    {
        const complex_lanes<hn::Vec<Tag>> now{hn::Load(own, reals + i), hn::Load(own, imags + i)};
        const decltype(now) step{hn::Load(own, step_reals + i), hn::Load(own, step_imags + i)};
        const auto later = times(now, step), next_step = times(step, broadcast(own, acceleration));
        hn::Store(later.real, own, reals + i);
        hn::Store(later.imag, own, imags + i);
        hn::Store(next_step.real, own, step_reals + i);
        hn::Store(next_step.imag, own, step_imags + i);
        return now;
    }

    alignas(vector_bytes) float reals[length], imags[length], step_reals[length],
        step_imags[length];
    sample acceleration;
};

} // namespace

float largest_magnitude(const sample* samples, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    // Floats without their sign sort as their bits do, and integers are quicker to compare.
    const auto bits = [=](auto own, size_t i) HWY_ATTR {
        return hn::BitCast(hn::RebindToSigned<decltype(own)>(), hn::Abs(hn::LoadU(own, parts + i)));
    };
    const size_t whole = 2 * count - 2 * count % (2 * float_step);
    auto highest = hn::Zero(int_tag);
    for (size_t i = 0; i < whole; i += 2 * float_step)
        highest = hn::Max(highest, hn::Max(bits(tag, i), bits(tag, i + float_step)));
    int32_t largest = hn::GetLane(hn::MaxOfLanes(int_tag, highest));
    for (size_t i = whole; i < 2 * count; ++i)
        largest = std::max(largest, hn::GetLane(bits(one_lane, i)));
    float size;
    std::memcpy(&size, &largest, sizeof(size));
    return size;
}

iq_sums sum_parts(const sample* samples, size_t count, input_scaling scaling)
{
    const auto totals = sum_over<5>(count, [=](auto own, size_t k, auto* sums) HWY_ATTR {
        const auto z = load_scaled(own, samples + k, scaling);
        sums[0] = hn::Add(sums[0], z.real);
        sums[1] = hn::Add(sums[1], z.imag);
        sums[2] = hn::MulAdd(z.real, z.real, sums[2]);
        sums[3] = hn::MulAdd(z.imag, z.imag, sums[3]);
        sums[4] = hn::MulAdd(z.real, z.imag, sums[4]);
    });
    return {totals[0], totals[1], totals[2], totals[3], totals[4]};
}

void tune(const sample* samples,
          size_t count,
          input_scaling scaling,
          iq_matrix matrix,
          oscillator mixer,
          sample* output)
{
    const auto balanced = [=](auto own, size_t k) HWY_ATTR {
        const auto z = load_scaled(own, samples + k, scaling);
        const auto mixed = [&](float of_real, float of_imag) HWY_ATTR {
            return hn::MulAdd(
                z.real, hn::Set(own, of_real), hn::Mul(z.imag, hn::Set(own, of_imag)));
        };
        return decltype(z){mixed(matrix.ii, matrix.iq), mixed(matrix.qi, matrix.qq)};
    };
    if (mixer.phase == 0 && mixer.frequency == 0 && mixer.drift == 0)
        return for_each_vector(
            count, [&](auto own, size_t k) HWY_ATTR { store(balanced(own, k), own, output + k); });

    constexpr size_t run = phasor_run::length, stretch = run * phasor_run::most_runs;
    for (size_t first = 0; first < count; first += stretch) {
        phasor_run phasors(mixer.from(first));
        for_each_vector(std::min(stretch, count - first), [&](auto own, size_t k) HWY_ATTR {
            store(times(balanced(own, first + k), phasors.take(own, k % run)),
                  own,
                  output + first + k);
        });
    }
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(float, largest_magnitude, (const sample* samples, size_t count), (samples, count))
DBICM_DISPATCH(iq_sums,
               sum_parts,
               (const sample* samples, size_t count, input_scaling scaling),
               (samples, count, scaling))
DBICM_DISPATCH(void,
               tune,
               (const sample* samples,
                size_t count,
                input_scaling scaling,
                iq_matrix matrix,
                oscillator mixer,
                sample* output),
               (samples, count, scaling, matrix, mixer, output))

} // namespace gr::dbicm::kernels
#endif
