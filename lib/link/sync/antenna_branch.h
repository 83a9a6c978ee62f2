// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gain_tracker.h"
#include "interference/canceller.h"
#include "noise_tracker.h"
#include "search/acquisition.h"

namespace gr::dbicm
{

//! Which samples a subframe takes, and what the shared trackers predict for it.
struct subframe_plan {
    const subframe_layout& layout;
    double start, period; //!< of its symbols, in samples
    chirp carrier;        //!< counted from its first symbol
    size_t used_symbols;  //!< up to where the filler starts
    size_t read_symbols;  //!< up to the end of the next preamble
    bool preamble_detected;
};

/*!
 * All that one antenna has to itself: its level, DC and IQ imbalance, its interference, its
 * multipath and its noise. The clock, the carrier and the header come from outside, in the plan.
 *
 * Input: the radio's samples. Output: a subframe's equalised symbols, whose gain still varies
 * slowly. Symbols are counted from the subframe's first.
 */
class antenna_branch
{
public:
    antenna_branch(const front_end_tables& tables, raw_samples raw, const found_preamble& preamble);

    //! Tunes and resamples the subframe, and removes interference. The calls below work on that.
    void load(raw_samples raw, const subframe_plan& plan);
    //! Learns the receiver's DC and IQ imbalance, which load() removes.
    void learn_receiver_faults(raw_samples raw, const subframe_plan& plan);

    //! The first channel estimate of a transmission. Returns the strongest path's delay.
    double estimate_first_channel(const std::vector<sample>& preamble);

    //! For the preamble that starts at this symbol.
    channel_estimator estimator_at(size_t symbol) const;
    //! Fits the present multipath to it, and refines the delay until that settles.
    preamble_fit fit(const channel_estimator& estimator, const std::vector<sample>& preamble) const;
    //! Updates the multipath and the noise.
    void learn(const preamble_fit& fit);

    //! Symbol k is taken later than planned, by `delay + k drift` symbols.
    equalised_subframe equalise(double delay, double drift) const;

    //! How many of the first symbols the burst blanker took: in its longest run, and in all.
    std::pair<ptrdiff_t, ptrdiff_t> blanked_symbols(size_t symbols) const;

    const tuner& input() const { return d_tuner; }
    const interference_canceller& interference() const { return d_interference; }
    const multipath_profile& multipath() const { return d_multipath.profile(); }
    noise_tracker& noise() { return d_noise; }

private:
    bin_values expected_spectrum(size_t bins) const;

    const front_end_tables* d_tables;
    tuner d_tuner;
    interference_canceller d_interference;
    multipath_tracker d_multipath;
    noise_tracker d_noise;
    bool d_has_channel = false;

    complex_vector d_oversampled; //!< of the loaded subframe, from the equaliser's reach before it
    std::vector<symbol_span> d_blanked;
    size_t d_read_symbols = 0;
};

} // namespace gr::dbicm
