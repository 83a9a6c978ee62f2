// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sounding.h"
#include "sync_search.h"

// What a receiver that knows nothing yet can learn from one block.
namespace gr::dbicm
{

struct found_lead {
    header_reading reading;
    double time;
    double frequency;
    bool mirrored;
    double snr; //!< of the sync word
};

//! How many symbols after a sighting's start it takes to examine it.
constexpr size_t examined_symbols = lead_symbols + 48;

//! Equalises a sighted lead by its sync word, and reads its header either way round.
std::optional<found_lead>
examine(const front_end_tables& tables, raw_samples raw, const sighting& sighted);

struct first_fit {
    echo_profile echoes;
    lead_fit lead;
};

//! Finds the paths of an unknown channel, with the strongest at the fit's delay.
first_fit fit_first_lead(const front_end_tables& tables,
                         const sounding& lead,
                         const std::vector<sample>& known);

struct oscillator_errors {
    double clock; //!< as a share of the symbol's period
    double clock_deviation;
    double frequency;
};

//! From the pilots of a block's equalised halves, whose lead is on time.
oscillator_errors search_oscillators(const front_end_tables& tables,
                                     const block_layout& layout,
                                     const wave& equalised,
                                     const std::vector<float>& damage);

//! The largest error of the clock that is searched.
constexpr double widest_clock_error = 500e-6;

} // namespace gr::dbicm
