// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <cstdint>
#include <limits>
#include <optional>

namespace gr::dbicm
{

//! A plain integer where one can hold it. On a 32-bit system that ends at 2^31.
inline pmt::pmt_t count_to_pmt(uint64_t count)
{
    constexpr uint64_t most = std::numeric_limits<long>::max();
    return count <= most ? pmt::from_long(static_cast<long>(count)) : pmt::from_uint64(count);
}

//! Nothing, unless it is a whole number of at least 0.
inline std::optional<uint64_t> count_from(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0))
        return pmt::to_uint64(value);
    return std::nullopt;
}

} // namespace gr::dbicm
