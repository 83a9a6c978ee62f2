// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/front_end_tables.h"
#include "search_signal.h"

namespace gr::dbicm
{

//! A candidate for a sync word.
struct detection {
    double time;      //!< of its first symbol, in samples
    double frequency; //!< in cycles a symbol
    bool has_interferer;
    float share; //!< of the received energy, that the sync word explains, summed over the antennas
    bool was_nulled = false;  //!< it showed only after spatial_canceller had run
    bool was_notched = false; //!< the search notched something, in the band or beside it
};

//! How many symbols after a sync word's start it takes to detect it.
constexpr size_t detection_symbols = sync_symbols + 16 + search_signal::margin;

//! In symbols: how far apart the antennas' strongest paths may be.
inline int lag_reach(size_t antennas)
{
    return antennas > 1 ? 6 : 0;
}

struct sync_findings {
    std::vector<detection> detections; //!< the likeliest, in order
    bool has_interferer;               //!< an interferer was in the way
};

/*!
 * Detects sync words that start within so many symbols of `start`, at any offset up to 0.28 cycles
 * a symbol.
 *
 * An FFT at every time would be too slow, so it takes two steps. A differential correlator, which
 * hardly depends on the offset, picks a few times in a hundred. At each of those, an FFT of the
 * samples times the sync word gives the offset and a coherent score. Other antennas then add their
 * best scores near that time and at that offset. If the antennas have much in common, it searches
 * again with that nulled.
 *
 * \param watches one for each antenna, if this is one search of many in a row
 */
sync_findings search_for_sync(const front_end_tables& tables,
                              const antenna_samples& raw,
                              double start,
                              size_t symbols,
                              band_watch* watches = nullptr);

} // namespace gr::dbicm
