// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "buffer.h"
#include "demap.h"

// The link's filters.
namespace gr::dbicm::kernels
{

//! One filter, at each of `phases + 1` even steps from one sample to the next.
struct filter_bank {
    size_t taps; //!< a multiple of 8
    size_t phases;
    buffer<float> weights; //!< each twice, for I and for Q
};

//! Output i weighs the `taps` inputs from floor(t) on, by the phase nearest to t = start + i step.
void resample(const filter_bank& bank,
              const sample* input,
              double start,
              double step,
              sample* output,
              size_t count);

} // namespace gr::dbicm::kernels
