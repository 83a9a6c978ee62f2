// SPDX-License-Identifier: GPL-3.0-or-later
#include "bch.h"

#include "kernels/shuffle.h"

namespace gr::dbicm
{
namespace
{

constexpr size_t word_bytes = 8, byte_values = 256;

} // namespace

bch_code::bch_code(const table_archive& tables)
    : d_message_bytes(tables.number("bch_message_bytes")),
      d_parity_bits(tables.number("bch_parity_bits")),
      d_correctable(tables.number("bch_correctable")),
      d_byte_remainders(tables.array<remainder>("bch_byte_remainders")),
      d_powers(tables.array<uint32_t>("bch_powers")), d_logarithms(d_powers.size() + 1)
{
    for (uint32_t exponent = 0; exponent < d_powers.size(); ++exponent)
        d_logarithms.at(d_powers[exponent]) = exponent;
    // Each further table is of a byte that has one more byte of zeros after it.
    d_byte_remainders.reserve(word_bytes * byte_values);
    for (size_t i = 0; i < (word_bytes - 1) * byte_values; ++i)
        d_byte_remainders.push_back(with_byte(d_byte_remainders[i], 0));
}

bch_code::remainder bch_code::with_byte(remainder r, uint8_t byte) const
{
    const remainder& step = d_byte_remainders[r[0] >> 56 ^ byte];
    return {(r[0] << 8 | r[1] >> 56) ^ step[0],
            (r[1] << 8 | r[2] >> 56) ^ step[1],
            (r[2] << 8 | r[3] >> 56) ^ step[2],
            r[3] << 8 ^ step[3]};
}

bch_code::remainder bch_code::divide(const uint8_t* message) const
{
    remainder r{};
    size_t i = 0;
    // Eight bytes at a time, since their table look-ups do not depend on each other.
    for (; i + word_bytes <= d_message_bytes; i += word_bytes) {
        const uint64_t top = r[0];
        r = {r[1], r[2], r[3], 0};
        for (size_t j = 0; j < word_bytes; ++j) {
            const size_t after = word_bytes - 1 - j;
            const remainder& step = d_byte_remainders[after * byte_values +
                                                      ((top >> 8 * after & 0xFF) ^ message[i + j])];
            for (size_t w = 0; w < r.size(); ++w)
                r[w] ^= step[w];
        }
    }
    for (; i < d_message_bytes; ++i)
        r = with_byte(r, message[i]);
    return r;
}

void bch_code::encode(const uint8_t* message, uint8_t* bits) const
{
    kernels::unpack_bits(message, bits, d_message_bytes);
    const remainder parity = divide(message);
    for (size_t i = 0; i < d_parity_bits; ++i)
        bits[8 * d_message_bytes + i] = parity[i / 64] >> (63 - i % 64) & 1;
}

uint32_t bch_code::times_power(uint32_t value, size_t exponent) const
{
    return value ? d_powers[(d_logarithms[value] + exponent) % d_powers.size()] : 0;
}

//! Berlekamp and Massey. The result has one coefficient more than there are errors.
std::vector<uint32_t> bch_code::error_locator(const remainder& difference) const
{
    std::vector<uint32_t> syndromes(2 * d_correctable);
    for (size_t i = 0; i < d_parity_bits; ++i)
        if (difference[i / 64] >> (63 - i % 64) & 1)
            for (size_t j = 0; j < syndromes.size(); ++j)
                syndromes[j] ^= times_power(1, (j + 1) * (d_parity_bits - 1 - i));

    std::vector<uint32_t> locator(syndromes.size() + 1), previous = locator;
    locator[0] = previous[0] = 1;
    size_t errors = 0, shift = 1, previous_log = 0;
    for (size_t step = 0; step < syndromes.size(); ++step, ++shift) {
        uint32_t discrepancy = 0;
        for (size_t i = 0; i <= errors; ++i)
            if (locator[i])
                discrepancy ^= times_power(syndromes[step - i], d_logarithms[locator[i]]);
        if (!discrepancy)
            continue;
        const std::vector<uint32_t> before = locator;
        for (size_t i = shift; i < locator.size(); ++i)
            locator[i] ^= times_power(previous[i - shift],
                                      d_logarithms[discrepancy] + d_powers.size() - previous_log);
        if (2 * errors <= step) {
            errors = step + 1 - errors;
            previous = before;
            previous_log = d_logarithms[discrepancy];
            shift = 0;
        }
    }
    locator.resize(errors + 1);
    return locator;
}

bool bch_code::decode(const uint8_t* bits, uint8_t* message) const
{
    kernels::pack_bits(bits, message, d_message_bytes);
    remainder difference = divide(message);
    for (size_t i = 0; i < d_parity_bits; ++i)
        difference[i / 64] ^= uint64_t{bits[8 * d_message_bytes + i]} << (63 - i % 64);
    if (difference == remainder{})
        return true;

    const std::vector<uint32_t> locator = error_locator(difference);
    const size_t errors = locator.size() - 1;
    if (errors > d_correctable)
        return false;

    // Chien's search, from the last bit to the first, on the logarithms of the terms.
    const size_t length = 8 * d_message_bytes + d_parity_bits;
    std::vector<uint32_t> sums(length, 1);
    for (size_t i = 1; i <= errors; ++i)
        for (size_t degree = 0, log = d_logarithms[locator[i]]; locator[i] && degree < length;
             ++degree) {
            sums[degree] ^= d_powers[log];
            log = log < i ? log + d_powers.size() - i : log - i;
        }
    size_t found = 0;
    for (size_t degree = 0; degree < length; ++degree) {
        const size_t bit = length - 1 - degree;
        found += sums[degree] == 0;
        if (sums[degree] == 0 && bit < 8 * d_message_bytes)
            message[bit / 8] ^= 0x80 >> bit % 8;
    }
    return found == errors;
}

} // namespace gr::dbicm
