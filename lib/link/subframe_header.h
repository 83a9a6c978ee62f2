// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_format.h"

#include <array>
#include <optional>

namespace gr::dbicm
{

struct subframe_header {
    unsigned version;
    unsigned fingerprint;
    //! Of the subframe's first slot in its frame. The test pattern doubles it, and adds 1 for BICM.
    unsigned place;
    unsigned
        last_slots; //!< in the subframe that ends a signal, how many slots it holds; otherwise 0

    bool is_pattern() const { return version == link_format::pattern_version; }
    bool is_bicm_turn() const { return is_pattern() && place % 2 == 1; }
    unsigned slot() const { return is_pattern() ? place / 2 : place; }
    bool ends_burst() const { return last_slots > 0 && is_pattern() == is_bicm_turn(); }

    bool fits(const subframe_layout& layout) const;

    //! The scheme that could have sent it, as an index into the format's layouts.
    std::optional<size_t> scheme(const link_format& format) const;

    //! What the next subframe most likely has.
    subframe_header following(const subframe_layout& layout) const;
};

//! The sync word and the coded header.
std::vector<sample> preamble_of(const subframe_header& header, const link_format& format);

//! For each symbol of a header, the LLRs of its I and Q.
using header_llrs = std::array<sample, header_symbols>;

struct header_reading {
    subframe_header header;
    bool verified; //!< by its CRC. Otherwise it is only the likeliest that our schemes can send.
};

//! Gives nothing if no header fits nearly as well as the best path through the code.
std::optional<header_reading> read_header(const header_llrs& llrs, const link_format& format);

//! Gives `expected`, unless another header is far likelier.
subframe_header
confirm_header(const header_llrs& llrs, const subframe_header& expected, const link_format& format);

} // namespace gr::dbicm
