// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_decoder.h"

#include <algorithm>
#include <climits>
#include <map>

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

//! The share of the checks that have no bit to themselves. The others disagree whenever that bit's
//! sample is wrong, however well decoding goes, so they hide progress.
double telling_share(const ldpc_layout& layout)
{
    if (!layout.cyclic)
        return 1;
    std::map<uint32_t, int> degrees;
    for (const ldpc_layout::edge& edge : layout.edges)
        ++degrees[edge.column];
    const auto lone = std::count_if(
        degrees.begin(), degrees.end(), [](const auto& column) { return column.second == 1; });
    return std::max(0.25, 1 - lone / (layout.layer_starts.size() - 1.0));
}

} // namespace

ldpc_decoder::ldpc_decoder(const ldpc_layout& layout)
    : d_layout(layout), d_progress(1 - progress * telling_share(layout)), d_fresh(layout.size),
      d_channel(layout.size), d_posterior(layout.size),
      d_messages(kernels::ldpc_message_size(layout)), d_scratch(kernels::ldpc_scratch_size(layout))
{
    for (const uint32_t address : layout.vacant)
        d_fresh[address] = certain_llr; // a certain zero does not move a check
}

void ldpc_decoder::reset()
{
    for (auto* values : {&d_channel, &d_posterior, &d_messages})
        std::fill(values->begin(), values->end(), 0);
    d_iterations = 0;
}

ldpc_decoder::outcome ldpc_decoder::decode(int max_iterations, bool until_stalled)
{
    kernels::replace_channel(d_layout, d_posterior.data(), d_channel.data(), d_fresh.data());
    outcome result{false, 0, 0};
    const double patience = least_patience + patience_growth * d_iterations;
    int fewest = INT_MAX;
    int idle = 0;
    while (!(result.passed =
                 kernels::satisfies_checks(d_layout, d_posterior.data(), d_scratch.data()))) {
        if (result.iterations == max_iterations || (until_stalled && idle >= patience))
            break;
        result.unsatisfied = kernels::update_checks(
            d_layout, d_posterior.data(), d_messages.data(), d_scratch.data());
        ++result.iterations;
        idle = result.unsatisfied < d_progress * fewest ? 0 : idle + 1;
        fewest = std::min(fewest, result.unsatisfied);
    }
    d_iterations += result.iterations;
    return result;
}

void ldpc_decoder::write_beliefs(bool passed, llr_t* beliefs) const
{
    kernels::write_beliefs(
        d_posterior.data(), passed ? nullptr : d_channel.data(), beliefs, d_layout.size);
}

} // namespace gr::dbicm
