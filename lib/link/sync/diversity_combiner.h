// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gain_tracker.h"

namespace gr::dbicm
{

//! One antenna's part of the joint equaliser's output, at unit gain.
struct equalised_branch {
    equalised_subframe subframe;
    double thermal_noise; //!< without the ISI, which the other antennas' parts cancel
    double weight;        //!< it is added with this times the conjugate of its gain
    sample preamble_gain; //!< at the last preamble
};

/*!
 * Adds the antennas' parts by maximal-ratio combining.
 *
 * Each antenna may fade by itself, so each has its own smoother on the pilots. The phase noise that
 * they share is taken out first, so that those smoothers can stay narrow, and is left to the gain
 * tracker. A symbol that a click or a burst has hit on one antenna is taken from the others.
 *
 * Input: the parts. Output: one subframe with a steady noise power, whose gain still varies.
 */
class diversity_combiner
{
public:
    explicit diversity_combiner(size_t antennas) : d_smoothers(antennas, smoother(2)) {}

    //! With no known symbols, the gains are those of the last preamble.
    //! \param noise the thermal noise that the output is to have
    equalised_subframe combine(const subframe_layout& layout,
                               const std::vector<equalised_branch>& branches,
                               const std::vector<known_symbol>& known,
                               double noise);

private:
    std::vector<gain_path> smoothed(std::vector<gain_path> paths);
    bool is_slow(double span) const;
    std::vector<gain_path> track(const subframe_layout& layout,
                                 const std::vector<equalised_branch>& branches,
                                 const std::vector<known_symbol>& known);

    smoother d_common{2};
    std::vector<smoother> d_smoothers;
};

} // namespace gr::dbicm
