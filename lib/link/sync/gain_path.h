// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "maths/smoother.h"

// The complex gain at a subframe's known symbols, as measured or as smoothed.
namespace gr::dbicm
{

using gain_path = std::vector<smoother::measurement>;

//! While the gain changes slowly, so many measurements in a row are smoothed as one.
constexpr size_t merged_measurements = 4;

//! Scales them to a mean power of 1, as a smoother needs. Returns the power that they had.
double normalise(gain_path& measurements);

//! Whether they have no deep fade, in which the phase would jump.
bool is_steady(const gain_path& gains);

//! The weighted mean of each `merged_measurements` in a row, which must be normalised.
gain_path merged(const gain_path& measurements);

//! Gives the places their gains, on straight lines through those of a coarser path.
void interpolate(const gain_path& coarse, gain_path& places);

} // namespace gr::dbicm
