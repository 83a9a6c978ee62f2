// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "maths/waves.h"

namespace gr::dbicm
{

//! Subtracts the few strongest tones, down to about 22 dB below the signal. A notch would take
//! more of the signal with it.
class tone_canceller
{
public:
    /*!
     * Returns whether there were any. Once it has found none for a while, it only looks now and
     * then.
     * \param searched how many halves at the start may be searched for tones
     * \param suspicious whether the noise has just risen
     */
    bool cancel(wave& halves, size_t searched, bool suspicious);

private:
    size_t d_quiet_blocks = 0;
};

} // namespace gr::dbicm
