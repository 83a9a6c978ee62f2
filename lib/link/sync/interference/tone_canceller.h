// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/maths/dsp.h"

namespace gr::dbicm
{

/*!
 * Subtracts the few strongest tones, down to about 22 dB below the signal. Returns whether there
 * were any.
 *
 * It finds each as a peak of an FFT of `count` samples from `first`, mixes it to DC, smooths its
 * amplitude and phase, and subtracts that. A notch would take more of the signal with it.
 *
 * Input and output: the oversampled signal.
 */
bool cancel_tones(complex_vector& oversampled, size_t first, size_t count);

} // namespace gr::dbicm
