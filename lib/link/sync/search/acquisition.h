// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/channel_estimator.h"
#include "sync_search.h"

// Acquisition: from a detected sync word to a verified preamble, with nothing known beforehand.
// Times are in samples, and frequencies in cycles a symbol.
namespace gr::dbicm
{

struct found_preamble {
    header_reading reading;
    double time;
    double frequency;
    bool mirrored;
    double snr;              //!< of the sync word
    double power;            //!< in the radio's units
    bool has_interferer;     //!< an interferer was in the way
    bool was_nulled = false; //!< as in the detection
    size_t antenna = 0;      //!< that hears it best, and whose time and power these are

    //! For a header of no known scheme: whether another transmitter really sent it.
    bool is_foreign() const
    {
        constexpr double least_snr = 1; // below it, noise passes the CRC too often
        return snr > least_snr;
    }
};

//! How many symbols after a detection's start it takes to examine it.
constexpr size_t examined_symbols =
    preamble_symbols + channel_estimator::after + search_signal::margin;

//! Estimates the channel from the sync word, equalises the header, and decodes that with and
//! without a mirrored spectrum, at three frequencies.
std::optional<found_preamble>
examine(const front_end_tables& tables, const antenna_samples& raw, const detection& candidate);

struct first_fit {
    multipath_profile multipath;
    preamble_fit preamble;
};

//! An antenna with less of the SNR would add nothing to a header but work.
constexpr double least_header_share = 0.05;

inline void add_to(header_llrs& sums, const header_llrs& more)
{
    std::transform(more.begin(), more.end(), sums.begin(), sums.begin(), std::plus());
}

//! Finds the paths of an unknown channel. The strongest is within `reach` symbols of the
//! estimator's start, and is at the fit's delay.
first_fit fit_first_preamble(const front_end_tables& tables,
                             const channel_estimator& preamble,
                             const std::vector<sample>& known,
                             int reach = 0);

} // namespace gr::dbicm
