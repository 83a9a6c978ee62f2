// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmitter_faults.h"

#include "kernels/tuning.h"

namespace gr::dbicm
{
namespace
{

constexpr float least_symbols = 100; // as weighted by their noise. Fewer say too little.
// No radio is that bad, and undoing such an image would amplify the noise.
constexpr float strongest_image = 0.1f;

} // namespace

void transmitter_faults::learn(const kernels::symbol_sums& sums)
{
    if (sums.squared_weight < least_symbols)
        return;
    d_leaks.add(sums.value / sums.weight, 1 / sums.weight);
    d_leak = d_leaks.value();
    d_images.add((sums.square / sums.squared_weight - d_leak * d_leak) / 2.0f,
                 0.5 / sums.squared_weight);
    d_image = d_images.value();
    if (power(d_image) > strongest_image)
        d_image = 0;
}

void transmitter_faults::undo(complex_vector& symbols, float noise_to_signal) const
{
    // Removing all of the image would add more noise than its last part does cause.
    const float share = (1 - noise_to_signal) / (1 + noise_to_signal);
    const float scale = 1 / (1 - share * power(d_image));
    kernels::tune(symbols.data(),
                  symbols.size(),
                  {scale, scale * d_leak},
                  kernels::iq_matrix::without(share * d_image),
                  {},
                  symbols.data());
}

} // namespace gr::dbicm
