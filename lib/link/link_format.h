// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/signal_format.h"

namespace gr::dbicm
{

//! What every subframe starts with, in symbols: a sync word and a header.
constexpr size_t sync_symbols = 64;
constexpr size_t header_symbols = 64;
constexpr size_t preamble_symbols = sync_symbols + header_symbols;

//! One scheme's subframe: the preamble, and a few slots with a pilot after every `pilot_spacing`
//! symbols and after the last.
struct subframe_layout {
    uint32_t slot_symbols, subframe_slots, pilot_spacing, frame_slots, fingerprint;
    uint32_t filler_period; //!< filler repeats this many pilots
    //! Whether the symbols have no mean and no favoured axis, whatever the payload. Only then do
    //! a line in the spectrum and unequal I and Q reveal a fault.
    uint32_t circular;

    size_t data_symbols() const { return size_t{subframe_slots} * slot_symbols; }
    size_t pilot_count() const { return (data_symbols() + pilot_spacing - 1) / pilot_spacing; }
    size_t subframe_symbols() const { return preamble_symbols + data_symbols() + pilot_count(); }

    size_t pilot_position(size_t pilot) const
    {
        return preamble_symbols + pilot + std::min((pilot + 1) * pilot_spacing, data_symbols());
    }
};

//! The signal on the air, as docs/link-format.md defines it.
struct link_format {
    static constexpr unsigned packet_version = 1, pattern_version = 2;
    static constexpr size_t pulse_symbols = 16;
    //! Filler before a burst, for the radio to settle, and silence after it, to empty its filters.
    static constexpr size_t guard_symbols = 32;

    explicit link_format(const table_archive& tables)
        : samples_per_symbol(tables.array<double>("samples_per_symbol").at(0)),
          layouts(tables.array<subframe_layout>("layouts")), sync(tables.array<float>("sync")),
          pilots(tables.array<sample>("pilots")), header_mask(tables.array<uint8_t>("header_mask"))
    {
    }

    double samples_per_symbol;
    std::vector<subframe_layout> layouts; //!< one for each scheme
    std::vector<float> sync;
    std::vector<sample> pilots; //!< enough for every layout
    std::vector<uint8_t> header_mask;
};

} // namespace gr::dbicm
