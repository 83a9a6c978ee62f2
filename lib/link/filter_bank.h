// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/table_archive.h"
#include "kernels/filters.h"

namespace gr::dbicm
{

//! One that python/dbicm/link/filters.py has made.
inline kernels::filter_bank read_filter_bank(const table_archive& tables, const std::string& name)
{
    const auto weights = tables.array<float>(name);
    const size_t taps = tables.number(name + "_taps");
    return {taps, weights.size() / (2 * taps) - 1, {weights.begin(), weights.end()}};
}

} // namespace gr::dbicm
