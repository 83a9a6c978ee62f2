// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc.h"

#include "shuffle.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ldpc.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "check_node-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

//! One layer's edges, and the memory that their columns live in.
struct layer {
    const ldpc_layout::edge* edges;
    size_t degree;
    size_t lanes;
    llr_t* columns;

    HWY_INLINE llr_vector load(ldpc_layout::rotation from, size_t lane) const
    {
        const llr_t* base = lane < from.wrap ? columns + lane : columns + lane - lanes;
        return hn::LoadU(llr_tag, base + from.start);
    }
};

HWY_INLINE void mirror(llr_t* column, size_t lanes)
{
    hn::StoreU(hn::Load(llr_tag, column), llr_tag, column + lanes);
}

/*!
 * Scratch rows, each one padded layer wide: the checks' outputs, one row for a column that is met
 * twice, and then the posteriors as the layer found them. Those, and the messages, are stored a
 * vector of checks at a time, so edge e of the vector at `lane` is at lane * degree + e * step.
 */
constexpr size_t fixed_rows = check_outputs::fields + 1;

HWY_INLINE int summarise_checks(const layer at, const llr_t* messages, llr_t* HWY_RESTRICT scratch)
{
    llr_t* found = scratch + fixed_rows * padded(at.lanes);
    const box_plus combine;
    size_t unsatisfied = 0;
    for (size_t lane = 0; lane < at.lanes; lane += step) {
        const auto input = [&](size_t e) HWY_ATTR {
            const auto posterior = at.load(at.edges[e].entering, lane);
            hn::Store(posterior, llr_tag, found + e * step);
            return hn::SaturatedSub(posterior, hn::Load(llr_tag, messages + e * step));
        };
        check_inputs inputs(input(0), at.degree > 1 ? input(1) : hn::Set(llr_tag, certain_llr));
#pragma GCC unroll 2
        for (size_t e = 2; e < at.degree; ++e)
            inputs.add(input(e), combine);
        inputs.finish(combine).store(scratch + check_outputs::fields * lane);
        const bool whole = lane + step <= at.lanes;
        unsatisfied += hn::CountTrue(
            llr_tag,
            HWY_LIKELY(whole) ? inputs.odd() : hn::And(inputs.odd(), first_lanes(at.lanes - lane)));
        found += at.degree * step;
        messages += at.degree * step;
    }
    return static_cast<int>(unsatisfied);
}

//! `found` is the posterior as the checks saw it, and `before` is the one that they add to.
HWY_INLINE llr_vector answer(const check_outputs& outputs,
                             llr_vector found,
                             llr_vector before,
                             llr_t* message)
{
    const auto old = hn::Load(llr_tag, message);
    const auto after =
        hn::SaturatedAdd(before, hn::Sub(outputs.to(hn::SaturatedSub(found, old)), old));
    // Keep only what saturation let through, so that the posterior stays the exact sum of the
    // channel and the messages. Otherwise confident bits erode.
    hn::Store(hn::Add(old, hn::Sub(after, before)), llr_tag, message);
    return after;
}

HWY_INLINE void answer_bits(const layer at, llr_t* messages, llr_t* scratch)
{
    llr_t* current = scratch + check_outputs::fields * padded(at.lanes);
    const llr_t* found = scratch + fixed_rows * padded(at.lanes);
    size_t distinct = at.degree;
    while (at.edges[distinct - 1].repeated.wrap != 0)
        --distinct;

    for (size_t lane = 0; lane < at.lanes; lane += step) {
        const auto outputs = check_outputs::load(scratch + check_outputs::fields * lane);
#pragma GCC unroll 2
        for (size_t e = 0, place = lane * at.degree; e < distinct; ++e, place += step) {
            const auto before = hn::Load(llr_tag, found + place);
            hn::Store(answer(outputs, before, before, messages + place),
                      llr_tag,
                      at.columns + lane + at.edges[e].column);
        }
    }
    for (size_t e = 0; e < distinct; ++e)
        mirror(at.columns + at.edges[e].column, at.lanes);

    for (size_t e = distinct; e < at.degree; ++e) {
        llr_t* column = at.columns + at.edges[e].column;
        for (size_t lane = 0; lane < at.lanes; lane += step)
            hn::Store(at.load(at.edges[e].repeated, lane), llr_tag, current + lane);
        for (size_t lane = 0; lane < at.lanes; lane += step) {
            const size_t place = lane * at.degree + e * step;
            const auto outputs = check_outputs::load(scratch + check_outputs::fields * lane);
            const auto before = hn::Load(llr_tag, current + lane);
            hn::Store(answer(outputs, hn::Load(llr_tag, found + place), before, messages + place),
                      llr_tag,
                      column + lane);
        }
        mirror(column, at.lanes);
    }
}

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

