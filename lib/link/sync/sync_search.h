// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end_tables.h"
#include "tuner.h"

namespace gr::dbicm
{

//! Something that looks like a sync word.
struct sighting {
    double time; //!< of its first symbol
    double frequency;
    float share; //!< of the received energy, that the sync word explains
};

//! How many symbols after a sync word's start it takes to sight it.
constexpr size_t sighting_symbols = sync_symbols + 16;

//! The likeliest sync words that start within so many symbols of `start`, in order.
std::vector<sighting>
search_for_sync(const front_end_tables& tables, raw_samples raw, double start, size_t symbols);

} // namespace gr::dbicm
