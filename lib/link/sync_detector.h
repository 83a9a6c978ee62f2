// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_header.h"
#include "matched_filter.h"

namespace gr::dbicm
{

//! Finds sync words. Times are in samples, and frequencies in cycles a symbol.
class sync_detector
{
public:
    static constexpr size_t scan_symbols = 512;

    struct measurement {
        double time;
        double frequency;
        std::optional<block_header> header;
    };

    sync_detector(const link_format& format, const matched_filter& filter)
        : d_format(format), d_filter(filter)
    {
    }

    //! The likeliest times of a sync word in the scan_symbols from `start` on, in order.
    std::vector<double> scan(const sample* samples, double start) const;

    //! Looks within a symbol of `time`, and gives nothing if no sync word is there.
    std::optional<measurement> measure(const sample* samples, double time) const;

private:
    std::vector<sample>
    filtered(const sample* samples, double start, double step, size_t count) const;

    const link_format& d_format;
    const matched_filter& d_filter;
};

} // namespace gr::dbicm
