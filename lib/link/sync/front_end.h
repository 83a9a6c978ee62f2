// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "down_converter.h"
#include "level_meter.h"
#include "search/band_scanner.h"
#include "spike_blanker.h"
#include "subframe_tracker.h"

namespace gr::dbicm
{

/*!
 * The whole synchroniser: each antenna's samples in, and subframes of symbols at unit gain out.
 *
 * The subframe tracker needs a signal near the centre, at a few samples a symbol. If the samples
 * are faster or a wide search is asked for, this first scans the band for a preamble, then mixes
 * that signal to the centre and decimates it, and retunes as the signal moves.
 */
class front_end
{
public:
    //! For diagnostics: gets each subframe with its estimates, or else why lock was lost.
    using observer = std::function<void(const demodulated_subframe*, lock_loss)>;

    //! Subframes come with times that count from the stream's first sample.
    front_end(const table_archive& tables,
              subframe_tracker::sink output,
              std::function<void(const link_state&)> report,
              observer observe = {});

    //! At the subframe tracker's rate.
    const link_format& format() const { return d_tracker.format(); }
    void write(antenna_samples fresh);
    void finish() { d_tracker.finish(); }
    void report_now() { report(d_tracker.state()); }

private:
    double decimation() const { return d_converters.empty() ? 1 : d_converters[0].factor(); }
    double samples_per_symbol() const { return format().samples_per_symbol * decimation(); }
    size_t loudest() const;
    size_t unscanned() const { return d_unscanned[0].size(); }
    void forget_unscanned(size_t count);
    void pass_on(const antenna_samples& fresh);
    void follow();
    void scan();
    void emit(demodulated_subframe&& subframe);
    void report(const link_state& tracked);

    const subframe_tracker::sink d_output;
    const std::function<void(const link_state&)> d_report;
    const observer d_observe;
    subframe_tracker d_tracker;
    std::vector<level_meter> d_meters;     //!< one for each antenna
    std::vector<spike_blanker> d_blankers; //!< likewise
    signal_totals d_totals;
    std::vector<down_converter> d_converters; //!< likewise, or none
    std::optional<band_scanner> d_scanner;

    uint64_t d_written = 0;
    double d_origin = 0;                     //!< the sample that the tracker's first one stands for
    std::vector<complex_vector> d_unscanned; //!< the last samples
    double d_off_centre = 0; //!< where the signal lies after the mixer, in symbol rates
    double d_frequency = 0;  //!< where it was last received in the whole band
    //! Whether a scan has found a signal. Until then the tracker gets no samples.
    bool d_tuned = false;
    bool d_was_locked = false;
    bool d_other_scheme = false; //!< the last scan met one
};

} // namespace gr::dbicm
