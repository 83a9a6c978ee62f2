// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "maths/slow_estimate.h"

namespace gr::dbicm
{

//! The transmitter's IQ imbalance and carrier leak. They come before the channel, so they are
//! undone after it, from symbols that are circular.
class transmitter_faults
{
public:
    //! What the transmitter makes of a symbol.
    sample apply(sample symbol) const { return symbol + d_image * std::conj(symbol) + d_leak; }

    void learn(const sample* symbols, const float* noise_powers, size_t count);
    void undo(wave& symbols, float noise_to_signal) const;

private:
    slow_estimate d_images, d_leaks;
    sample d_image = 0, d_leak = 0;
};

} // namespace gr::dbicm
