// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "maths/dsp.h"

namespace gr::dbicm
{

/*!
 * Sets to zero the samples that are not finite, and lone ones far above the recent peak, as a
 * damaged file or a driver's fault gives. In an FFT of floats, the rounding errors of one such
 * sample would cover all the others.
 *
 * Input and output: one antenna's samples, with no delay. How they are cut into calls has no
 * effect.
 */
class spike_blanker
{
public:
    //! Returns the samples themselves, or a copy that lasts until the next call.
    const sample* clean(const sample* samples, size_t count);

private:
    bool is_spike(float size);

    float d_limit = 0;  //!< of I and Q
    float d_peak = 0;   //!< of this window so far
    size_t d_place = 0; //!< in the window
    int d_run = 0;      //!< of samples above the limit
    complex_vector d_copy;
};

} // namespace gr::dbicm
