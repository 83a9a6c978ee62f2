// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_header.h"

#include <array>
#include <bitset>

namespace gr::dbicm
{
namespace
{

// 42 bits of fields, 16 of CRC and 6 zeros, through the rate-1/2 code of constraint length 7.
constexpr int memory = 6;
constexpr unsigned states = 1 << memory;
constexpr unsigned generators[2] = {0117, 0155}; // the newest bit is the least significant
constexpr size_t steps = link_format::header_symbols;

uint64_t crc16(uint64_t fields)
{
    unsigned crc = 0xFFFF;
    for (int bit = 41; bit >= 0; --bit)
        crc = (crc << 1 & 0xFFFF) ^ ((crc >> 15 ^ fields >> bit) & 1 ? 0x1021 : 0);
    return crc;
}

sample symbol_of(unsigned shift_register, size_t step, const link_format& format)
{
    const auto level = [&](size_t axis) {
        const size_t ones = std::bitset<memory + 1>(shift_register & generators[axis]).count();
        return (ones + format.header_mask[2 * step + axis]) % 2 ? -0.70710678f : 0.70710678f;
    };
    return {level(0), level(1)};
}

uint64_t viterbi(const sample* symbols, const link_format& format)
{
    struct path {
        float score;
        uint64_t bits;
    };
    std::array<path, states> paths, next;
    paths.fill({-INFINITY, 0});
    paths[0].score = 0;
    for (size_t step = 0; step < steps; ++step) {
        next.fill({-INFINITY, 0});
        for (unsigned shift_register = 0; shift_register < 2 * states; ++shift_register) {
            const path& from = paths[shift_register >> 1];
            const sample sent = symbol_of(shift_register, step, format);
            const float score = from.score + symbols[step].real() * sent.real() +
                                symbols[step].imag() * sent.imag();
            if (score > next[shift_register % states].score)
                next[shift_register % states] = {score, from.bits << 1 | (shift_register & 1)};
        }
        paths = next;
    }
    return paths[0].bits;
}

} // namespace

std::vector<sample> lead_of(const block_header& header, const link_format& format)
{
    const uint64_t fields = uint64_t{header.version} << 40 | uint64_t{header.fingerprint} << 28 |
                            header.place << 8 | header.last_slots;
    const uint64_t bits = (fields << 16 | crc16(fields)) << memory;
    std::vector<sample> symbols(format.sync.begin(), format.sync.end());
    for (size_t step = 0; step < steps; ++step)
        symbols.push_back(symbol_of(bits >> (steps - 1 - step) & (2 * states - 1), step, format));
    return symbols;
}

std::optional<block_header> decode_header(const sample* symbols, const link_format& format)
{
    const uint64_t bits = viterbi(symbols, format) >> memory;
    const uint64_t fields = bits >> 16;
    if (crc16(fields) != (bits & 0xFFFF))
        return std::nullopt;
    const auto field = [&](int shift, int width) {
        return static_cast<unsigned>(fields >> shift) & ((1u << width) - 1);
    };
    return block_header{field(40, 2), field(28, 12), field(8, 20), field(0, 8)};
}

} // namespace gr::dbicm
