// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/table_archive.h"

#include <array>

namespace gr::dbicm
{

//! The outer code: a shortened binary BCH code, whose message is whole bytes.
class bch_code
{
public:
    explicit bch_code(const table_archive& tables);

    size_t message_bytes() const { return d_message_bytes; }

    //! Writes the message and the parity, one bit a byte.
    void encode(const uint8_t* message, uint8_t* bits) const;

    //! Returns false if there are more errors than it can correct.
    bool decode(const uint8_t* bits, uint8_t* message) const;

private:
    //! A polynomial below the generator's degree, with its highest coefficient in the top bit.
    using remainder = std::array<uint64_t, 4>;

    remainder with_byte(remainder r, uint8_t byte) const;
    remainder divide(const uint8_t* message) const;
    std::vector<uint32_t> error_locator(const remainder& difference) const;
    uint32_t times_power(uint32_t value, size_t exponent) const;

    size_t d_message_bytes, d_parity_bits, d_correctable;
    std::vector<remainder> d_byte_remainders;
    std::vector<uint32_t> d_powers, d_logarithms;
};

} // namespace gr::dbicm
