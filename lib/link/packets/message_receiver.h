// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bch.h"
#include "engine/stream_decoder.h"

namespace gr::dbicm
{

//! One scheme's way from the symbols of blocks to the messages of codewords.
class message_receiver
{
public:
    //! Gets each codeword's message, or null if the outer code finds it damaged.
    using sink = std::function<void(const uint8_t* message, size_t size)>;

    message_receiver(const table_archive& engine,
                     const table_archive& link,
                     const receiver_settings& settings,
                     sink output)
        : d_outer_code(link), d_message(d_outer_code.message_bytes()),
          d_decoder(engine, settings, [this, output](const codeword_report&, const uint8_t* bits) {
              const bool intact = d_outer_code.decode(bits, d_message.data());
              output(intact ? d_message.data() : nullptr, d_message.size());
          })
    {
    }

    //! The next symbols start this slot of a frame.
    void begin_block(unsigned place)
    {
        const signal_format& format = d_decoder.format();
        if (d_decoder.missing_symbols() == format.slot_symbols &&
            d_decoder.slot_number() % format.frame_slots == place)
            return;
        d_decoder.finish();
        d_decoder.seek(place);
    }

    void write(const sample* symbols, const float* noise_powers, size_t count)
    {
        for (size_t done = 0; done < count;)
            done += d_decoder.write(symbols + done, count - done, noise_powers + done);
    }

    void finish() { d_decoder.finish(); }

private:
    const bch_code d_outer_code;
    std::vector<uint8_t> d_message;
    stream_decoder d_decoder;
};

} // namespace gr::dbicm
