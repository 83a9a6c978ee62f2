// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bch.h"
#include "engine/stream_decoder.h"
#include "link/warped_constellation.h"
#include "packet_stream.h"

namespace gr::dbicm
{

//! One scheme's way from the symbols of subframes to the messages of codewords.
class message_receiver
{
public:
    //! Gets each codeword's message, or null if the outer code finds it damaged.
    using sink = std::function<void(
        const uint8_t* message, size_t size, const arrival&, const codeword_report&)>;

    message_receiver(const table_archive& engine,
                     const table_archive& link,
                     const receiver_settings& settings,
                     sink output);

    //! The next symbols start this slot of a frame.
    void begin_subframe(unsigned place, const arrival& subframe, const gain_curve& compression);

    void write(const sample* symbols, const float* noise_powers, size_t count);
    void finish() { d_decoder.finish(); }

private:
    void read(const codeword_report& report, const uint8_t* bits);

    const bch_code d_outer_code;
    const sink d_output;
    std::vector<uint8_t> d_message;
    std::deque<std::pair<int64_t, arrival>>
        d_subframes; //!< in the window, each with its first slot
    std::optional<warped_constellation> d_warped;
    std::vector<sample> d_straight;
    stream_decoder d_decoder;
};

} // namespace gr::dbicm
