// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "level_meter.h"
#include "sample_store.h"
#include "subframe_demodulator.h"

#include <deque>
#include <functional>

namespace gr::dbicm
{

//! Sums over all subframes so far, for a closing report.
struct signal_totals {
    double subframes = 0, snr = 0, effective_snr = 0, frequency_offset = 0;
    std::vector<double> antenna_snrs;
    std::vector<level_meter::totals> inputs;
};

struct link_state {
    bool locked = false;
    bool other_scheme = false; //!< the last header was of another scheme, or link version
    lock_loss last_loss = lock_loss::end_of_input;
    bool mirrored = false;
    bool pattern = false; //!< the last subframe was of the test pattern
    size_t scheme = 0;
    double snr_db = 0;
    double effective_snr_db = 0; //!< of a steady channel that could carry as much
    double input_level_db = level_meter::silence_db; //!< of the loudest antenna
    std::vector<double> antenna_levels_db, antenna_snrs_db;
    bool clipping = false;
    impairment cause = impairment::none;
    double frequency_offset = 0; //!< cycles a symbol
    double subframe_seconds = 0; //!< from one to the next, by the computer's clock
    signal_totals totals;
};

/*!
 * Decides, for a stream of samples, whether to search for a preamble, follow a transmission, or
 * coast through a fade.
 *
 * While it follows, each subframe's preamble is expected where the clock predicts it. A subframe
 * whose preamble is missing may have met a fade or a burst of noise, or may not be there at all. So
 * it is demodulated where it should be, and held back while its samples are searched for another
 * preamble. A subframe in which the power jumps is searched too, since a stronger signal may have
 * begun.
 *
 * Input: each antenna's samples, near the centre, at 2 to 64 a symbol. Output: demodulated
 * subframes, and the state.
 */
class subframe_tracker
{
public:
    //! Gets the symbols without filler, and with times that count from the stream's first sample.
    using sink = std::function<void(demodulated_subframe&&)>;

    subframe_tracker(const table_archive& tables,
                     sink output,
                     std::function<void(const link_state&)> report,
                     bool with_estimates);

    const link_format& format() const { return d_tables.format; }
    void write(const antenna_samples& fresh);
    void finish();

    //! Whether it has a signal, or has verified the header of one that begins.
    bool is_busy() const
    {
        return d_state.locked || (d_candidate && d_candidate->preamble_detected());
    }
    //! Whether it has nothing left to follow, even through a fade.
    bool is_idle() const { return !d_followed && !d_candidate; }
    const link_state& state() const { return d_state; }
    //! It ignores a preamble that is weaker than this, in the samples' units.
    void set_least_power(double power) { d_least_power = power; }
    //! The next sample is the first of another stream.
    void restart();
    //! From the next sample on, the stream is mixed down by so many more cycles a symbol.
    void retune(double frequency);

private:
    bool advance();
    size_t stored() const { return d_samples[0].size(); }
    bool has(double time) const { return d_ended || time <= stored(); }
    antenna_samples raw() const { return samples_of(d_samples); }
    void follow();
    bool search();
    double unsearched_symbols() const;
    void examine_detection();
    bool is_nulling_a_neighbour() const;
    void try_candidate();
    void settle_held_subframe();
    void emit(demodulated_subframe&& subframe);
    void report();
    void lose_lock(lock_loss reason);
    void forget_old_samples();

    const front_end_tables d_tables;
    const sink d_output;
    const std::function<void(const link_state&)> d_report;
    const bool d_with_estimates;

    // Times are indices into d_samples.
    std::vector<sample_store> d_samples; //!< of each antenna
    double d_forgotten = 0;              //!< samples before those
    std::vector<band_watch> d_band_watches;
    bool d_ended = false;
    double d_least_power = 0;
    double d_scan = 0;       //!< where a search would go on
    double d_search_end = 0; //!< it must search up to here, even while it follows a signal
    std::deque<detection> d_detections; //!< from the last search
    std::optional<subframe_demodulator>
        d_candidate; //!< a preamble that waits for its subframe's samples
    std::optional<subframe_demodulator> d_followed;
    std::optional<demodulated_subframe> d_held;
    bool d_held_fits = false;   //!< its pilots are normal, and the preamble after it was detected
    int d_missed_subframes = 0; //!< in a row
    size_t d_unreported_samples = 0;
    link_state d_state;
};

} // namespace gr::dbicm
