// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbols.h"

#include "dispatch.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/symbols.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

void divide_by_gains(const sample* equalised,
                     const float* blanked_shares,
                     const gain_run* runs,
                     size_t run_count,
                     gain_division settings,
                     sample* symbols,
                     float* noise_powers)
{
    for (size_t r = 0; r < run_count; ++r) {
        const gain_run run = runs[r];
        const auto divide = [=](auto own, size_t i) HWY_ATTR {
            const auto times_from_first =
                hn::Add(hn::Iota(own, 0), hn::Set(own, static_cast<int>(i)));
            const auto gain =
                plus(broadcast(own, run.gain), times(broadcast(own, run.step), times_from_first));
            const auto blanked =
                hn::Min(hn::LoadU(own, blanked_shares + i), hn::Set(own, settings.most_restored));
            const auto one = hn::Set(own, 1), level = power(gain);
            const auto scale = hn::Div(
                one,
                hn::Mul(hn::Add(level, hn::Set(own, settings.least_power)), hn::Sub(one, blanked)));
            store(times(times_conjugate(load(own, equalised + i), gain), scale), own, symbols + i);
            const auto interference = hn::Add(hn::Set(own, settings.interference), blanked);
            const auto noise = hn::MulAdd(interference, level, hn::Set(own, run.noise));
            hn::StoreU(hn::Mul(noise, scale), own, noise_powers + i);
        };
        for_each_vector(run.count, divide);
        equalised += run.count + 1;
        blanked_shares += run.count + 1;
        symbols += run.count;
        noise_powers += run.count;
    }
}

symbol_sums sum_symbols(const sample* symbols, const float* noise_powers, size_t count)
{
    const auto totals = sum_over<8>(count, [=](auto own, size_t k, auto* sums) HWY_ATTR {
        const auto one = hn::Set(own, 1), noise = hn::LoadU(own, noise_powers + k);
        const auto weight = hn::Div(one, hn::Add(one, noise));
        const auto z = times(load(own, symbols + k), weight);
        sums[0] = hn::Add(sums[0], weight);
        sums[1] = hn::Add(sums[1], z.real);
        sums[2] = hn::Add(sums[2], z.imag);
        sums[3] = hn::MulAdd(weight, weight, sums[3]);
        sums[4] = hn::MulAdd(z.real, z.real, sums[4]);
        sums[5] = hn::MulAdd(z.imag, z.imag, sums[5]);
        sums[6] = hn::MulAdd(z.real, z.imag, sums[6]);
        sums[7] = hn::MulAdd(hn::Mul(weight, weight), noise, sums[7]);
    });
    const auto [weight, real, imag, squared_weight, reals, imags, products, noise] = totals;
    return {
        weight, {real, imag}, squared_weight, {reals - imags, 2 * products}, reals + imags, noise};
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(void,
               divide_by_gains,
               (const sample* equalised,
                const float* blanked_shares,
                const gain_run* runs,
                size_t run_count,
                gain_division settings,
                sample* symbols,
                float* noise_powers),
               (equalised, blanked_shares, runs, run_count, settings, symbols, noise_powers))
DBICM_DISPATCH(symbol_sums,
               sum_symbols,
               (const sample* symbols, const float* noise_powers, size_t count),
               (symbols, noise_powers, count))

} // namespace gr::dbicm::kernels
#endif
