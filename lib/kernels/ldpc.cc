// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc.h"

#include "dispatch.h"
#include "shuffle.h"

#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ldpc.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "layer-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

HWY_INLINE bool layer_satisfied(const layer at)
{
    for (size_t lane = 0; lane < at.lanes; lane += step) {
        auto parity = hn::Zero(llr_tag);
        auto smallest = hn::Set(magnitude_tag, 1);
        for (size_t e = 0; e < at.degree; ++e) {
            const auto posterior = at.load(at.edges[e].resting, lane);
            parity = hn::Xor(parity, posterior);
            smallest = hn::Min(smallest, hn::BitCast(magnitude_tag, posterior));
        }
        const auto zero = hn::Zero(llr_tag);
        const auto failed =
            hn::Or(hn::Lt(parity, zero), hn::Eq(hn::BitCast(llr_tag, smallest), zero));
        if (!hn::AllFalse(llr_tag, hn::And(failed, first_lanes(at.lanes - lane))))
            return false;
    }
    return true;
}

//! Overwrites the bit under a hole, in a column rotated as `wrap` says, and returns what it held.
llr_t exchange(const layer at, const ldpc_layout::hole& hole, size_t wrap, llr_t value)
{
    llr_t* column = at.columns + at.edges[hole.edge].column;
    std::swap(column[(hole.lane + at.lanes - wrap) % at.lanes], value);
    mirror(column, at.lanes);
    return value;
}

HWY_INLINE layer open_layer(const ldpc_layout& layout,
                            size_t index,
                            llr_t* posterior,
                            llr_t* gathered)
{
    const size_t first = layout.layer_starts[index];
    layer at{&layout.edges[first], layout.layer_starts[index + 1] - first, layout.lanes, posterior};
    if (!layout.cyclic) {
        posterior[layout.size - 1] = max_posterior; // a certain zero does not move a check
        at.columns = gathered;
        for (size_t e = 0; e < at.degree; ++e)
            gather(posterior,
                   &layout.gathers[(first + e) * at.lanes],
                   gathered + at.edges[e].column,
                   at.lanes);
    }
    return at;
}

//! A layer has at most one hole, and `next` walks through them in order.
const ldpc_layout::hole* take_hole(const ldpc_layout& layout, size_t index, size_t& next)
{
    const bool here = next < layout.holes.size() && layout.holes[next].layer == index;
    return here ? &layout.holes[next++] : nullptr;
}

int take_tallies(const ldpc_layout& layout, llr_t* scratch)
{
    auto* tallies = reinterpret_cast<uint8_t*>(tally_row(scratch, layout.lanes));
    const int total = std::accumulate(tallies, tallies + layout.lanes, 0);
    std::fill_n(tallies, layout.lanes, 0);
    return total;
}

llr_t* gather_area(const ldpc_layout& layout, llr_t* scratch)
{
    return scratch + scratch_rows(layout.max_degree) * padded(layout.lanes);
}

//! The layers of such a code are so short that the work around their loops would count.
bool is_narrow(const ldpc_layout& layout)
{
    return layout.cyclic && layout.lanes == vector_bytes && layout.holes.empty();
}

//! As update_checks, with the lanes known to the compiler.
HWY_NOINLINE HWY_FLATTEN int
update_narrow_checks(const ldpc_layout& layout, llr_t* posterior, llr_t* messages, llr_t* scratch)
{
    const uint32_t* starts = layout.layer_starts.data();
    const ldpc_layout::edge* edges = layout.edges.data();
    const size_t layers = layout.layer_starts.size() - 1;
    int unsatisfied = 0;
    for (size_t first = 0; first < layers; first += UINT8_MAX) {
        for (size_t i = first; i < std::min<size_t>(first + UINT8_MAX, layers); ++i)
            update_layer({edges + starts[i], starts[i + 1] - starts[i], vector_bytes, posterior},
                         messages + starts[i] * vector_bytes,
                         scratch,
                         nullptr);
        unsatisfied += take_tallies(layout, scratch);
    }
    return unsatisfied;
}

} // namespace

HWY_FLATTEN int update_checks(
    const ldpc_layout& layout, llr_t* posterior, llr_t* messages, llr_t* scratch, llr_t* uncut)
{
    int unsatisfied = 0;
    size_t next_hole = 0;
    std::fill_n(tally_row(scratch, layout.lanes), layout.lanes, 0);
    if (is_narrow(layout) && !uncut)
        return update_narrow_checks(layout, posterior, messages, scratch);
    for (size_t index = 0; index + 1 < layout.layer_starts.size(); ++index) {
        const size_t first = layout.layer_starts[index];
        const layer at = open_layer(layout, index, posterior, gather_area(layout, scratch));
        const auto* hole = take_hole(layout, index, next_hole);
        const llr_t hidden =
            hole ? exchange(at, *hole, at.edges[hole->edge].entering.wrap, max_posterior) : 0;

        const size_t row = first * padded(at.lanes);
        update_layer(at, messages + row, scratch, uncut ? uncut + row : nullptr);
        if (index % UINT8_MAX == UINT8_MAX - 1)
            unsatisfied += take_tallies(layout, scratch);

        if (hole)
            exchange(at, *hole, at.lanes, hidden);
        if (!layout.cyclic)
            for (size_t e = 0; e < at.degree; ++e)
                scatter(at.columns + at.edges[e].column,
                        &layout.gathers[(first + e) * at.lanes],
                        posterior,
                        at.lanes);
    }
    return unsatisfied + take_tallies(layout, scratch);
}

