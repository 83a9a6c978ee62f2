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

//! Marks the `srcid` of a tag that remembers its bit.
inline const pmt::pmt_t& bit_mark()
{
    static const pmt::pmt_t mark = pmt::intern("dbicm_bit");
    return mark;
}

/*!
 * A payload bit has no symbol of its own, so a tag travels on its codeword's first one. Its place
 * in the codeword goes with it in `srcid`, which blocks pass on and do not act upon.
 */
inline void remember_bit(tag_t& tag, size_t bit)
{
    tag.srcid = pmt::make_tuple(bit_mark(), pmt::from_uint64(bit), tag.srcid);
}

//! Undoes remember_bit(). It returns nothing for a tag that joined the stream after the encoder.
inline std::optional<size_t> recall_bit(tag_t& tag)
{
    const pmt::pmt_t note = tag.srcid;
    if (!note || !pmt::is_tuple(note) || pmt::length(note) != 3 ||
        !pmt::eq(pmt::tuple_ref(note, 0), bit_mark()))
        return std::nullopt;
    tag.srcid = pmt::tuple_ref(note, 2);
    return pmt::to_uint64(pmt::tuple_ref(note, 1));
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
