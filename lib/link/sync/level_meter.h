// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "maths/dsp.h"

#include <deque>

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

    //! Sums over the meter's looks at the samples.
    struct totals {
        double looks = 0, power = 0, clipped_looks = 0;
    };
    //! Adds the looks at these samples, and forgets all earlier ones.
    void add_span(double start, double end, totals& sums);

private:
    struct reading {
        float power;
        bool clipped;
    };

    static constexpr size_t most_readings = 1 << 16; //!< those of the longest subframes
    static constexpr double harmful_share = 0.002;   //!< of I and Q values at the peak
    static constexpr size_t looked_at = 512, period = 8 * looked_at;

    void look();
    bool has_round_limit(float peak) const;

    std::array<sample, looked_at> d_samples;
    std::deque<reading> d_readings; //!< one for each period
    double d_first_reading = 0;
    size_t d_place = 0; //!< in the period
    double d_looks = 0, d_power = 0, d_clipped_share = 0;
};

} // namespace gr::dbicm
