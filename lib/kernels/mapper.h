// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demap.h"

namespace gr::dbicm::kernels
{

//! Bits come one a byte, in a row of `count` for each label bit, the most significant first.
struct mapping {
    const uint8_t* const* bits;
    int bit_count;
    const uint8_t* scrambler; //!< its rows follow each other
    size_t count;
    const sample* points;
};

//! Scrambles the bits, and gives each label its point.
void map_labels(const mapping& job, sample* symbols);

} // namespace gr::dbicm::kernels
