// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "matched_filter.h"

// Frequency and phase, from the known symbols of one block.
namespace gr::dbicm
{

struct known_symbol {
    size_t position;
    sample value;
};

//! What frequency is left, in cycles a symbol. It must be under half a cycle from pilot to pilot.
double residual_frequency(const sample* symbols, const link_format& format);

//! Undoes that frequency and the phase's wander, from `margin` before the block to as far after it.
void correct_phase(sample* symbols,
                   ptrdiff_t margin,
                   const std::vector<known_symbol>& known,
                   double frequency,
                   double noise_power);

} // namespace gr::dbicm
