// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signal_format.h"

#include <gnuradio/dbicm/settings.h>

#include <functional>

namespace gr::dbicm
{

//! The functions of these names in python/dbicm/scheme/decoders.py define them.
enum class visit_order { once, back_and_forth, flooding };

//! A row of that file's table.
struct decoder_rule {
    visit_order order;
    bool hears_earlier, hears_later, hears_itself, is_told_the_truth;
};

class open_window;

//! A user's own order of visits. It is called after each slot, and until a frame's window is empty.
using custom_schedule = std::function<void(open_window&)>;

//! The receiver's settings, checked and with their defaults filled in.
struct schedule {
    schedule(const receiver_settings& settings,
             const signal_format& format,
             bool soft = false,
             custom_schedule custom = {});

    //! Whether a codeword takes priors from the one `distance` slots after it.
    bool hears(int64_t distance) const
    {
        return distance < 0 ? rule.hears_earlier : distance ? rule.hears_later : rule.hears_itself;
    }
    bool revisits() const { return rule.order != visit_order::once; }

    decoder_rule rule;
    custom_schedule custom; //!< in place of the rule's order
    int window;
    int iterations;
    int ldpc_iterations;
    bool adaptive; //!< a visit that stalls may put off the rest of its iterations
    int budget;
    int threads;
    bool soft; //!< whether a codeword keeps its LLRs until it leaves
};

} // namespace gr::dbicm
