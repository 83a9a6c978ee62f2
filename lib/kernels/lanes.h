// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "buffer.h"
#include "ldpc_layout.h"
#include "llr.h"

#include <functional>
#include <numeric>

// The kernels of ldpc.h, for codewords that lie side by side: one in each lane of a vector. Each
// leaves the lanes that are not `active` exactly as they are.
namespace gr::dbicm
{

constexpr size_t frame_lanes = vector_bytes;

//! Bit i stands for lane i. A lone stream is lane 0.
using lane_mask = uint64_t;

inline lane_mask any_of(const std::vector<lane_mask>& masks)
{
    return std::accumulate(masks.begin(), masks.end(), lane_mask{0}, std::bit_or());
}

template <typename Visitor>
void for_each_lane(lane_mask lanes, const Visitor& visit)
{
    for (; lanes; lanes &= lanes - 1)
        visit(static_cast<size_t>(__builtin_ctzll(lanes)));
}

namespace kernels
{

//! Gives each lane's count of checks that disagreed with the signs of their inputs.
void update_lanes(const ldpc_layout& layout,
                  lane_mask active,
                  llr_t* posterior,
                  llr_t* messages,
                  llr_t* scratch,
                  int* unsatisfied);

lane_mask satisfied_lanes(const ldpc_layout& layout, lane_mask active, const llr_t* posterior);

void replace_lane_channels(
    size_t size, lane_mask active, llr_t* posterior, llr_t* channel, const llr_t* fresh);

//! Those that have passed become certain.
void write_lane_beliefs(size_t size,
                        lane_mask active,
                        lane_mask passed,
                        const llr_t* posterior,
                        const llr_t* channel,
                        llr_t* beliefs);

} // namespace kernels
} // namespace gr::dbicm
