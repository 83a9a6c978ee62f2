// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interference/notch_filter.h"
#include "multipath_profile.h"

// What the stages show of themselves on request. docs/diagnostics.md explains each field.
namespace gr::dbicm
{

struct stage_estimates {
    bool acquired, preamble_detected;
    std::optional<double> timing_error;
    double clock_error, frequency_drift, blanked_share;
    std::vector<std::pair<double, sample>> paths, gains; //!< each with its time in symbols
    std::vector<notch_filter::notch> notches;
    sample dc_offset, receiver_image, transmitter_image, carrier_leak;
};

enum class lock_loss { end_of_burst, signal_gone, other_scheme, end_of_input };

inline const char* name_of(lock_loss reason)
{
    constexpr const char* names[] = {
        "end of burst", "no preamble and no pilots", "other scheme", "end of input"};
    return names[static_cast<int>(reason)];
}

} // namespace gr::dbicm
