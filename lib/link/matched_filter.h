// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_format.h"

namespace gr::dbicm
{

//! The root-raised-cosine filter, evaluated at any time between samples.
class matched_filter
{
public:
    explicit matched_filter(const table_archive& tables)
        : d_taps(link_format::pulse_symbols * tables.number("samples_per_symbol")),
          d_bank(tables.array<quad>("filter_bank")), d_phases(2 * d_bank.size() / d_taps - 1)
    {
    }

    //! It reads half a pulse to either side of `time`.
    sample at(const sample* samples, double time) const
    {
        const auto whole = static_cast<ptrdiff_t>(time);
        const auto phase = static_cast<ptrdiff_t>((time - whole) * d_phases + 0.5);
        const sample* inputs = samples + whole + 1 - d_taps / 2;
        const quad* taps = &d_bank[phase * d_taps / 2];
        // The unaligned dot product of VOLK 2.5 crashes on unaligned input with AVX2.
        quad sums[4] = {};
        for (ptrdiff_t i = 0; i < d_taps / 2; i += 4)
            for (ptrdiff_t j = 0; j < 4; ++j) {
                quad pair;
                std::memcpy(&pair, inputs + 2 * (i + j), sizeof(pair));
                sums[j] += pair * taps[i + j];
            }
        const quad sum = sums[0] + sums[1] + (sums[2] + sums[3]);
        return {sum[0] + sum[2], sum[1] + sum[3]};
    }

private:
    using quad = float __attribute__((vector_size(16)));

    ptrdiff_t d_taps;
    std::vector<quad> d_bank; //!< each tap twice, for I and for Q
    ptrdiff_t d_phases;
};

//! a times the conjugate of b, without the handling of infinities that makes operator* slow.
inline sample correlate(sample a, sample b)
{
    return {a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag()};
}

inline sample phasor(double cycles)
{
    return std::polar(1.0f, static_cast<float>(2 * M_PI * (cycles - std::floor(cycles))));
}

} // namespace gr::dbicm
