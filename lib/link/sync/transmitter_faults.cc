// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmitter_faults.h"

namespace gr::dbicm
{
namespace
{

constexpr float least_symbols = 100; // as weighted by their noise. Fewer say too little.
constexpr float strongest_image =
    0.1f; // no radio is that bad, and undoing it would amplify the noise

} // namespace

DBICM_WIDE_LOOPS void
transmitter_faults::learn(const sample* symbols, const float* noise_powers, size_t count)
{
    float total = 0, total_squared = 0, i = 0, q = 0, difference = 0, product = 0;
    for (size_t k = 0; k < count; ++k) {
        const float real = symbols[k].real(), imag = symbols[k].imag();
        const float weight = 1 / (1 + noise_powers[k]), squared = weight * weight;
        total += weight;
        i += weight * real;
        q += weight * imag;
        total_squared += squared;
        difference += squared * (real * real - imag * imag);
        product += squared * real * imag;
    }
    if (total_squared < least_symbols)
        return;
    d_leaks.add(sample(i, q) / total, 1 / total);
    d_leak = d_leaks.value();
    d_images.add((sample(difference, 2 * product) / total_squared - d_leak * d_leak) / 2.0f,
                 0.5 / total_squared);
    d_image = d_images.value();
    if (power(d_image) > strongest_image)
        d_image = 0;
}

DBICM_WIDE_LOOPS void transmitter_faults::undo(complex_vector& symbols, float noise_to_signal) const
{
    // Removing all of the image would add more noise than its last part does cause.
    const float share = (1 - noise_to_signal) / (1 + noise_to_signal);
    const float scale = 1 / (1 - share * power(d_image));
    const sample image = share * d_image, leak = d_leak;
    for (sample& symbol : symbols)
        symbol = (symbol - leak - image * std::conj(symbol - leak)) * scale;
}

} // namespace gr::dbicm
