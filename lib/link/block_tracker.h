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
    double snr_db = 0;
    double frequency_offset = 0; //!< cycles a symbol
};

//! Searches a stream of samples for blocks, and follows them for as long as they keep coming.
class block_tracker
{
public:
    struct slots {
        const sample* symbols;
        size_t count;                  //!< of symbols
        std::optional<unsigned> place; //!< in the frame, unless they follow the last ones
        bool last;                     //!< of a burst
    };

    block_tracker(const table_archive& tables,
                  std::function<void(const slots&)> output,
                  std::function<void(const link_state&)> report);

    const link_format& format() const { return d_format; }
    void write(const sample* samples, size_t count);
    void finish();

private:
    bool advance();
    bool has(double time, size_t samples) const { return time + samples <= d_samples.size(); }
    void examine(double time);
    void demodulate();
    void lose_lock(bool other_scheme);
    void forget_old_samples();

    const link_format d_format;
    const matched_filter d_filter;
    const sync_detector d_detector;
    block_demodulator d_demodulator;
    const std::function<void(const slots&)> d_output;
    const std::function<void(const link_state&)> d_report;
    const size_t d_margin;

    // Times are indices into d_samples.
    std::vector<sample> d_samples;
    double d_end = INFINITY;                           //!< of the stream
    double d_scan;                                     //!< where a search would go on
    std::deque<double> d_candidates;                   //!< from the last scan
    std::optional<double> d_expected;                  //!< the next block, while locked
    std::optional<sync_detector::measurement> d_found; //!< a block that waits for its samples
    std::optional<unsigned> d_next_place;
    link_state d_state;
};

} // namespace gr::dbicm
