// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bch.h"
#include "engine/ldpc_encoder.h"
#include "engine/slot_modulator.h"
#include "link/subframe_shaper.h"

namespace gr::dbicm
{

//! One scheme's way from the messages of codewords to samples.
class message_sender
{
public:
    message_sender(const table_archive& engine, const table_archive& link);

    size_t message_bytes() const { return d_outer_code.message_bytes(); }
    double subframe_samples() const { return d_framer.subframe_samples(); }

    //! The samples that the slots of an unfinished subframe will make.
    double waiting_samples() const
    {
        return subframe_samples() * d_slots.size() / d_framer.layout().data_symbols();
    }

    //! \param last whether the burst ends with it
    void send(const uint8_t* message, bool last, const subframe_shaper::sink& output);

    void set_amplitude(float amplitude) { d_framer.set_amplitude(amplitude); }

    //! Drops a burst that is under way.
    void reset();

private:
    const bch_code d_outer_code;
    ldpc_encoder d_encoder;
    slot_modulator d_modulator;
    subframe_shaper d_framer;
    std::vector<uint8_t> d_bits, d_codeword;
    std::vector<sample> d_slots;
    unsigned d_place = 0;
};

} // namespace gr::dbicm
