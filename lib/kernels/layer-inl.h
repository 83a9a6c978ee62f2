// SPDX-License-Identifier: GPL-3.0-or-later
// The update of one layer: all its checks listen to their bits, and then they all answer.

// Highway compiles this file once for each instruction set.
#if defined(DBICM_LAYER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DBICM_LAYER_INL_H
#undef DBICM_LAYER_INL_H
#else
#define DBICM_LAYER_INL_H
#endif

#include "check_node-inl.h"
#include "ldpc_layout.h"

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

//! So many vectors of checks go together, to hide latency. Their state must fit the registers.
constexpr size_t group = step == vector_bytes ? 3 : 4;
//! The vectors of a group that share one address. A column's mirror is as long as they are.
constexpr size_t adjacent = std::min(group, vector_bytes / step);

//! One layer's edges, and the memory that their columns live in.
struct layer {
    const ldpc_layout::edge* edges;
    size_t degree;
    size_t lanes;
    llr_t* columns;

    HWY_INLINE const llr_t* find(ldpc_layout::rotation from, size_t lane) const
    {
        return (lane == 0 || lane < from.wrap ? columns + lane : columns + lane - lanes) +
               from.start;
    }

    HWY_INLINE llr_vector load(ldpc_layout::rotation from, size_t lane) const
    {
        return hn::LoadU(llr_tag, find(from, lane));
    }
};

HWY_INLINE void mirror(llr_t* column, size_t lanes)
{
    for (size_t i = 0; i < adjacent * step; i += step)
        hn::StoreU(hn::Load(llr_tag, column + i), llr_tag, column + lanes + i);
}

/*!
 * Scratch rows, each one padded layer wide: the checks' outputs, one row for a column that is met
 * twice, the tallies, and then two for each edge: its old messages, and the sizes of its inputs.
 * Messages have one such row for each edge.
 */
constexpr size_t fixed_rows = check_outputs::fields + 2;

constexpr size_t scratch_rows(size_t degree)
{
    return fixed_rows + 2 * degree;
}

HWY_INLINE llr_t* tally_row(llr_t* scratch, size_t lanes)
{
    return scratch + (fixed_rows - 1) * padded(lanes);
}

//! Replaces each message by its edge's input. Counts odd checks in their lanes' tallies.
template <size_t width>
HWY_INLINE void listen(const layer at,
                       size_t lane,
                       llr_t* HWY_RESTRICT messages,
                       llr_t* HWY_RESTRICT outputs,
                       llr_t* HWY_RESTRICT tallies,
                       uint8_t* HWY_RESTRICT sizes)
{
    const size_t row = padded(at.lanes);
    messages += lane;
    const auto read = [&](ldpc_layout::rotation from, size_t v) HWY_ATTR {
        const llr_t* bits = at.find(from, lane + v / adjacent * adjacent * step);
        const auto input = hn::Sub(hn::LoadU(llr_tag, bits + v % adjacent * step),
                                   hn::Load(llr_tag, messages + v * step));
        hn::Store(input, llr_tag, messages + v * step);
        return input;
    };
    check_inputs heard[width];
    DBICM_UNROLLED
    for (size_t v = 0; v < width; ++v)
        heard[v] = check_inputs(read(at.edges[0].entering, v));
    uint8_t* end = sizes;
    for (size_t e = 1; e < at.degree; ++e, end += width * step) {
        const ldpc_layout::rotation from = at.edges[e].entering;
        messages += row;
        DBICM_UNROLLED
        for (size_t v = 0; v < width; ++v)
            hn::Store(heard[v].add(read(from, v)), magnitude_tag, end + v * step);
    }

    const check_rule rule;
    magnitude_vector doubts[width];
    DBICM_UNROLLED
    for (size_t v = 0; v < width; ++v)
        doubts[v] = rule.no_doubt();
    for (; sizes < end; sizes += width * step) {
        DBICM_UNROLLED
        for (size_t v = 0; v < width; ++v)
            doubts[v] =
                rule.add_doubt(doubts[v], heard[v], hn::Load(magnitude_tag, sizes + v * step));
    }

    DBICM_UNROLLED
    for (size_t v = 0; v < width; ++v, lane += step) {
        rule.finish(heard[v], doubts[v]).store(outputs + check_outputs::fields * lane);
        const auto odd = hn::BroadcastSignBit(heard[v].parity);
        hn::Store(hn::Sub(hn::Load(llr_tag, tallies + lane), odd), llr_tag, tallies + lane);
    }
}

