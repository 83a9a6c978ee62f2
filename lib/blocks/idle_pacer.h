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
    /*!
     * \param items For each block from the source on, the items that it makes of one codeword.
     * \param block_codewords How many the last of them needs, before it makes any.
     */
    idle_pacer(std::vector<double> items, double block_codewords);

    void restart();

    //! Call it often, from the source's thread.
    bool wants_codeword(gr::block& source);

private:
    using clock = std::chrono::steady_clock;

    //! In codewords.
    struct levels {
        double coming; //!< still being made into samples
        double ready;  //!< in the last buffer
        double room;   //!< the size of that buffer
    };

    levels ahead(gr::block& source) const;
    void measure_rate(double taken, clock::time_point now);

    const std::vector<double> d_items;
    const double d_block_codewords;
    double d_least;               //!< codewords to stay ahead by, at any rate
    std::optional<double> d_rate; //!< codewords a second
    double d_taken = 0;           //!< codewords that had left at d_measured
    double d_refill_seconds = 0;  //!< the longest of late
    clock::time_point d_measured, d_moved, d_adjusted, d_filled;
};

} // namespace gr::dbicm
