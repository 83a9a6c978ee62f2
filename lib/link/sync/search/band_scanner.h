// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "acquisition.h"

namespace gr::dbicm
{

/*!
 * Searches a wide band for our preambles.
 *
 * One long FFT cuts the band into overlapping channels, and each gets the sync word search. So it
 * finds a signal that is no stronger than the noise, and ignores other stations.
 *
 * Input: a frame of each antenna's samples. Output: the strongest verified preamble.
 */
class band_scanner
{
public:
    explicit band_scanner(const table_archive& tables);

    //! The samples that it looks at together, and how far apart such frames start.
    size_t frame() const { return d_frame; }
    size_t hop() const;

    struct findings {
        //! The strongest of our preambles. Its time is in the frame's samples.
        std::optional<found_preamble> preamble;
        bool other_scheme = false;
    };

    findings scan(const antenna_samples& frames) const;

private:
    size_t searched_symbols() const;

    const front_end_tables d_channel;
    const size_t d_frame, d_channel_bins;
    const double d_range; //!< to either side, in symbol rates
};

} // namespace gr::dbicm
