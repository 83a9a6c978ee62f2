// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demap.h"

// What a slot says about its noise. Arrays are padded to whole vectors, as for the demapper.
namespace gr::dbicm::kernels
{

//! No sample counts as further from the constellation, so that an impulse cannot pose as noise.
constexpr float max_squared_distance = 4;

struct channel_quality {
    float snr;      //!< the mean of 1 / N0
    float capacity; //!< Shannon's, in bits a symbol: the mean of log2(1 + 1 / N0)
};

//! Raises each N0 to the floor. One that is negative or NaN becomes infinite, which erases.
channel_quality clean_noise_powers(float* noise_powers, size_t count);

struct point_set {
    const sample* points;
    size_t count;
};

struct distance_sum {
    double total;
    size_t count; //!< of the samples that carry information
};

//! Sums squared distances to the nearest point. Two sets are the I and Q levels of a grid.
distance_sum
nearest_distances(const sample* samples, size_t count, const point_set* sets, size_t set_count);

} // namespace gr::dbicm::kernels
