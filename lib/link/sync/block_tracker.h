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
    double frequency_offset = 0; //!< cycles a symbol
};

/*!
 * Searches a stream of samples for blocks, and follows them for as long as they keep coming.
 *
 * A block whose lead is missing may have met a fade or a burst of noise, or may not be there at
 * all. So it is demodulated where it should be, and held back while a search looks for a better
 * one.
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

private:
    bool advance();
    bool has(double time) const { return d_ended || time <= d_samples.size(); }
    raw_samples raw() const { return {d_samples.data(), d_samples.size()}; }
    void follow();
    bool search();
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
    double d_scan = 0;                            //!< where a search would go on
    std::deque<sighting> d_sightings;             //!< from the last search
    std::optional<block_demodulator> d_candidate; //!< a lead that waits for its block's samples
    std::optional<block_demodulator> d_followed;
    std::optional<demodulated_block> d_held;
    int d_missed_blocks = 0; //!< in a row
    level_meter d_meter;
    size_t d_unreported_samples = 0;
    link_state d_state;
};

} // namespace gr::dbicm