//! Replaces the inputs of the first `edge_count` edges by new messages, and writes their columns.
//! With `mirrors`, it is the layer's last call, is for lane 0, and also writes the mirrors.
template <size_t width, bool mirrors = false>
HWY_INLINE void answer(const layer at,
                       size_t edge_count,
                       size_t lane,
                       llr_t* HWY_RESTRICT messages,
                       const llr_t* outputs)
{
    const size_t row = padded(at.lanes);
    check_outputs checks[width];
    DBICM_UNROLLED
    for (size_t v = 0; v < width; ++v)
        checks[v] = check_outputs::load(outputs + check_outputs::fields * (lane + v * step));
    messages += lane;
    for (size_t e = 0; e < edge_count; ++e, messages += row) {
        llr_t* column = at.columns + lane + at.edges[e].column;
        llr_vector posteriors[width];
        DBICM_UNROLLED
        for (size_t v = 0; v < width; ++v) {
            const auto input = hn::Load(llr_tag, messages + v * step);
            const auto message = checks[v].message_to(input);
            hn::Store(message, llr_tag, messages + v * step);
            hn::Store(posteriors[v] = hn::Add(input, message), llr_tag, column + v * step);
        }
        DBICM_UNROLLED
        for (size_t v = 0; v < (mirrors ? adjacent : 0); ++v)
            hn::StoreU(posteriors[v], llr_tag, column + at.lanes + v * step);
    }
}

//! For an edge whose column an earlier edge has just written. `old` holds its last messages.
HWY_INLINE void
answer_again(const layer at, size_t e, llr_t* messages, const llr_t* old, llr_t* scratch)
{
    llr_t* current = scratch + check_outputs::fields * padded(at.lanes);
    llr_t* column = at.columns + at.edges[e].column;
    const auto limit = hn::Set(llr_tag, max_posterior);
    for (size_t lane = 0; lane < at.lanes; lane += step)
        hn::Store(at.load(at.edges[e].repeated, lane), llr_tag, current + lane);
    for (size_t lane = 0; lane < at.lanes; lane += step) {
        const auto input = hn::Load(llr_tag, messages + lane);
        const auto checks = check_outputs::load(scratch + check_outputs::fields * lane);
        const auto others =
            hn::Sub(hn::Load(llr_tag, current + lane), hn::Load(llr_tag, old + lane));
        const auto sum =
            hn::SaturatedAdd(others, with_sign_of(input, checks.support(magnitude(input))));
        const auto posterior = hn::Clamp(sum, hn::Neg(limit), limit);
        hn::Store(hn::Sub(posterior, others), llr_tag, messages + lane);
        hn::Store(posterior, llr_tag, column + lane);
    }
    mirror(column, at.lanes);
}

//! Between listen() and answer(): each edge's message, whatever room its posterior has.
HWY_INLINE void write_uncut(const layer at, const llr_t* inputs, const llr_t* outputs, llr_t* uncut)
{
    const size_t row = padded(at.lanes);
    for (size_t lane = 0; lane < at.lanes; lane += step) {
        const auto checks = check_outputs::load(outputs + check_outputs::fields * lane);
        for (size_t i = lane; i < at.degree * row; i += row) {
            const auto input = hn::Load(llr_tag, inputs + i);
            hn::Store(with_sign_of(input, checks.support(magnitude(input))), llr_tag, uncut + i);
        }
    }
}

//! Calls `work(width, lane)` for groups of vectors that cover the lanes, the widest first.
template <size_t width = group, typename Work>
HWY_INLINE void for_each_group(size_t lanes, const Work& work, size_t lane = 0)
{
    for (; lane + (width - 1) * step < lanes; lane += width * step)
        work(std::integral_constant<size_t, width>(), lane);
    if constexpr (width > 1)
        for_each_group<width - 1>(lanes, work, lane);
}

HWY_INLINE void listen_to_layer(const layer at, llr_t* messages, llr_t* scratch)
{
    auto* sizes = reinterpret_cast<uint8_t*>(scratch + (fixed_rows + at.degree) * padded(at.lanes));
    for_each_group(at.lanes, [&](auto width, size_t lane) HWY_ATTR {
        listen<width>(at, lane, messages, scratch, tally_row(scratch, at.lanes), sizes);
    });
}

//! Adds 1 to the tally of each lane whose check disagreed with the signs of its inputs.
HWY_INLINE void update_layer(const layer at, llr_t* messages, llr_t* scratch, llr_t* uncut)
{
    const size_t row = padded(at.lanes);
    size_t distinct = at.degree;
    while (at.edges[distinct - 1].repeated.wrap != 0)
        --distinct;
    llr_t* old = scratch + fixed_rows * row;
    for (size_t i = distinct * row; i < at.degree * row; i += step)
        hn::Store(hn::Load(llr_tag, messages + i), llr_tag, old + i);

    listen_to_layer(at, messages, scratch);
    if (uncut)
        write_uncut(at, messages, scratch, uncut);
    const auto answer_group = [&](auto width, size_t lane) HWY_ATTR {
        answer<width>(at, distinct, lane, messages, scratch);
    };
    if (at.lanes >= group * step) {
        for_each_group(at.lanes, answer_group, group * step);
        answer<group, true>(at, distinct, 0, messages, scratch);
    } else if (at.lanes == adjacent * step) {
        answer<adjacent, true>(at, distinct, 0, messages, scratch);
    } else {
        for_each_group(at.lanes, answer_group);
        for (size_t e = 0; e < distinct; ++e)
            mirror(at.columns + at.edges[e].column, at.lanes);
    }
    for (size_t e = distinct; e < at.degree; ++e)
        answer_again(at, e, messages + e * row, old + e * row, scratch);
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
