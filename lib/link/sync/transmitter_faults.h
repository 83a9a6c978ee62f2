// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/symbols.h"
#include "maths/constant_estimate.h"

namespace gr::dbicm
{

/*!
 * Estimates and removes the transmitter's IQ imbalance and carrier leak.
 *
 * Random symbols have no mean and no mean square. So the mean of the received ones is the leak, and
 * their mean square gives the image. Both faults come before the channel, and are undone after it.
 *
 * Input and output: data symbols at unit gain.
 */
class transmitter_faults
{
public:
    //! What the transmitter makes of a symbol.
    sample apply(sample symbol) const { return symbol + d_image * std::conj(symbol) + d_leak; }

    void learn(const kernels::symbol_sums& sums);
    void undo(complex_vector& symbols, float noise_to_signal) const;

    bool are_absent() const { return d_image == 0.0f && d_leak == 0.0f; }
    sample image() const { return d_image; }
    sample leak() const { return d_leak; }

private:
    constant_estimate d_images, d_leaks;
    sample d_image = 0, d_leak = 0;
};

} // namespace gr::dbicm
