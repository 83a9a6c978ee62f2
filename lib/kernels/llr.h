// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::dbicm
{

//! ln P(0)/P(1), in steps of 1 / llr_scale.
using llr_t = int8_t;

constexpr float llr_scale = 6;
constexpr llr_t certain_llr = 127;
constexpr llr_t max_message = 63;
//! A posterior less a message must fit an llr_t. If that saturated, confident bits would erode.
constexpr llr_t max_posterior = certain_llr - max_message;
//! Below max_message, so that one check can overrule an impulse.
constexpr llr_t max_channel_llr = 56;

} // namespace gr::dbicm
