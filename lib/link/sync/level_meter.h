// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "maths/dsp.h"

namespace gr::dbicm
{

//! Measures the power of the radio's samples and notices clipping, from one sample in eight.
class level_meter
{
public:
    static constexpr double silence_db = -200;

    void add(const sample* samples, size_t count);

    //! Against a magnitude of 1.
    double level_db() const { return d_power > 0 ? 10 * std::log10(d_power) : silence_db; }

    //! Whether the peaks are flat, at half of full scale or above.
    bool clipping() const { return d_clipped_share > harmful_share; }

private:
    static constexpr double harmful_share = 0.002; //!< of I and Q values at the peak
    static constexpr size_t looked_at = 512, period = 8 * looked_at;

    void look();

    std::array<sample, looked_at> d_samples;
    size_t d_place = 0; //!< in the period
    double d_looks = 0, d_power = 0, d_clipped_share = 0;
};

} // namespace gr::dbicm
