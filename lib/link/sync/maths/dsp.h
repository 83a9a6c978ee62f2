// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vectors.h"
#include "wide_loops.h"

#include <algorithm>
#include <array>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

// Throughout the receiver, frequencies are in cycles a symbol, and "oversampled" means at twice
// the symbol rate.
namespace gr::dbicm
{

using kernels::energy;
using kernels::index_of_largest;
using kernels::rotate;
using kernels::sample;
// With the standard allocator, since only then does a copy become a memmove.
using complex_vector = std::vector<sample>;

//! Room for samples that are about to be written. A complex_vector would first set each to zero.
class unset_samples
{
public:
    explicit unset_samples(size_t count) : d_parts(new float[2 * count]) {}
    sample* data() const { return reinterpret_cast<sample*>(d_parts.get()); }

private:
    std::unique_ptr<float[]> d_parts;
};

//! std::norm goes through a square root.
template <typename T>
T power(std::complex<T> value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

inline sample phasor(double cycles)
{
    return std::polar(1.0f, static_cast<float>(2 * M_PI * (cycles - std::floor(cycles))));
}

//! A frequency that drifts.
struct chirp {
    double frequency = 0, drift = 0;

    double at(double time) const { return frequency + drift * time; }
    //! The same, with its time counted from this one.
    chirp from(double time) const { return {at(time), drift}; }
};

//! Multiplies value i by the phasor that this has reached after i steps.
void rotate(sample* values, size_t count, chirp turn);

//! The Cramer-Rao bound on a frequency's standard deviation, from so many known symbols.
inline double frequency_deviation(double snr, double symbols)
{
    return std::sqrt(6 / (snr * symbols * symbols * symbols)) / (2 * M_PI);
}

//! The value that this share of the others lies below.
float quantile(std::vector<float> values, double share);

//! Where the parabola through three values peaks, in steps from the middle one.
double peak_offset(double left, double middle, double right);

//! The size is a power of two. Neither direction scales. A pointer is at an even index of a
//! complex_vector, since FFTW needs that alignment.
void fft(const sample* values, complex_vector& spectrum); //!< the output gives the size
void inverse_fft(const complex_vector& spectrum, complex_vector& values);
complex_vector fft(const complex_vector& values);
complex_vector inverse_fft(const complex_vector& spectrum);

inline size_t fft_size_for(size_t count)
{
    size_t size = 1;
    while (size < count)
        size *= 2;
    return size;
}

//! A bin's frequency, in cycles a value, from -1/2 on.
inline double bin_frequency(size_t bin, size_t size)
{
    return static_cast<double>(bin) / size - (2 * bin >= size);
}

} // namespace gr::dbicm
