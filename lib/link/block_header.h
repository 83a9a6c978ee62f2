// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_format.h"

#include <optional>

namespace gr::dbicm
{

struct block_header {
    unsigned version;
    unsigned fingerprint;
    unsigned place;      //!< of the block's first slot in its frame
    unsigned last_slots; //!< in a block that ends a burst, how many slots it holds; otherwise 0
};

//! The sync word and the coded header.
std::vector<sample> lead_of(const block_header& header, const link_format& format);

//! Takes the header's symbols at the right phase and any gain. Gives nothing if the CRC fails.
std::optional<block_header> decode_header(const sample* symbols, const link_format& format);

} // namespace gr::dbicm
