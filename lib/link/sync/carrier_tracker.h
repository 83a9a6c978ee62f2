// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_estimator.h"
#include "gain_tracker.h"
#include "maths/kalman_tracker.h"

namespace gr::dbicm
{

/*!
 * Tracks the carrier's frequency offset and its drift from subframe to subframe, with a Kalman
 * filter.
 *
 * Input: the residual frequency in each half of a subframe, and that of the next preamble, which
 * shows a jump. Output: the chirp to remove, in cycles a symbol. The gain tracker follows phase
 * noise and fading within a subframe.
 */
class carrier_tracker
{
public:
    explicit carrier_tracker(chirp start);

    //! What to remove from the next subframe, counted from its first symbol.
    chirp over(double symbols) const;
    double frequency_at(double symbol) const { return d_frequency.at(symbol); }

    //! Whether the carrier has jumped, so that the next subframe's pilots must be searched for it.
    bool is_lost() const { return d_lost; }

    /*!
     * Takes in the residual frequency of a subframe, and moves on to the next.
     * \param next_preamble null if it was not detected
     */
    void
    advance(double symbols, const tracked_subframe& subframe, const preamble_fit* next_preamble);

    void shift(double frequency) { d_frequency.value += frequency; }

private:
    kalman_tracker d_frequency;
    bool d_lost = false;
};

} // namespace gr::dbicm
