// SPDX-License-Identifier: GPL-3.0-or-later
#include "message_sender.h"

namespace gr::dbicm
{

message_sender::message_sender(const table_archive& engine, const table_archive& link)
    : d_outer_code(link), d_encoder(engine), d_modulator(engine), d_framer(link),
      d_bits(d_encoder.k()), d_codeword(d_encoder.n())
{
}

void message_sender::send(const uint8_t* message, bool last, const subframe_shaper::sink& output)
{
    d_outer_code.encode(message, d_bits.data());
    d_encoder.encode(d_bits.data(), d_codeword.data());
    const slot_modulator::sink slots = [this](size_t count) {
        d_slots.resize(d_slots.size() + count);
        return d_slots.data() + d_slots.size() - count;
    };
    d_modulator.push(d_codeword.data(), slots);
    if (last)
        d_modulator.finish(slots);

    const subframe_layout& layout = d_framer.layout();
    while (d_slots.size() >= (last ? 1 : layout.data_symbols())) {
        const size_t count = std::min(d_slots.size(), layout.data_symbols());
        const bool ends = last && count == d_slots.size();
        const auto last_slots = static_cast<unsigned>(ends ? count / layout.slot_symbols : 0);
        const subframe_header header{
            link_format::packet_version, layout.fingerprint, d_place, last_slots};
        d_framer.send(header, d_slots.data(), count, output);
        d_slots.erase(d_slots.begin(), d_slots.begin() + count);
        d_place = ends ? 0 : header.following(layout).place;
    }
}

void message_sender::reset()
{
    d_modulator.reset();
    d_framer.reset();
    d_slots.clear();
    d_place = 0;
}

} // namespace gr::dbicm
