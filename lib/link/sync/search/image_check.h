// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link_format.h"
#include "link/sync/tuner.h"

namespace gr::dbicm
{

/*!
 * Whether a preamble that was found is only an image of a far stronger signal.
 *
 * A signal's sidelobes and aliases carry its sync word too, up to half a pulse early or late. With
 * little noise they pass every other test. So this strips the sync word from the unfiltered samples
 * at each such time, and looks in their spectrum for a line at any frequency.
 *
 * \param time           of the preamble's first symbol, in samples
 * \param preamble_power in the samples' units
 */
bool is_image(const link_format& format,
              raw_samples raw,
              double samples_per_symbol,
              double time,
              double preamble_power);

} // namespace gr::dbicm
