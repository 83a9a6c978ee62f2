// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "llr.h"

#include <complex>
#include <cstddef>

// Every array is padded to whole vectors, and the kernels read and write the padding.
namespace gr::dbicm::kernels
{

using sample = std::complex<float>;

constexpr int max_label_bits = 12;
//! A sample with more power than this, or with none that is finite, carries no information.
//! A sample's own N0, where that is above 1, scales the limit: in a deep fade, y/h is rightly huge.
constexpr float max_sample_power = 1024;
//! The demapper's arithmetic needs a floor under N0. Nothing is gained below this one.
constexpr float min_noise_power = 1e-6f;
//! No sample counts as further from the constellation, so that an impulse cannot pose as noise.
constexpr float max_squared_distance = 4;

struct label_bit {
    const llr_t* priors; //!< or null
    const int8_t* signs; //!< -1 where the scrambler flips the bit, else 1
    llr_t* llrs;         //!< the extrinsic output; only targets have one
};

struct demap_job {
    const sample* samples;
    size_t count;
    float noise_power;
    const sample* points;  //!< indexed by `bits`, the first of them most significant
    const label_bit* bits; //!< the targets come first
    int bit_count;
    int target_count;
    //! One for each sample, from clean_noise_powers(), in place of `noise_power`.
    const float* noise_powers = nullptr;
};

//! In floats.
size_t demap_scratch_size(int bit_count);

//! Log-MAP demapping, to within one step of an llr_t.
void demap(const demap_job& job, float* scratch);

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
