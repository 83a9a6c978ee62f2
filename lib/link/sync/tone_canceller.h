// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "maths/waves.h"

namespace gr::dbicm
{

/*!
 * Subtracts the few strongest tones, down to about 22 dB below the signal. A notch would take more
 * of the signal with it. Returns whether there were any.
 * \param searched how many halves at the start may be searched for tones
 */
bool cancel_tones(wave& halves, size_t searched);

} // namespace gr::dbicm
