// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equaliser.h"
#include "interference/canceller.h"
#include "interference/click_meter.h"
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
    bool is_limited; //!< the transmitter compresses its peaks
};

/*!
 * All that one antenna has to itself: its level, DC and IQ imbalance, its interference, its
 * multipath and its noise. The clock, the carrier and the header come from outside, in the plan.
 *
 * Input: the radio's samples. Output: a subframe's equalised symbols, whose gain still varies
 * slowly. Symbols are counted from the subframe's first, and delays from the shared clock.
 */
class antenna_branch
{
public:
    //! After so many missed preambles in a row, the signal that returns may have another channel.
    static constexpr size_t longest_fade = 3;

    antenna_branch(const front_end_tables& tables, raw_samples raw, const found_preamble& preamble);

    //! Learns the receiver's DC and IQ imbalance, which oversample() removes.
    void learn_receiver_faults(raw_samples raw, const subframe_plan& plan);
    //! Tunes and resamples the subframe, with a margin of so many symbols to either side.
    complex_vector oversample(raw_samples raw, const subframe_plan& plan, size_t margin);
    //! Removes interference from that. The calls below work on the result.
    void load(complex_vector oversampled, const subframe_plan& plan, size_t margin);
    void blank_too(const symbol_span& span);
    //! After all blanking.
    void measure_clicks(const subframe_plan& plan);

    //! Estimates the multipath anew, with its strongest path within so many symbols of the clock.
    preamble_fit find_channel(const channel_estimator& estimator,
                              const std::vector<sample>& preamble,
                              int reach);
    //! This antenna hears the signal so much later than the shared clock says.
    void add_lag(double symbols) { d_lag += symbols; }

    //! For the preamble that starts at this symbol.
    channel_estimator estimator_at(size_t symbol) const;
    //! Fits the present multipath to it, and refines the delay until that settles.
    preamble_fit fit(const channel_estimator& estimator, const std::vector<sample>& preamble) const;
    header_llrs header(const channel_estimator& estimator, preamble_fit fit) const;
    complex_vector residual(const channel_estimator& estimator,
                            const std::vector<sample>& preamble,
                            preamble_fit fit) const;
    //! Updates the noise, and the multipath if the preamble was detected.
    void learn(const preamble_fit& fit);

    complex_vector channel() const { return multipath().spectrum(*d_tables, equaliser::fft_size); }
    //! Symbol k is taken later than planned, by `delay + k drift` symbols. With the known symbols,
    //! it also gives the noise of each.
    equalised_subframe equalise(const equaliser& mmse,
                                double delay,
                                double drift,
                                const std::vector<known_symbol>& known);

    //! How many of the first symbols the burst blanker took: in its longest run, and in all.
    std::pair<ptrdiff_t, ptrdiff_t> blanked_symbols(size_t symbols) const;

    const tuner& input() const { return d_tuner; }
    const interference_canceller& interference() const { return d_interference; }
    const multipath_profile& multipath() const { return d_multipath.profile(); }
    const noise_tracker& noise() const { return d_noise; }
    noise_tracker& noise() { return d_noise; }
    //! In a row, up to the last one.
    size_t missed_preambles() const { return d_missed_preambles; }
    sample last_gain() const { return d_last_gain; }
    //! By which clicks raised the last subframe's mean noise.
    double noise_rise() const { return d_noise_rise; }

private:
    bool is_suspicious(const subframe_plan& plan) const
    {
        return !plan.preamble_detected || d_noise.rose();
    }
    bin_values expected_spectrum(size_t bins, bool is_limited) const;

    const front_end_tables* d_tables;
    tuner d_tuner;
    interference_canceller d_interference;
    click_meter d_clicks;
    multipath_tracker d_multipath;
    noise_tracker d_noise;
    bool d_has_channel = false;
    size_t d_missed_preambles = longest_fade;
    uint64_t d_learnt_symbols = 0; //!< by the tuner
    double d_lag = 0;
    sample d_last_gain = 0;
    float d_noise_rise = 1;

    complex_vector d_oversampled; //!< of the loaded subframe, from the equaliser's reach before it
    std::vector<symbol_span> d_blanked;
    size_t d_used_symbols = 0, d_read_symbols = 0;
};

} // namespace gr::dbicm
