// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_tracker.h"
#include "down_converter.h"
#include "level_meter.h"
#include "search/band_scanner.h"

namespace gr::dbicm
{

/*!
 * All that lies between a radio's samples and blocks of symbols.
 *
 * The block tracker takes a signal near its centre, at a few samples a symbol. Where the samples
 * are otherwise, this brings the signal there: it finds it in the band, and follows it.
 */
class front_end
{
public:
    //! Blocks come with times that count from the stream's first sample.
    front_end(const table_archive& tables,
              block_tracker::sink output,
              std::function<void(const link_state&)> report);

    //! At the block tracker's rate.
    const link_format& format() const { return d_tracker.format(); }
    void write(const sample* samples, size_t count);
    void finish() { d_tracker.finish(); }
    void report_now() { report(d_tracker.state()); }

private:
    double samples_per_symbol() const;
    void pass_on(const sample* samples, size_t count);
    void follow();
    void scan();
    void emit(demodulated_block&& block);
    void report(const link_state& tracked);

    const block_tracker::sink d_output;
    const std::function<void(const link_state&)> d_report;
    block_tracker d_tracker;
    level_meter d_meter;
    std::optional<down_converter> d_converter;
    std::optional<band_scanner> d_scanner;

    uint64_t d_written = 0;
    double d_origin = 0;     //!< the sample that the tracker's first one stands for
    wave d_unscanned;        //!< the last samples
    double d_off_centre = 0; //!< the signal, in symbol rates
    double d_frequency = 0;  //!< where it was last heard
    bool d_tuned = false; //!< to what a scan found. Until then the tracker would hear only aliases.
    bool d_other_scheme = false; //!< the last scan met one
};

} // namespace gr::dbicm
