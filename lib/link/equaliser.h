// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier.h"

#include <array>

namespace gr::dbicm
{

//! A least-squares fit to the known symbols of recent blocks. It also gives the gain and the noise.
class equaliser
{
public:
    static constexpr ptrdiff_t reach = 3; //!< symbols to either side

    //! Whether a block came through the channel that it has learnt. Its mean power must be 1.
    bool fits(const sample* symbols, const std::vector<known_symbol>& known) const;
    void train(const sample* symbols, const std::vector<known_symbol>& known);

    //! Writes symbols of unit gain.
    void apply(const sample* symbols, size_t count, sample* output) const;

    double noise_power() const { return d_error / (1 - d_error); }

private:
    static constexpr size_t size = 2 * reach + 1;
    //! The normal equations, with their right side as the last column.
    using equations = std::array<std::array<std::complex<double>, size + 1>, size>;

    void solve();

    equations d_equations{};
    double d_count = 0;   //!< of the known symbols in the equations
    double d_error = 0.2; //!< mean squared, of the biased estimate
    std::array<sample, size> d_taps{};
};

} // namespace gr::dbicm
