// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/noise.h"
#include "table_archive.h"

#include <algorithm>

namespace gr::dbicm
{

using kernels::sample;

//! What both ends know about slots and frames.
struct signal_format {
    explicit signal_format(const table_archive& tables)
        : n(tables.number("n")), k(tables.number("k")), slot_symbols(tables.number("slot_symbols")),
          frame_slots(tables.number("frame_slots")), delays(tables.array<int32_t>("delays")),
          max_delay(*std::max_element(delays.begin(), delays.end())),
          points(tables.array<sample>("points")), scrambler(tables.array<uint8_t>("scrambler"))
    {
    }

    int label_bits() const { return static_cast<int>(delays.size()); }

    //! Codewords are numbered by their first slot. The numbers in between stand for known zeros.
    bool is_fill(int64_t codeword) const
    {
        return codeword < 0 || codeword % frame_slots >= frame_slots - max_delay;
    }

    //! How many bits of a sub-block are not padding.
    size_t filled(int label_bit, size_t sent_bits) const
    {
        return std::min(slot_symbols, sent_bits - std::min(sent_bits, label_bit * slot_symbols));
    }

    size_t n;
    size_t k;
    size_t slot_symbols;
    int frame_slots;
    std::vector<int32_t> delays;
    int max_delay;
    std::vector<sample> points;
    std::vector<uint8_t> scrambler; //!< one bit for each position of the interleaved codeword
};

//! Bits that are consecutive in two orders.
struct run {
    uint32_t from, to, length;
};

} // namespace gr::dbicm
