// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_encoder.h"

#include <bitset>

namespace gr::dbicm
{
namespace
{

void add_bits(const uint8_t* __restrict from, uint8_t* __restrict to, size_t count)
{
    for (size_t i = 0; i < count; ++i)
        to[i] ^= from[i];
}

} // namespace

ldpc_encoder::ldpc_encoder(const table_archive& tables)
    : d_n(tables.number("n")), d_k(tables.number("k")),
      d_information_runs(tables.array<run>("information_runs")),
      d_syndrome_runs(tables.array<run>("syndrome_runs")),
      d_step_checks(tables.array<uint32_t>("step_checks")),
      d_step_starts(tables.array<uint32_t>("step_starts")),
      d_step_bits(tables.array<uint32_t>("step_bits")), d_pivots(tables.array<uint32_t>("pivots")),
      d_gap_bits(tables.array<uint32_t>("gap_bits")),
      d_gap_solver(tables.array<uint64_t>("gap_solver")), d_syndrome(d_step_checks.size()),
      d_residual((d_step_checks.size() - d_pivots.size() + 63) / 64),
      d_accumulates(is_accumulator())
{
}

//! As in DVB-S2: the parity bits are consecutive, and each adds one check to the bit before it.
bool ldpc_encoder::is_accumulator() const
{
    for (size_t step = 1; step < d_pivots.size(); ++step)
        if (d_step_starts[step] != step - 1 || d_step_starts[step + 1] != step ||
            d_step_bits[step - 1] != d_pivots[step - 1] || d_pivots[step] != d_pivots[0] + step)
            return false;
    return d_pivots.size() > 1;
}

void ldpc_encoder::encode(const uint8_t* information, uint8_t* codeword)
{
    for (const run& r : d_information_runs)
        std::copy_n(information + r.from, r.length, codeword + r.to);
    std::fill(d_syndrome.begin(), d_syndrome.end(), 0);
    for (const run& r : d_syndrome_runs)
        add_bits(information + r.from, &d_syndrome[r.to], r.length);

    for (const uint32_t bit : d_gap_bits)
        codeword[bit] = 0;
    substitute(codeword);
    if (!d_gap_bits.empty()) {
        solve_gap(codeword);
        substitute(codeword);
    }
}

uint8_t ldpc_encoder::check_sum(size_t step, const uint8_t* codeword) const
{
    uint8_t sum = d_syndrome[d_step_checks[step]];
    for (uint32_t i = d_step_starts[step]; i < d_step_starts[step + 1]; ++i)
        sum ^= codeword[d_step_bits[i]];
    return sum;
}

void ldpc_encoder::substitute(uint8_t* __restrict codeword) const
{
    if (d_accumulates) { // a running sum in a register need not wait for each store
        uint8_t sum = 0;
        uint8_t* parity = codeword + d_pivots[0];
        for (size_t step = 0; step < d_pivots.size(); ++step)
            parity[step] = sum ^= d_syndrome[d_step_checks[step]];
        return;
    }
    for (size_t step = 0; step < d_pivots.size(); ++step)
        codeword[d_pivots[step]] = check_sum(step, codeword);
}

void ldpc_encoder::solve_gap(uint8_t* codeword)
{
    std::fill(d_residual.begin(), d_residual.end(), 0);
    for (size_t i = 0; d_pivots.size() + i < d_step_checks.size(); ++i)
        d_residual[i / 64] |= uint64_t{check_sum(d_pivots.size() + i, codeword)} << (i % 64);
    const uint64_t* row = d_gap_solver.data();
    for (const uint32_t bit : d_gap_bits) {
        uint64_t products = 0;
        for (const uint64_t word : d_residual)
            products ^= word & *row++;
        codeword[bit] = std::bitset<64>(products).count() & 1;
    }
}

} // namespace gr::dbicm
