// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "limiter.h"
#include "subframe_header.h"

#include <atomic>
#include <functional>

namespace gr::dbicm
{

//! Puts one scheme's slots into subframes, and shapes those into samples.
class subframe_shaper
{
public:
    //! Gives room for so many more samples.
    using sink = std::function<sample*(size_t)>;

    explicit subframe_shaper(const table_archive& tables);

    const subframe_layout& layout() const { return d_format.layouts.front(); }
    double subframe_samples() const
    {
        return layout().subframe_symbols() * d_format.samples_per_symbol;
    }

    //! It begins a burst if none is under way, and ends it if the header says so.
    void send(const subframe_header& header, const sample* slots, size_t count, const sink& output);

    //! What multiplies the symbols. Within a burst it glides there. Any thread may set it.
    void set_amplitude(float amplitude) { d_wanted_amplitude = amplitude; }

    //! Drops a burst that is under way.
    void reset() { d_symbols.clear(); }

private:
    void amplify(size_t first);
    void shape(const sink& output);

    const link_format d_format;
    const kernels::filter_bank d_pulse;
    limiter d_limiter;
    std::atomic<float> d_wanted_amplitude;
    double d_amplitude = 0;
    std::vector<sample> d_symbols; //!< the filters' history first; empty between bursts
    double d_next_sample = 0;      //!< its time in samples, from the first symbol after the history
};

} // namespace gr::dbicm
