// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::dbicm
{

//! A Kalman filter of something that changes at a steady rate: a clock's time, or a frequency.
class trend
{
public:
    struct variances {
        double value, rate;
    };

    //! \param wander what each gains in one symbol
    trend(double value, double rate, variances initial, variances wander)
        : value(value), rate(rate), d_variances(initial), d_wander(wander)
    {
    }

    double at(double symbols) const { return value + rate * symbols; }

    double variance_at(double symbols) const
    {
        return d_variances.value + symbols * (2 * d_cross + symbols * d_variances.rate);
    }

    //! Takes in a measurement that was made so many symbols ahead.
    void update(double symbols, double measured, double variance)
    {
        const double surprise = measured - at(symbols);
        // A surprise of over three deviations means that it was too sure of itself.
        if (const double excess = surprise * surprise / 9 - variance;
            excess > variance_at(symbols)) {
            const double factor = excess / variance_at(symbols);
            d_variances = {d_variances.value * factor, d_variances.rate * factor};
            d_cross *= factor;
        }
        const double total = variance_at(symbols) + variance;
        const double with_value = d_variances.value + symbols * d_cross;
        const double with_rate = d_cross + symbols * d_variances.rate;
        value += with_value / total * surprise;
        rate += with_rate / total * surprise;
        d_variances.value -= with_value * with_value / total;
        d_cross -= with_value * with_rate / total;
        d_variances.rate -= with_rate * with_rate / total;
    }

    void advance(double symbols)
    {
        value = at(symbols);
        d_variances.value = variance_at(symbols) + d_wander.value * symbols;
        d_cross += symbols * d_variances.rate;
        d_variances.rate += d_wander.rate * symbols;
    }

    double value, rate;

private:
    variances d_variances, d_wander;
    double d_cross = 0;
};

} // namespace gr::dbicm
