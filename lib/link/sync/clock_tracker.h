// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_estimator.h"
#include "maths/kalman_tracker.h"

namespace gr::dbicm
{

/*!
 * Tracks the transmitter's symbol clock, with a Kalman filter of its time and its period.
 *
 * Input: the delay that each preamble measures. Output: when each symbol arrives. Times are in the
 * receiver's nominal symbols.
 */
class clock_tracker
{
public:
    //! \param error of the period, which is known to within `deviation`
    explicit clock_tracker(double start, double error = 0, double deviation = 0)
        : d_time(start, 1 + error, {start_variance, deviation * deviation})
    {
    }

    //! Of a symbol, counted from the next subframe's first.
    double at(double symbol) const { return d_time.at(symbol); }
    double period() const { return d_time.rate; }

    //! Whether a preamble that was looked for at this symbol is the same transmission's.
    bool expects(double symbol, const preamble_fit& preamble) const
    {
        const double variance =
            d_time.variance_at(symbol + preamble.middle) + preamble.delay_variance;
        return std::abs(preamble.delay) <= std::max(timing_jump, leeway * std::sqrt(variance));
    }

    void learn(double symbol, const preamble_fit& preamble)
    {
        const double middle = symbol + preamble.middle;
        d_time.update(
            middle, at(middle) + preamble.delay, preamble.delay_variance + least_variance);
        d_time.rate = std::clamp(d_time.rate, 1 - largest_error, 1 + largest_error);
    }

    void advance(double symbols) { d_time.advance(symbols, wander); }
    void forget(double time) { d_time.value -= time; }

private:
    //! Path delays are counted from the first preamble, so its timing is exact by definition.
    static constexpr double start_variance = 1e-6;
    //! Paths are placed no finer than this, whatever the SNR.
    static constexpr double least_variance = 1e-5;
    //! A preamble that is off by more than both, in symbols and in deviations, follows a gap.
    static constexpr double timing_jump = 0.25, leeway = 4;
    //! Twice what is searched, so that no false preamble can run the clock away.
    static constexpr double largest_error = 1e-3;
    //! The variances that a crystal adds in one symbol, to the time and to the period.
    static constexpr kalman_tracker::variances wander{1e-9, 1e-18};

    kalman_tracker d_time;
};

} // namespace gr::dbicm
