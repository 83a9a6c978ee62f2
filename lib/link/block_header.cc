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

//! For each content of the shift register, the code's two bits: that of I, then that of Q.
const auto code_bits = [] {
    std::array<uint8_t, 2 * states> table{};
    for (unsigned shift_register = 0; shift_register < table.size(); ++shift_register)
        for (const unsigned generator : generators)
            table[shift_register] = table[shift_register] << 1 |
                                    std::bitset<memory + 1>(shift_register & generator).count() % 2;
    return table;
}();

sample symbol_of(unsigned bits, size_t step, const link_format& format)
{
    const auto level = [&](size_t axis) {
        const unsigned bit = bits >> (1 - axis) & 1;
        return bit ^ format.header_mask[2 * step + axis] ? -0.70710678f : 0.70710678f;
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
        float fits[4];
        for (unsigned bits = 0; bits < 4; ++bits) {
            const sample sent = symbol_of(bits, step, format);
            fits[bits] = symbols[step].real() * sent.real() + symbols[step].imag() * sent.imag();
        }
        const auto score = [&](unsigned shift_register) {
            return paths[shift_register >> 1].score + fits[code_bits[shift_register]];
        };
        for (unsigned state = 0; state < states; ++state) {
            const unsigned best = state + states * (score(state + states) > score(state));
            next[state] = {score(best), paths[best >> 1].bits << 1 | (state & 1)};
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
        symbols.push_back(
            symbol_of(code_bits[bits >> (steps - 1 - step) & (2 * states - 1)], step, format));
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