//! A check hears the posterior less its last message. So with a posterior of zeros, it hears these.
void answer_negated_inputs(const ldpc_layout& layout, llr_t* messages, llr_t* scratch)
{
    const size_t row = padded(layout.lanes);
    buffer<llr_t> zeros(std::max<size_t>(layout.size, layout.max_degree * (row + vector_bytes)));
    for (size_t index = 0; index + 1 < layout.layer_starts.size(); ++index) {
        const size_t first = layout.layer_starts[index];
        const layer at{&layout.edges[first],
                       layout.layer_starts[index + 1] - first,
                       layout.lanes,
                       zeros.data()};
        listen_to_layer(at, messages + first * row, scratch);
        write_uncut(at, messages + first * row, scratch, messages + first * row);
    }
}

bool satisfies_checks(const ldpc_layout& layout, llr_t* posterior, llr_t* scratch)
{
    size_t next_hole = 0;
    for (size_t index = 0; index + 1 < layout.layer_starts.size(); ++index) {
        const layer at = open_layer(layout, index, posterior, gather_area(layout, scratch));
        const auto* hole = take_hole(layout, index, next_hole);
        const size_t wrap = hole ? at.edges[hole->edge].resting.wrap : 0;
        const llr_t hidden = hole ? exchange(at, *hole, wrap, max_posterior) : 0;
        const bool satisfied = layer_satisfied(at);
        if (hole)
            exchange(at, *hole, wrap, hidden);
        if (!satisfied)
            return false;
    }
    return true;
}

void replace_channel(const ldpc_layout& layout,
                     llr_t* posterior,
                     llr_t* channel,
                     const llr_t* fresh)
{
    for (size_t i = 0; i < layout.size; i += step)
        swap_channel(posterior + i, channel + i, hn::Load(llr_tag, fresh + i));
    if (layout.cyclic)
        for (size_t i = 0; i < layout.size; i += padded(layout.lanes) + vector_bytes)
            mirror(posterior + i, layout.lanes);
}

void write_beliefs(const llr_t* posterior, const llr_t* channel, llr_t* beliefs, size_t size)
{
    const auto certain = hn::Set(llr_tag, certain_llr);
    for (size_t i = 0; i < size; i += step) {
        const auto llr = hn::Load(llr_tag, posterior + i);
        hn::Store(channel ? hn::SaturatedSub(llr, hn::Load(llr_tag, channel + i))
                          : with_sign_of(llr, certain),
                  llr_tag,
                  beliefs + i);
    }
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

HWY_EXPORT(answer_negated_inputs);

namespace
{

//! Calls `visit` with the place of each message, holes included, and the address of its bit.
template <typename Visitor>
void for_each_edge(const ldpc_layout& layout, const Visitor& visit)
{
    const size_t lanes = layout.lanes, row = padded(lanes);
    for (size_t e = 0; e < layout.edges.size(); ++e) {
        if (!layout.cyclic) {
            for (size_t lane = 0; lane < lanes; ++lane)
                visit(e * row + lane, layout.gathers[e * lanes + lane]);
            continue;
        }
        const size_t start = layout.edges[e].resting.start, wrap = layout.edges[e].resting.wrap;
        for (size_t lane = 0; lane < wrap; ++lane)
            visit(e * row + lane, start + lane);
        for (size_t lane = wrap; lane < lanes; ++lane)
            visit(e * row + lane, start + lane - lanes);
    }
}

template <typename Visitor>
void for_each_hole(const ldpc_layout& layout, const Visitor& visit)
{
    for (const ldpc_layout::hole& hole : layout.holes) {
        const size_t e = layout.layer_starts[hole.layer] + hole.edge;
        const auto [start, wrap] = layout.edges[e].resting;
        visit(e * padded(layout.lanes) + hole.lane,
              start + hole.lane - (hole.lane < wrap ? 0 : layout.lanes));
    }
}

} // namespace

size_t ldpc_message_size(const ldpc_layout& layout)
{
    return layout.layer_starts.back() * padded(layout.lanes);
}

size_t ldpc_scratch_size(const ldpc_layout& layout)
{
    const size_t width = padded(layout.lanes);
    return HWY_NAMESPACE::scratch_rows(layout.max_degree) * width +
           layout.max_degree * (width + vector_bytes);
}

DBICM_DISPATCH(
    int,
    update_checks,
    (const ldpc_layout& layout, llr_t* posterior, llr_t* messages, llr_t* scratch, llr_t* uncut),
    (layout, posterior, messages, scratch, uncut))

void sum_messages(const ldpc_layout& layout, const llr_t* messages, int32_t* sums)
{
    for_each_edge(layout,
                  [&](size_t message, size_t address) { sums[address] += messages[message]; });
    for_each_hole(layout,
                  [&](size_t message, size_t address) { sums[address] -= messages[message]; });
}

void flood(const ldpc_layout& layout, const int32_t* totals, llr_t* messages, llr_t* scratch)
{
    for_each_edge(layout, [&](size_t message, size_t address) {
        const int32_t input = totals[address] - messages[message];
        messages[message] =
            static_cast<llr_t>(-std::clamp<int32_t>(input, -certain_llr, certain_llr));
    });
    for_each_hole(layout, [&](size_t message, size_t) { messages[message] = -certain_llr; });
    HWY_DYNAMIC_DISPATCH(answer_negated_inputs)(layout, messages, scratch);
}

DBICM_DISPATCH(bool,
               satisfies_checks,
               (const ldpc_layout& layout, llr_t* posterior, llr_t* scratch),
               (layout, posterior, scratch))
DBICM_DISPATCH(void,
               replace_channel,
               (const ldpc_layout& layout, llr_t* posterior, llr_t* channel, const llr_t* fresh),
               (layout, posterior, channel, fresh))
DBICM_DISPATCH(void,
               write_beliefs,
               (const llr_t* posterior, const llr_t* channel, llr_t* beliefs, size_t size),
               (posterior, channel, beliefs, size))

} // namespace gr::dbicm::kernels
#endif
