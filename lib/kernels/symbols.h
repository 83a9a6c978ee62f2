// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demap.h"

// The passes over a subframe's equalised symbols.
namespace gr::dbicm::kernels
{

//! The data symbols between two pilots.
struct gain_run {
    size_t count;
    sample gain, step; //!< at the first symbol, and from each to the next
    float noise;       //!< before the division
};

struct gain_division {
    float least_power;   //!< is added to the gain's, so that none is 0
    float interference;  //!< the residual ISI, as a share of a symbol's power
    float most_restored; //!< of the share that blanking took
};

/*!
 * Divides symbols by their gain, and gives each its noise power. Blanking shrinks a symbol, which
 * is undone, and leaves ISI in it. The input has a pilot after each run, which the output has not.
 */
void divide_by_gains(const sample* equalised,
                     const float* blanked_shares,
                     const gain_run* runs,
                     size_t run_count,
                     gain_division settings,
                     sample* symbols,
                     float* noise_powers);

//! Sums over symbols x with noise powers n, weighted by w = 1 / (1 + n) or by its square.
struct symbol_sums {
    float weight; //!< of w
    sample value; //!< of w x
    float squared_weight;
    sample square; //!< of w^2 x^2
    float power;   //!< of w^2 |x|^2
    float noise;   //!< of w^2 n
};

symbol_sums sum_symbols(const sample* symbols, const float* noise_powers, size_t count);

} // namespace gr::dbicm::kernels
