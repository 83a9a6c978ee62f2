// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waves.h"

namespace gr::dbicm
{

//! A fault of the radio that holds still, and is often absent: DC, or the image of IQ imbalance.
class slow_estimate
{
public:
    void add(std::complex<double> value, double variance)
    {
        constexpr double memory = 0.97, jump = 16;
        d_weight *= memory;
        if (power(value - d_mean) * d_weight > jump * (variance * d_weight + 1))
            d_weight = 0;
        d_weight += 1 / variance;
        d_mean += (value - d_mean) / (variance * d_weight);
    }

    //! Zero until it stands out of the noise, so that a sound radio pays nothing.
    sample value() const
    {
        const double significance = power(d_mean) * d_weight;
        return significance > 2 ? sample(d_mean * (1 - 2 / significance)) : 0;
    }

private:
    std::complex<double> d_mean = 0;
    double d_weight = 0;
};

} // namespace gr::dbicm
