// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp.h"

namespace gr::dbicm
{

/*!
 * The weighted mean of a complex constant that is often zero, such as DC or an IQ image. It forgets
 * slowly, and starts again after a jump.
 */
class constant_estimate
{
public:
    void add(std::complex<double> value, double variance)
    {
        constexpr double memory = 0.97, jump = 16; // the latter in variances: four deviations
        d_weight *= memory;
        if (power(value - d_mean) * d_weight > jump * (variance * d_weight + 1))
            d_weight = 0;
        d_weight += 1 / variance;
        d_mean += (value - d_mean) / (variance * d_weight);
    }

    //! Zero until it stands out of the noise, so that a good radio loses nothing.
    sample value() const
    {
        constexpr double least = 2; // variances. The mean is shrunk by as much.
        const double significance = power(d_mean) * d_weight;
        return significance > least ? sample(d_mean * (1 - least / significance)) : 0;
    }

private:
    std::complex<double> d_mean = 0;
    double d_weight = 0;
};

} // namespace gr::dbicm
