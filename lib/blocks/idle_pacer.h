// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <chrono>
#include <optional>

namespace gr::dbicm
{

/*!
 * Says when the transmitter needs a codeword that packets cannot fill.
 *
 * The scheduler keeps every buffer full, so a packet would wait behind dozens of idle codewords.
 * Small buffers would cost speed. So the buffers stay large, and idle codewords are made only to
 * keep a short time ahead of the radio. That time grows while the computer is slow to run us.
 */
class idle_pacer
{
public:
    void restart();

    /*!
     * Call it often, from the source's thread.
     * \param subframe the samples that the source makes at once
     * \param coming those that its codewords so far will make
     */
    bool wants_codeword(gr::block& source, double subframe, double coming);

private:
    using clock = std::chrono::steady_clock;

    void measure_rate(double taken, clock::time_point now);

    int d_least_subframes = 1;    //!< to stay ahead by, at any rate
    int d_trial_subframes = 0;    //!< added to those while the reader stalls
    std::optional<double> d_rate; //!< samples a second
    double d_taken = 0;           //!< samples that had left at d_measured
    double d_refill_seconds = 0;  //!< the longest of late
    clock::time_point d_measured, d_moved, d_adjusted, d_filled;
};

} // namespace gr::dbicm
