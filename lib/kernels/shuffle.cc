// SPDX-License-Identifier: GPL-3.0-or-later
#include "shuffle.h"

#include <cstring>

namespace gr::dbicm::kernels
{
namespace
{

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
              "the tables and the bit packing assume it");

// Multiplying by this moves bit 0 of byte i to bit 63 - i, and bit 7 - i of a byte to bit 8 i + 7.
constexpr uint64_t diagonal = 0x8040201008040201;
constexpr uint64_t low_bits = 0x0101010101010101;

} // namespace

// Memory operations bound both loops, so whatever is consecutive moves in whole words.

void gather(const void* from, const uint32_t* addresses, void* to, size_t count)
{
    const auto* source = static_cast<const uint8_t*>(from);
    auto* target = static_cast<uint8_t*>(to);
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        uint64_t bytes = 0;
        for (size_t j = 0; j < 8; ++j)
            bytes |= uint64_t{source[addresses[i + j]]} << 8 * j;
        std::memcpy(target + i, &bytes, sizeof(bytes));
    }
    for (; i < count; ++i)
        target[i] = source[addresses[i]];
}

void scatter(const void* from, const uint32_t* addresses, void* to, size_t count)
{
    const auto* source = static_cast<const uint8_t*>(from);
    auto* target = static_cast<uint8_t*>(to);
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        uint64_t bytes, pairs[4];
        std::memcpy(&bytes, source + i, sizeof(bytes));
        for (size_t j = 0; j < 4; ++j)
            std::memcpy(&pairs[j], addresses + i + 2 * j, sizeof(pairs[j]));
        for (const uint64_t pair : pairs) {
            target[static_cast<uint32_t>(pair)] = static_cast<uint8_t>(bytes);
            target[pair >> 32] = static_cast<uint8_t>(bytes >> 8);
            bytes >>= 16;
        }
    }
    for (; i < count; ++i)
        target[addresses[i]] = source[i];
}

void pack_bits(const uint8_t* bits, uint8_t* bytes, size_t byte_count)
{
    for (size_t i = 0; i < byte_count; ++i) {
        uint64_t word;
        std::memcpy(&word, bits + 8 * i, sizeof(word));
        bytes[i] = static_cast<uint8_t>(word * diagonal >> 56);
    }
}

void unpack_bits(const uint8_t* bytes, uint8_t* bits, size_t byte_count)
{
    for (size_t i = 0; i < byte_count; ++i) {
        const uint64_t word = (bytes[i] * diagonal >> 7) & low_bits;
        std::memcpy(bits + 8 * i, &word, sizeof(word));
    }
}

} // namespace gr::dbicm::kernels
