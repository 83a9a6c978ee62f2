// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demap.h"

// The passes over a radio's samples, which may hold any bits. link/sync/tuner.h explains them.
namespace gr::dbicm::kernels
{

//! Each sample is multiplied by `scale`, and `dc` is then subtracted.
struct input_scaling {
    //! A larger I or Q counts as 0, as does a NaN. Beyond it, fourth powers would overflow.
    static constexpr float largest_part = 1e7f;

    float scale;
    sample dc;
};

//! Sums of I, of Q, and of their products.
struct iq_sums {
    float i, q, ii, qq, iq;
};

//! The new I is ii I + iq Q, and the new Q is qi I + qq Q.
struct iq_matrix {
    float ii = 1, iq = 0, qi = 0, qq = 1;

    //! It gives a value less `image` times its conjugate, and mirrors that if `sign` is -1.
    static iq_matrix without(sample image, float sign = 1)
    {
        return {1 - image.real(), -image.imag(), -sign * image.imag(), sign * (1 + image.real())};
    }
};

//! At sample k, its phase is phase + frequency k + drift k^2 / 2 cycles.
struct oscillator {
    double phase = 0, frequency = 0, drift = 0;

    //! The same, with its samples counted from this one.
    oscillator from(double k) const
    {
        return {phase + k * (frequency + drift * k / 2), frequency + drift * k, drift};
    }
};

//! Of all I and Q values. A NaN counts as the largest.
float largest_magnitude(const sample* samples, size_t count);

iq_sums sum_parts(const sample* samples, size_t count, input_scaling scaling);

//! Scales the samples, applies the matrix, and mixes them with the oscillator, in one pass.
void tune(const sample* samples,
          size_t count,
          input_scaling scaling,
          iq_matrix matrix,
          oscillator mixer,
          sample* output);

} // namespace gr::dbicm::kernels