layer open_layer(const ldpc_layout& layout, size_t index, llr_t* posterior, llr_t* gathered)
{
    const size_t first = layout.layer_starts[index];
    layer at{&layout.edges[first], layout.layer_starts[index + 1] - first, layout.lanes, posterior};
    if (!layout.cyclic) {
        posterior[layout.size - 1] = certain_llr; // a certain zero does not move a check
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

llr_t* gather_area(const ldpc_layout& layout, llr_t* scratch)
{
    return scratch + (fixed_rows + layout.max_degree) * padded(layout.lanes);
}

} // namespace

int update_checks(const ldpc_layout& layout, llr_t* posterior, llr_t* messages, llr_t* scratch)
{
    int unsatisfied = 0;
    size_t next_hole = 0;
    for (size_t index = 0; index + 1 < layout.layer_starts.size(); ++index) {
        const size_t first = layout.layer_starts[index];
        const layer at = open_layer(layout, index, posterior, gather_area(layout, scratch));
        const auto* hole = take_hole(layout, index, next_hole);
        const llr_t hidden =
            hole ? exchange(at, *hole, at.edges[hole->edge].entering.wrap, certain_llr) : 0;

        unsatisfied += summarise_checks(at, messages + first * padded(at.lanes), scratch);
        answer_bits(at, messages + first * padded(at.lanes), scratch);

        if (hole)
            exchange(at, *hole, at.lanes, hidden);
        if (!layout.cyclic)
            for (size_t e = 0; e < at.degree; ++e)
                scatter(at.columns + at.edges[e].column,
                        &layout.gathers[(first + e) * at.lanes],
                        posterior,
                        at.lanes);
    }
    return unsatisfied;
}

bool satisfies_checks(const ldpc_layout& layout, llr_t* posterior, llr_t* scratch)
{
    size_t next_hole = 0;
    for (size_t index = 0; index + 1 < layout.layer_starts.size(); ++index) {
        const layer at = open_layer(layout, index, posterior, gather_area(layout, scratch));
        const auto* hole = take_hole(layout, index, next_hole);
        const size_t wrap = hole ? at.edges[hole->edge].resting.wrap : 0;
        const llr_t hidden = hole ? exchange(at, *hole, wrap, certain_llr) : 0;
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
    for (size_t i = 0; i < layout.size; i += step) {
        const auto old = hn::Load(llr_tag, channel + i);
        const auto before = hn::Load(llr_tag, posterior + i);
        const auto after = hn::SaturatedAdd(before, hn::Sub(hn::Load(llr_tag, fresh + i), old));
        hn::Store(after, llr_tag, posterior + i);
        hn::Store(hn::Add(old, hn::Sub(after, before)), llr_tag, channel + i);
    }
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

HWY_EXPORT(update_checks);
HWY_EXPORT(satisfies_checks);
HWY_EXPORT(replace_channel);
HWY_EXPORT(write_beliefs);

size_t ldpc_message_size(const ldpc_layout& layout)
{
    return layout.edges.size() * padded(layout.lanes);
}

size_t ldpc_scratch_size(const ldpc_layout& layout)
{
    const size_t width = padded(layout.lanes);
    return (HWY_NAMESPACE::fixed_rows + layout.max_degree) * width +
           layout.max_degree * (width + vector_bytes);
}

int update_checks(const ldpc_layout& layout, llr_t* posterior, llr_t* messages, llr_t* scratch)
{
    return HWY_DYNAMIC_DISPATCH(update_checks)(layout, posterior, messages, scratch);
}

bool satisfies_checks(const ldpc_layout& layout, llr_t* posterior, llr_t* scratch)
{
    return HWY_DYNAMIC_DISPATCH(satisfies_checks)(layout, posterior, scratch);
}

void replace_channel(const ldpc_layout& layout,
                     llr_t* posterior,
                     llr_t* channel,
                     const llr_t* fresh)
{
    HWY_DYNAMIC_DISPATCH(replace_channel)(layout, posterior, channel, fresh);
}

void write_beliefs(const llr_t* posterior, const llr_t* channel, llr_t* beliefs, size_t size)
{
    HWY_DYNAMIC_DISPATCH(write_beliefs)(posterior, channel, beliefs, size);
}

} // namespace gr::dbicm::kernels
#endif
