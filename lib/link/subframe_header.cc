// SPDX-License-Identifier: GPL-3.0-or-later
#include "subframe_header.h"

#include "walsh_sum.h"

#include <algorithm>
#include <bitset>

namespace gr::dbicm
{
namespace
{

// 42 bits of fields, 16 of CRC and 6 zeros, through the rate-1/2 code of constraint length 7.
constexpr int field_bits = 42;
constexpr int memory = 6;
constexpr unsigned states = 1 << memory;
constexpr unsigned generators[2] = {0117, 0155}; // the newest bit is the least significant
constexpr size_t steps = header_symbols;
constexpr int place_shift = 8;

// Differences of log-likelihood that noise alone next to never makes.
constexpr float decisive = 14;
// Trying every header of a scheme takes 2 to the power of its unknown bits.
constexpr size_t most_unknown_bits = 14;

uint64_t crc16(uint64_t fields)
{
    unsigned crc = 0xFFFF;
    for (int bit = field_bits - 1; bit >= 0; --bit)
        crc = (crc << 1 & 0xFFFF) ^ ((crc >> 15 ^ fields >> bit) & 1 ? 0x1021 : 0);
    return crc;
}

uint64_t fields_of(const subframe_header& header)
{
    return uint64_t{header.version} << 40 | uint64_t{header.fingerprint} << 28 |
           header.place << place_shift | header.last_slots;
}

subframe_header header_of(uint64_t fields)
{
    const auto field = [&](int shift, int width) {
        return static_cast<unsigned>(fields >> shift) & ((1u << width) - 1);
    };
    return {field(40, 2), field(28, 12), field(place_shift, 20), field(0, 8)};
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

using codeword = std::array<uint8_t, 2 * steps>;

codeword encode(uint64_t fields)
{
    const uint64_t bits = (fields << 16 | crc16(fields)) << memory;
    codeword coded;
    for (size_t step = 0; step < steps; ++step) {
        const unsigned pair = code_bits[bits >> (steps - 1 - step) & (2 * states - 1)];
        coded[2 * step] = pair >> 1;
        coded[2 * step + 1] = pair & 1;
    }
    return coded;
}

//! Half the LLR of each coded bit, so that a signed sum of them is a log-likelihood.
using soft_word = std::array<float, 2 * steps>;

soft_word unmasked(const header_llrs& llrs, const link_format& format)
{
    soft_word soft;
    for (size_t i = 0; i < soft.size(); ++i)
        soft[i] =
            (i % 2 ? llrs[i / 2].imag() : llrs[i / 2].real()) * (0.5f - format.header_mask[i]);
    return soft;
}

struct guess {
    float score = -INFINITY;
    uint64_t bits = 0;
};

guess viterbi(const soft_word& soft)
{
    std::array<guess, states> paths, next;
    paths[0].score = 0;
    for (size_t step = 0; step < steps; ++step) {
        const float i = soft[2 * step], q = soft[2 * step + 1];
        const float fits[4] = {i + q, i - q, q - i, -i - q};
        const auto score = [&](unsigned shift_register) {
            return paths[shift_register >> 1].score + fits[code_bits[shift_register]];
        };
        for (unsigned state = 0; state < states; ++state) {
            const unsigned best = state + states * (score(state + states) > score(state));
            next[state] = {score(best), paths[best >> 1].bits << 1 | (state & 1)};
        }
        paths = next;
    }
    return {paths[0].score, paths[0].bits >> memory};
}

std::vector<uint64_t> unknown_bits(const subframe_layout& layout, unsigned version)
{
    std::vector<uint64_t> bits;
    const uint64_t places = uint64_t{layout.frame_slots}
                            << (version == link_format::pattern_version);
    for (uint64_t bit = 1; bit < places; bit *= 2)
        bits.push_back(bit << place_shift);
    for (uint64_t bit = 1; bit <= layout.subframe_slots && bits.size() < most_unknown_bits;
         bit *= 2)
        bits.push_back(bit);
    return bits;
}

//! The most that a header can score, if its first `shared` coded bits are those of `coded`.
float highest_score(const soft_word& soft, const codeword& coded, size_t shared)
{
    float score = 0;
    for (size_t i = 0; i < soft.size(); ++i)
        score += i < shared ? static_cast<float>(1 - 2 * coded[i]) * soft[i] : std::abs(soft[i]);
    return score;
}

//! How many coded bits are sent before the first that these unknown bits of the fields can change.
size_t coded_bits_before(const std::vector<uint64_t>& unknown)
{
    const uint64_t first = *std::max_element(unknown.begin(), unknown.end());
    size_t count = 0;
    for (uint64_t bit = uint64_t{1} << (field_bits - 1); bit > first; bit /= 2)
        count += 2;
    return count;
}

//! The CRC and the code are linear, so one Walsh-Hadamard transform scores all of these headers.
//! It may give nothing where none scores above `least`.
guess likeliest_of(const soft_word& soft,
                   const subframe_layout& layout,
                   unsigned version,
                   float least)
{
    const std::vector<uint64_t> unknown = unknown_bits(layout, version);
    if (unknown.size() > most_unknown_bits)
        return {};
    const uint64_t known = fields_of({version, layout.fingerprint, 0, 0});
    const codeword base = encode(known);
    // These headers all begin alike, which rules out most noise and most other schemes.
    if (highest_score(soft, base, coded_bits_before(unknown)) < least)
        return {};
    std::array<size_t, 2 * steps> flipped_by{};
    for (size_t b = 0; b < unknown.size(); ++b) {
        const codeword coded = encode(known | unknown[b]);
        for (size_t i = 0; i < coded.size(); ++i)
            flipped_by[i] |= static_cast<size_t>(coded[i] ^ base[i]) << b;
    }
    walsh_sum sum(unknown.size());
    for (size_t i = 0; i < soft.size(); ++i)
        sum.add(flipped_by[i], base[i] ? -soft[i] : soft[i]);
    const std::vector<float> scores = std::move(sum).values();

    guess best;
    for (size_t choice = 0; choice < scores.size(); ++choice) {
        if (scores[choice] <= best.score)
            continue;
        uint64_t fields = known;
        for (size_t b = 0; b < unknown.size(); ++b)
            fields |= (choice >> b & 1) * unknown[b];
        if (header_of(fields).fits(layout))
            best = {scores[choice], fields};
    }
    return best;
}

//! Gives nothing unless a header scores above `least`.
std::optional<header_reading> read(const soft_word& soft, float least, const link_format& format)
{
    const guess path = viterbi(soft);
    if (!(path.score > least))
        return std::nullopt;
    if (crc16(path.bits >> 16) == (path.bits & 0xFFFF))
        return header_reading{header_of(path.bits >> 16), true};
    guess best{std::max(least, path.score - decisive), 0};
    for (const subframe_layout& layout : format.layouts)
        for (const unsigned version : {link_format::packet_version, link_format::pattern_version})
            if (const guess found = likeliest_of(soft, layout, version, best.score);
                found.score > best.score)
                best = found;
    return best.bits ? std::optional(header_reading{header_of(best.bits), false}) : std::nullopt;
}

} // namespace

bool subframe_header::fits(const subframe_layout& layout) const
{
    return (version == link_format::packet_version || is_pattern()) &&
           fingerprint == layout.fingerprint && slot() < layout.frame_slots &&
           last_slots <= layout.subframe_slots;
}

std::optional<size_t> subframe_header::scheme(const link_format& format) const
{
    for (size_t index = 0; index < format.layouts.size(); ++index)
        if (fits(format.layouts[index]))
            return index;
    return std::nullopt;
}

subframe_header subframe_header::following(const subframe_layout& layout) const
{
    if (is_pattern() && !is_bicm_turn())
        return {version, fingerprint, place + 1, last_slots};
    const unsigned next = (slot() + layout.subframe_slots) % layout.frame_slots;
    return {version, fingerprint, is_pattern() ? 2 * next : next, 0};
}

std::vector<sample> preamble_of(const subframe_header& header, const link_format& format)
{
    const codeword coded = encode(fields_of(header));
    const auto level = [&](size_t i) {
        return 0.70710678f * static_cast<float>(1 - 2 * (coded[i] ^ format.header_mask[i]));
    };
    std::vector<sample> symbols(preamble_symbols);
    std::copy(format.sync.begin(), format.sync.end(), symbols.begin());
    for (size_t step = 0; step < steps; ++step)
        symbols[format.sync.size() + step] = {level(2 * step), level(2 * step + 1)};
    return symbols;
}

std::optional<header_reading> read_header(const header_llrs& llrs, const link_format& format)
{
    return read(unmasked(llrs, format), decisive, format);
}

subframe_header
confirm_header(const header_llrs& llrs, const subframe_header& expected, const link_format& format)
{
    const soft_word soft = unmasked(llrs, format);
    const codeword coded = encode(fields_of(expected));
    const float score = highest_score(soft, coded, coded.size());
    if (highest_score(soft, coded, 0) <= score + decisive)
        return expected;
    const auto reading = read(soft, score + decisive, format);
    return reading ? reading->header : expected;
}

} // namespace gr::dbicm
