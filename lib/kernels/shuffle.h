// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

// Moves of single bytes. No instruction set gathers bytes, so these are scalar.
namespace gr::dbicm::kernels
{

//! to[i] = from[addresses[i]]
void gather(const void* from, const uint32_t* addresses, void* to, size_t count);

//! to[addresses[i]] = from[i]
void scatter(const void* from, const uint32_t* addresses, void* to, size_t count);

//! Eight bits a byte, the first in the most significant place.
void pack_bits(const uint8_t* bits, uint8_t* bytes, size_t byte_count);
void unpack_bits(const uint8_t* bytes, uint8_t* bits, size_t byte_count);

} // namespace gr::dbicm::kernels
