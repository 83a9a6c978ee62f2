// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_decoder.h"

#include <algorithm>
#include <climits>
#include <map>
#include <utility>

namespace gr::dbicm
{
namespace
{

// An iteration makes progress when it removes this share of the fewest unsatisfied checks so far.
constexpr double progress = 0.03;
// So many iterations in a row without progress are a stall. A hard codeword gets longer visits,
// since each new visit also costs a demapper pass.
constexpr double least_patience = 2.5;
constexpr double patience_growth = 0.2;
// A message of so many nats carries a thousandth of a bit, which no demapper can make use of.
constexpr double silent_message = 0.08;
// A codeword passes long before its LLRs have heard all that they can, so soft output takes so many
// more iterations.
constexpr int ripening_iterations = 5;

//! The share of the checks that have no bit to themselves. The others disagree whenever that bit's
//! sample is wrong, however well decoding goes, so they hide progress.
double telling_share(const ldpc_layout& layout)
{
    if (!layout.cyclic && layout.frames == 1)
        return 1;
    std::map<uint32_t, int> degrees;
    for (const uint32_t bit : layout.gathers)
        ++degrees[bit];
    for (const ldpc_layout::edge& edge : layout.edges)
        ++degrees[edge.column];
    const auto lone = std::count_if(
        degrees.begin(), degrees.end(), [](const auto& column) { return column.second == 1; });
    return std::max(0.25, 1 - lone / (layout.layer_starts.size() - 1.0));
}

} // namespace

ldpc_decoder::ldpc_decoder(const ldpc_layout& layout, bool soft)
    : d_layout(layout), d_progress(1 - progress * telling_share(layout)), d_fresh(layout.size),
      d_channel(layout.size), d_posterior(layout.size),
      d_messages(kernels::ldpc_message_size(layout)), d_scratch(kernels::ldpc_scratch_size(layout)),
      d_uncut_messages(soft ? d_messages.size() : 0), d_lanes(layout.frames)
{
    reset();
}

void ldpc_decoder::reset()
{
    for (auto* values : {&d_fresh, &d_channel, &d_posterior, &d_messages, &d_uncut_messages})
        std::fill(values->begin(), values->end(), 0);
    for (const uint32_t address : d_layout.vacant)
        d_fresh[address] = certain_llr; // a certain zero does not move a check
    for (lane_state& lane : d_lanes)
        lane = {};
    d_unfinished = 0;
    d_ripened = false;
}

void ldpc_decoder::begin_visit(lane_mask lanes, int iterations)
{
    if (d_layout.frames > 1)
        kernels::replace_lane_channels(
            d_layout.size, lanes, d_posterior.data(), d_channel.data(), d_fresh.data());
    else
        kernels::replace_channel(d_layout, d_posterior.data(), d_channel.data(), d_fresh.data());
    for_each_lane(lanes, [&](size_t i) { d_lanes[i].granted += iterations; });
    d_unfinished |= lanes;
}

lane_mask ldpc_decoder::run(lane_mask lanes, int limit, lane_mask until_stalled)
{
    for_each_lane(lanes, [&](size_t i) {
        lane_state& lane = d_lanes[i];
        lane = {{}, lane.granted, lane.earlier_iterations + lane.last.iterations, INT_MAX, 0};
    });
    //! Whether a lane stops after so many more iterations without progress.
    const auto stops = [&](size_t i, int more) {
        const lane_state& lane = d_lanes[i];
        const double patience = least_patience + patience_growth * lane.earlier_iterations;
        return lane.granted <= more || lane.last.iterations + more >= limit ||
               (until_stalled >> i & 1 && lane.idle + more >= patience);
    };
    lane_mask passed = 0;
    for (lane_mask running = lanes; running;) {
        passed |= satisfied(running);
        running &= ~passed;
        for_each_lane(running, [&](size_t i) { running &= ~(lane_mask{stops(i, 0)} << i); });
        if (running)
            iterate(running, !d_uncut_messages.empty() && stops(0, 1));
    }
    for_each_lane(lanes, [&](size_t i) {
        d_lanes[i].last.passed = passed >> i & 1;
        if (d_lanes[i].last.passed || d_lanes[i].granted == 0)
            forgo_iterations(lane_mask{1} << i);
    });
    return passed;
}

void ldpc_decoder::forgo_iterations(lane_mask lanes)
{
    for_each_lane(lanes, [&](size_t i) { d_lanes[i].granted = 0; });
    d_unfinished &= ~lanes;
}

lane_mask ldpc_decoder::silent(lane_mask lanes) const
{
    if (!lanes)
        return 0;
    uint32_t sums[frame_lanes] = {};
    for (size_t row = 0; row < d_messages.size(); row += frame_lanes)
        for (size_t i = 0; i < frame_lanes; ++i)
            sums[i] += std::abs(d_messages[row + i]);
    if (d_layout.frames == 1)
        sums[0] = std::accumulate(sums, sums + frame_lanes, uint32_t{0});
    const double edges = d_layout.layer_starts.back() * (d_layout.lanes / d_layout.frames);
    for_each_lane(lanes, [&](size_t i) {
        lanes &= ~(lane_mask{sums[i] > silent_message * llr_scale * edges} << i);
    });
    return lanes;
}

lane_mask ldpc_decoder::satisfied(lane_mask lanes)
{
    if (d_layout.frames > 1)
        return kernels::satisfied_lanes(d_layout, lanes, d_posterior.data());
    return kernels::satisfies_checks(d_layout, d_posterior.data(), d_scratch.data());
}

void ldpc_decoder::iterate(lane_mask lanes, bool keep_uncut)
{
    int unsatisfied[frame_lanes];
    if (d_layout.frames > 1)
        kernels::update_lanes(
            d_layout, lanes, d_posterior.data(), d_messages.data(), d_scratch.data(), unsatisfied);
    else
        unsatisfied[0] = kernels::update_checks(d_layout,
                                                d_posterior.data(),
                                                d_messages.data(),
                                                d_scratch.data(),
                                                keep_uncut ? d_uncut_messages.data() : nullptr);
    for_each_lane(lanes, [&](size_t i) {
        lane_state& lane = d_lanes[i];
        ++lane.last.iterations;
        --lane.granted;
        lane.last.unsatisfied = unsatisfied[i];
        lane.idle = unsatisfied[i] < d_progress * lane.fewest ? 0 : lane.idle + 1;
        lane.fewest = std::min(lane.fewest, unsatisfied[i]);
    });
}

void ldpc_decoder::ripen()
{
    for (int i = 1; i <= ripening_iterations; ++i)
        iterate(1, i == ripening_iterations);
    // Where one check's message has filled a posterior, that check hears nothing from the others.
    std::vector<int32_t> totals(d_fresh.begin(), d_fresh.end());
    kernels::sum_messages(d_layout, d_uncut_messages.data(), totals.data());
    if (!d_layout.cyclic)
        totals.back() = 2 * certain_llr; // where unused lanes point
    kernels::flood(d_layout, totals.data(), d_uncut_messages.data(), d_scratch.data());
}

void ldpc_decoder::extrinsic_llrs(const std::vector<uint32_t>& addresses, float* llrs)
{
    if (last_run(0).passed && !std::exchange(d_ripened, true))
        ripen();
    std::vector<int32_t> sums(d_layout.size);
    kernels::sum_messages(d_layout, d_uncut_messages.data(), sums.data());
    for (const uint32_t address : addresses)
        *llrs++ = sums[address] / llr_scale;
}

void ldpc_decoder::write_beliefs(lane_mask lanes, lane_mask passed, llr_t* beliefs) const
{
    if (d_layout.frames > 1)
        kernels::write_lane_beliefs(
            d_layout.size, lanes, passed, d_posterior.data(), d_channel.data(), beliefs);
    else
        kernels::write_beliefs(
            d_posterior.data(), passed ? nullptr : d_channel.data(), beliefs, d_layout.size);
}

} // namespace gr::dbicm
