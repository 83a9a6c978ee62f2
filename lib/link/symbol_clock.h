// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "matched_filter.h"

namespace gr::dbicm
{

/*!
 * Tracks symbol timing with Gardner's detector, through a Kalman filter of phase and rate. Unlike
 * a loop of fixed bandwidth, it is wide just after a sync word and narrow once it has settled.
 */
class symbol_clock
{
public:
    //! How far sampling may stray from the nominal rate.
    static constexpr double max_clock_error = 1e-3;

    explicit symbol_clock(const table_archive& tables);

    //! Starts again from a time that a sync word gave. The rate remains as a first guess.
    void restart();

    //! Samples `count` symbols, the first at `time`, and returns the time of the next.
    double run(const matched_filter& filter,
               const sample* samples,
               double time,
               sample* symbols,
               size_t count);

private:
    double correction(double error, double symbols);

    double d_nominal; //!< samples a symbol
    double d_slope;   //!< of the detector, for an error of one symbol
    double d_drift = 0;
    double d_phase_variance = 0, d_covariance = 0, d_drift_variance = 0;
};

} // namespace gr::dbicm
