// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_demodulator.h"

#include <deque>
#include <functional>

namespace gr::dbicm
{

struct link_state {
    bool locked = false;
    bool other_scheme = false; //!< the last header was of another scheme, or link version
    bool mirrored = false;
    double snr_db = 0;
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
    struct slots {
        const sample* symbols;
        const float* noise_powers;
        size_t count;                  //!< of symbols
        std::optional<unsigned> place; //!< in the frame, unless they follow the last ones
        bool last;                     //!< of a burst
    };

    block_tracker(const table_archive& tables,
                  std::function<void(const slots&)> output,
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
    void emit(const demodulated_block& block);
    void lose_lock(bool other_scheme);
    void forget_old_samples();

    const front_end_tables d_tables;
    const std::function<void(const slots&)> d_output;
    const std::function<void(const link_state&)> d_report;

    // Times are indices into d_samples.
    std::vector<sample> d_samples;
    bool d_ended = false;
    double d_scan = 0;                            //!< where a search would go on
    std::deque<sighting> d_sightings;             //!< from the last search
    std::optional<block_demodulator> d_candidate; //!< a lead that waits for its block's samples
    std::optional<block_demodulator> d_followed;
    std::optional<demodulated_block> d_held;
    int d_missed_blocks = 0; //!< in a row
    std::optional<unsigned> d_next_place;
    link_state d_state;
};

} // namespace gr::dbicm
