// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "antenna_branch.h"
#include "diversity_combiner.h"
#include "interference/spatial_canceller.h"

namespace gr::dbicm
{

//! One preamble, as each antenna and as all together measure it.
struct measured_preamble {
    std::vector<channel_estimator> estimators;
    std::vector<sample> known;
    std::vector<preamble_fit> fits;
    preamble_fit joint;
};

/*!
 * Makes one to four antennas, which share a clock and an oscillator, look like one.
 *
 * The linear MMSE receiver for them is a matched filter on each, and one shared denominator. So
 * each antenna equalises with that denominator, and the combiner adds the results. A single
 * antenna's results pass through as they are.
 *
 * Input: the radios' samples. Output: a subframe's equalised symbols, whose gain still varies
 * slowly.
 */
class antenna_array
{
public:
    antenna_array(const front_end_tables& tables,
                  const antenna_samples& raw,
                  const found_preamble& preamble);

    //! A subframe is read with so many more symbols to either side.
    size_t margin() const;
    void learn_receiver_faults(const antenna_samples& raw, const subframe_plan& plan);
    //! Tunes and resamples the subframe, and removes interference. The calls below work on that.
    void load(const antenna_samples& raw, const subframe_plan& plan);

    //! In place of load(), for a transmission's first subframe. Returns the strongest path's delay.
    double load_first(const antenna_samples& raw,
                      const subframe_plan& plan,
                      const std::vector<sample>& preamble);

    //! For the preamble that starts at this symbol.
    measured_preamble measure(size_t symbol, std::vector<sample> known) const;
    void fit_again(measured_preamble& preamble, std::vector<sample> known) const;
    header_llrs header(const measured_preamble& preamble) const;
    //! Updates each antenna's multipath, delay and noise, and the nulls.
    void learn(measured_preamble preamble);

    //! As antenna_branch's. Without known symbols, it does not follow each antenna's fading.
    equalised_subframe equalise(const subframe_layout& layout,
                                double delay,
                                double drift,
                                const std::vector<known_symbol>& known = {});

    //! On the scale of equalise()'s output.
    noise_tracker& noise() { return is_single() ? d_branches[0].noise() : d_joint_noise; }
    const std::vector<antenna_branch>& branches() const { return d_branches; }
    //! The one with the highest SNR.
    const antenna_branch& best() const;

private:
    bool is_undisturbed_somewhere(const symbol_span& step) const;
    bool is_single() const { return d_branches.size() == 1; }
    preamble_fit joined(const std::vector<preamble_fit>& fits) const;
    bool learn_nulls(const measured_preamble& preamble);

    std::vector<antenna_branch> d_branches;
    spatial_canceller d_canceller;
    bool d_needs_first_null;
    diversity_combiner d_combiner;
    noise_tracker d_joint_noise;
    size_t d_preambles = 0;
};

} // namespace gr::dbicm
