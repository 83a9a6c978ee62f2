// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signal_format.h"

namespace gr::dbicm
{

//! Carries out the plan of python/dbicm/codes/encoding.py. Bits are one a byte.
class ldpc_encoder
{
public:
    explicit ldpc_encoder(const table_archive& tables);

    size_t n() const { return d_n; }
    size_t k() const { return d_k; }
    void encode(const uint8_t* information, uint8_t* codeword);

private:
    bool is_accumulator() const;
    uint8_t check_sum(size_t step, const uint8_t* codeword) const;
    void substitute(uint8_t* codeword) const;
    void solve_gap(uint8_t* codeword);

    size_t d_n, d_k;
    std::vector<run> d_information_runs; //!< information bit to codeword bit
    std::vector<run> d_syndrome_runs;    //!< information bit to check
    std::vector<uint32_t> d_step_checks; //!< the checks with a pivot, then the others
    std::vector<uint32_t> d_step_starts;
    std::vector<uint32_t> d_step_bits; //!< each check's parity bits, less its pivot
    std::vector<uint32_t> d_pivots;
    std::vector<uint32_t> d_gap_bits;
    std::vector<uint64_t> d_gap_solver;

    std::vector<uint8_t> d_syndrome;
    std::vector<uint64_t> d_residual;
    bool d_accumulates;
};

} // namespace gr::dbicm
