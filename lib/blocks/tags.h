// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <algorithm>
#include <optional>

namespace gr::dbicm
{

//! On a codeword: end the frame after it. On a symbol: this is the last of a frame or burst.
inline const pmt::pmt_t& end_key()
{
    static const pmt::pmt_t key = pmt::intern("dbicm_end");
    return key;
}

//! On a symbol: a slot starts here, and the value is its place in the frame.
inline const pmt::pmt_t& slot_key()
{
    static const pmt::pmt_t key = pmt::intern("dbicm_slot");
    return key;
}

//! Removes the tags with this key, and returns the first of them.
inline std::optional<tag_t> extract(std::vector<tag_t>& tags, const pmt::pmt_t& key)
{
    const auto found = std::stable_partition(
        tags.begin(), tags.end(), [&](const tag_t& tag) { return !pmt::eq(tag.key, key); });
    const auto first = found == tags.end() ? std::nullopt : std::optional(*found);
    tags.erase(found, tags.end());
    return first;
}

} // namespace gr::dbicm
