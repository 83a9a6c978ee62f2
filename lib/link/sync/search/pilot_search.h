// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/front_end_tables.h"

// Estimates the carrier and the symbol clock from one whole subframe, by maximum likelihood on a
// grid. An FFT of the pilots gives the frequency, for each drift in turn. The clock's error is the
// one at which the pilots add up best and the timing line of the signal's power stands still.
namespace gr::dbicm
{

//! The largest error of the clock that is searched.
constexpr double widest_clock_error = 500e-6;

struct oscillator_errors {
    double clock; //!< as a share of the symbol's period
    double clock_deviation;
    chirp carrier;
    bool coherent; //!< that carrier explains the pilots, as it does not in fading
};

/*!
 * \param equalised at two samples a symbol, with the preamble on time
 * \param blanked_share for each symbol, as the equaliser gives it
 * \param clock_is_known whether only the carrier is searched
 */
oscillator_errors search_oscillators(const front_end_tables& tables,
                                     const subframe_layout& layout,
                                     const complex_vector& equalised,
                                     const std::vector<float>& blanked_share,
                                     bool clock_is_known);

} // namespace gr::dbicm
