// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/demap.h"

#include <array>

namespace gr::dbicm
{

//! What a transmitter that compresses does to a symbol, on average: a gain that depends on its
//! radius. It is a polynomial, which python/dbicm/link/compression.py fits.
struct gain_curve {
    using sample = kernels::sample;

    std::array<sample, 4> terms{1}; //!< the constant first

    sample at(float radius) const
    {
        return terms[0] + radius * (terms[1] + radius * (terms[2] + radius * terms[3]));
    }

    bool is_flat() const { return terms == gain_curve().terms; }
};

} // namespace gr::dbicm
