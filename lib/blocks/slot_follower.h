// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/stream_decoder.h"

#include <gnuradio/tags.h>

namespace gr::dbicm
{

/*!
 * Feeds a decoder with slots that another synchroniser has found and numbered.
 *
 * A short slot is filled with erasures, a long one is cut, and a missing one is erased. A slot with
 * an unexpected number waits for the next number, which tells a gap from a damaged header.
 *
 * The numbers wrap at a power of two, and frames do not. So after a late start a number does not
 * tell where the frame ends, and the symbols must: most bits of a frame's last slot are known.
 */
class slot_follower
{
public:
    using number = std::optional<uint64_t>; //!< nothing, if a tag's value is no number

    struct listener {
        //! Gets a slot's other tags, just before the decoder gets its symbols.
        std::function<void(std::vector<tag_t>&&)> keep_tags;
        //! Must drain the decoder, and make it go on at this place in a frame.
        std::function<void(int64_t)> restart_at;
    };

    slot_follower(stream_decoder& decoder, bool has_noise_powers, listener owner);

    //! The next symbol starts a slot.
    void begin(number label);
    //! Without noise powers where it should have them, the symbols are erased.
    void write(const sample* symbols,
               const float* noise_powers,
               size_t count,
               std::vector<tag_t>&& tags);
    void finish();
    void reset();

    //! The sender's number for a slot that is in the decoder.
    uint64_t number_of(int64_t slot) const;

private:
    void settle(number next);
    uint64_t likeliest_number(number next) const;
    void deliver(uint64_t label);
    void jump_to(uint64_t label);
    void end_slot();
    void restart_at(int64_t place);

    stream_decoder& d_decoder;
    const listener d_owner;
    const int64_t d_frame_slots;

    // The slot that is arriving.
    bool d_is_held = false;
    number d_label;
    std::vector<sample> d_symbols;
    std::vector<float> d_noise_powers;
    size_t d_filled = 0;
    std::vector<tag_t> d_tags;

    number d_expected;
    //! The decoder's slots since its last restart, where the numbers do not simply count up.
    std::deque<std::pair<int64_t, uint64_t>> d_anchors;
    int64_t d_place = 0; //!< of the next slot in its frame. It passes the end if no tail came.
    bool d_place_is_certain = false;
    bool d_last_looked_like_end = false;
};

} // namespace gr::dbicm
