// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_demodulator.h"
#include "level_meter.h"

#include <deque>
#include <functional>

namespace gr::dbicm
{

struct link_state {
    bool locked = false;
    bool other_scheme = false; //!< the last header was of another scheme, or link version
    bool mirrored = false;
    bool pattern = false; //!< the last block was of the test pattern
    size_t scheme = 0;
    double snr_db = 0;
    double effective_snr_db = 0; //!< of a steady channel that could carry as much
    double input_level_db = level_meter::silence_db;
    bool clipping = false;
    impairment harm = impairment::none;
    double frequency_offset = 0; //!< cycles a symbol
    double block_seconds = 0;    //!< from one to the next, by the computer's clock
};

/*!
 * Searches a stream of samples for blocks, and follows them for as long as they keep coming.
 *
 * A block whose lead is missing may have met a fade or a burst of noise, or may not be there at
 * all. So it is demodulated where it should be, and held back while a search looks for a better
 * one. A block that something has drowned is searched too, since that may be a stronger signal.
 */
class block_tracker
{
public:
    //! Gets the symbols without filler, and with times that count from the stream's first sample.
    using sink = std::function<void(demodulated_block&&)>;

    block_tracker(const table_archive& tables,
                  sink output,
                  std::function<void(const link_state&)> report);

    const link_format& format() const { return d_tables.format; }
    void write(const sample* samples, size_t count);
    void finish();

    //! Whether it has a signal, or has surely heard one begin.
    bool is_busy() const { return d_state.locked || (d_candidate && d_candidate->lead_heard()); }
    //! Whether it has nothing left to follow, even through a fade.
    bool is_idle() const { return !d_followed && !d_candidate; }
    const link_state& state() const { return d_state; }
    //! The next sample is the first of another stream.
    void restart();
    //! From the next sample on, the stream is mixed down by so many more cycles a symbol.
    void retune(double frequency);

private:
    bool advance();
    bool has(double time) const { return d_ended || time <= d_samples.size(); }
    raw_samples raw() const { return {d_samples.data(), d_samples.size()}; }
    void follow();
    bool search();
    double suspect_symbols() const;
    void examine_sighting();
    void try_candidate();
    void settle_held_block();
    void emit(demodulated_block&& block);
    void report();
    void lose_lock(bool other_scheme);
    void forget_old_samples();

    const front_end_tables d_tables;
    const sink d_output;
    const std::function<void(const link_state&)> d_report;

    // Times are indices into d_samples.
    std::vector<sample> d_samples;
    double d_forgotten = 0; //!< samples before those
    bool d_ended = false;
    double d_scan = 0;                //!< where a search would go on
    double d_suspect_end = 0;         //!< up to which it must, though it follows a signal
    std::deque<sighting> d_sightings; //!< from the last search
    std::optional<block_demodulator> d_candidate; //!< a lead that waits for its block's samples
    std::optional<block_demodulator> d_followed;
    std::optional<demodulated_block> d_held;
    bool d_held_fits = false; //!< between two blocks of the followed transmission
    int d_missed_blocks = 0;  //!< in a row
    size_t d_unreported_samples = 0;
    link_state d_state;
};

} // namespace gr::dbicm
