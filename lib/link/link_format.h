// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/signal_format.h"

namespace gr::dbicm
{

/*!
 * The layout on the air, as docs/link-format.md defines it. A block is a sync word, a header, and
 * the symbols of a few slots with a pilot after every `pilot_spacing` of them and after the last.
 */
struct link_format {
    static constexpr unsigned version = 1;
    static constexpr size_t sync_symbols = 64;
    static constexpr size_t header_symbols = 64;
    static constexpr size_t lead_symbols = sync_symbols + header_symbols;
    static constexpr size_t pulse_symbols = 16;

    explicit link_format(const table_archive& tables)
        : slot_symbols(tables.number("slot_symbols")), block_slots(tables.number("block_slots")),
          pilot_spacing(tables.number("pilot_spacing")),
          samples_per_symbol(tables.number("samples_per_symbol")),
          frame_slots(tables.number("frame_slots")), fingerprint(tables.number("fingerprint")),
          sync(tables.array<float>("sync")), pilots(tables.array<sample>("pilots")),
          header_mask(tables.array<uint8_t>("header_mask"))
    {
    }

    size_t data_symbols() const { return block_slots * slot_symbols; }
    size_t pilot_count() const { return (data_symbols() + pilot_spacing - 1) / pilot_spacing; }
    size_t block_symbols() const { return lead_symbols + data_symbols() + pilot_count(); }

    size_t pilot_position(size_t pilot) const
    {
        return lead_symbols + pilot + std::min((pilot + 1) * pilot_spacing, data_symbols());
    }

    size_t slot_symbols, block_slots, pilot_spacing, samples_per_symbol;
    unsigned frame_slots, fingerprint;
    std::vector<float> sync;
    std::vector<sample> pilots; //!< also the filler; there are at least pilot_count()
    std::vector<uint8_t> header_mask;
};

} // namespace gr::dbicm
