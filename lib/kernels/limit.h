// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "buffer.h"
#include "demap.h"

#include <cstring>

// The steps of the link's limiter. python/dbicm/link/limiter.py explains them.
namespace gr::dbicm::kernels
{

constexpr size_t limiter_phases = 4;

//! A stretch of signal, with a row for I and one for Q at each phase of a symbol.
class phase_rows
{
public:
    static constexpr size_t granule = 48; //!< three of the widest vectors
    static constexpr size_t most_symbols = 32 * granule;
    static constexpr size_t margin = 16; //!< of zeros to either side, for a filter to reach into

    float* row(size_t phase, size_t part)
    {
        return &d_values[(2 * phase + part) * stride + margin];
    }
    const float* row(size_t phase, size_t part) const
    {
        return &d_values[(2 * phase + part) * stride + margin];
    }
    void clear() { std::memset(d_values.data(), 0, d_values.size() * sizeof(float)); }

private:
    static constexpr size_t stride = most_symbols + 2 * margin;
    buffer<float> d_values = buffer<float>(2 * limiter_phases * stride);
};

//! Its weights are indexed by the output's phase, the input's phase and the tap.
struct phase_filter {
    const float* weights;
    size_t input_phases;
    size_t taps; //!< odd, and centred on the output's symbol
};

// Each count is of symbols, and a multiple of the granule.

void add_filtered(const phase_filter& filter,
                  const phase_rows& input,
                  phase_rows& output,
                  size_t count);

//! With what clipping would add to `clean + error`: `mixed` becomes error + before * added, and
//! `error` becomes after * added.
void weigh_clipping(const phase_rows& clean,
                    phase_rows& error,
                    phase_rows& mixed,
                    float ceiling,
                    float before,
                    float after,
                    size_t count);

//! Raises each symbol's peak to the largest magnitude of its phases.
void raise_peaks(const phase_rows& signal, float* peaks, size_t count);

void add_rows(const phase_rows& error, phase_rows& signal, size_t count);

//! Multiplies by a quadratic spline through the gains, of which symbol k has number k + 1. The
//! spline is never above the largest of three gains in a row.
void apply_gains(const float* gains, phase_rows& signal, size_t count);

//! Limits the magnitude of any number of samples.
void clip(sample* samples, size_t count, float ceiling);

} // namespace gr::dbicm::kernels
