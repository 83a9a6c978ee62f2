// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/schedule.h"

#include <gnuradio/dbicm/receiver.h>

namespace gr::dbicm
{

//! A custom schedule that is also told the index of the window's oldest codeword in the stream.
using indexed_schedule = std::function<void(open_window&, uint64_t)>;

//! As receiver::make(). If the schedule throws, the block logs that and ends.
receiver::sptr make_custom_receiver(const std::string& tables,
                                    std::optional<float> noise_power,
                                    const receiver_settings& settings,
                                    bool packed,
                                    bool noise_input,
                                    const std::string& slot_tag,
                                    indexed_schedule custom);

} // namespace gr::dbicm
