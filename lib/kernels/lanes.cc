// SPDX-License-Identifier: GPL-3.0-or-later
#include "lanes.h"

#include "dispatch.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lanes.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "check_node-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

//! So many vectors go together, to hide latency.
constexpr size_t group = step == frame_lanes ? 1 : 2;
//! A pass over the checks asks this often whether any lane may still satisfy them.
constexpr size_t checks_a_look = 8;

//! A lane mask as bytes.
class lane_flags
{
public:
    explicit lane_flags(lane_mask lanes)
    {
        for (size_t lane = 0; lane < frame_lanes; ++lane)
            d_bytes[lane] = lanes >> lane & 1 ? -1 : 0;
    }

    HWY_INLINE auto at(size_t address) const
    {
        return hn::MaskFromVec(hn::Load(llr_tag, d_bytes + address % frame_lanes));
    }

private:
    alignas(vector_bytes) llr_t d_bytes[frame_lanes];
};

HWY_INLINE bool any_of_vector(lane_mask lanes, size_t first)
{
    return lanes >> first << (frame_lanes - step) != 0;
}

//! The usual degrees become constants, so that their loops unroll and stay in registers.
template <size_t known = 8, typename Work>
HWY_INLINE void with_known_degree(size_t degree, const Work& work)
{
    if (degree == known)
        work(std::integral_constant<size_t, known>());
    else if constexpr (known > 5)
        with_known_degree<known - 1>(degree, work);
    else
        work(degree);
}

//! All checks, for `width` vectors of lanes. The pointers are those of the first lane.
template <size_t width>
HWY_NOINLINE void update_vectors(const ldpc_layout& layout,
                                 const lane_flags& flags,
                                 size_t lane,
                                 llr_t* HWY_RESTRICT posterior,
                                 llr_t* HWY_RESTRICT messages,
                                 llr_t* HWY_RESTRICT inputs,
                                 int* unsatisfied)
{
    const check_rule rule;
    auto* sizes = reinterpret_cast<uint8_t*>(inputs + layout.max_degree * frame_lanes);
    const uint32_t *starts = layout.layer_starts.data(), *bits = layout.gathers.data();
    alignas(vector_bytes) llr_t tallies[width * step] = {};
    const auto update = [&](auto degree) HWY_ATTR {
        const auto read = [&](size_t e, size_t v) HWY_ATTR {
            const auto input = hn::Sub(hn::Load(llr_tag, posterior + bits[e] + v * step),
                                       hn::Load(llr_tag, messages + e * frame_lanes + v * step));
            hn::Store(input, llr_tag, inputs + (e * width + v) * step);
            return input;
        };
        check_inputs heard[width];
        magnitude_vector doubts[width];
        DBICM_UNROLLED
        for (size_t v = 0; v < width; ++v) {
            heard[v] = check_inputs(read(0, v));
            doubts[v] = rule.no_doubt();
        }
        for (size_t e = 1; e < degree; ++e) {
            DBICM_UNROLLED
            for (size_t v = 0; v < width; ++v)
                hn::Store(heard[v].add(read(e, v)), magnitude_tag, sizes + (e * width + v) * step);
        }
        for (size_t e = 1; e < degree; ++e) {
            DBICM_UNROLLED
            for (size_t v = 0; v < width; ++v)
                doubts[v] = rule.add_doubt(
                    doubts[v], heard[v], hn::Load(magnitude_tag, sizes + (e * width + v) * step));
        }

        check_outputs outputs[width];
        DBICM_UNROLLED
        for (size_t v = 0; v < width; ++v) {
            outputs[v] = rule.finish(heard[v], doubts[v]);
            const auto odd = hn::BroadcastSignBit(heard[v].parity);
            hn::Store(
                hn::Sub(hn::Load(llr_tag, tallies + v * step), odd), llr_tag, tallies + v * step);
        }
        for (size_t e = 0; e < degree; ++e, messages += frame_lanes) {
            llr_t* bit = posterior + *bits++;
            DBICM_UNROLLED
            for (size_t v = 0; v < width; ++v) {
                const auto input = hn::Load(llr_tag, inputs + (e * width + v) * step);
                const auto message = hn::IfThenElse(flags.at(lane + v * step),
                                                    outputs[v].message_to(input),
                                                    hn::Load(llr_tag, messages + v * step));
                hn::Store(message, llr_tag, messages + v * step);
                hn::Store(hn::Add(input, message), llr_tag, bit + v * step);
            }
        }
    };
    for (size_t check = 0, checks = layout.checks; check < checks; ++check) {
        with_known_degree(starts[check + 1] - starts[check], update);
        if (check % INT8_MAX == INT8_MAX - 1 || check + 1 == checks)
            for (size_t i = 0; i < width * step; ++i) {
                unsatisfied[i] += tallies[i];
                tallies[i] = 0;
            }
    }
}

} // namespace

void update_lanes(const ldpc_layout& layout,
                  lane_mask active,
                  llr_t* posterior,
                  llr_t* messages,
                  llr_t* scratch,
                  int* unsatisfied)
{
    const lane_flags flags(active);
    std::fill_n(unsatisfied, frame_lanes, 0);
    for (size_t lane = 0; lane < frame_lanes; lane += step) {
        if (!any_of_vector(active, lane))
            continue;
        const bool whole =
            group > 1 && lane + step < frame_lanes && any_of_vector(active, lane + step);
        (whole ? update_vectors<group> : update_vectors<1>)(layout,
                                                            flags,
                                                            lane,
                                                            posterior + lane,
                                                            messages + lane,
                                                            scratch,
                                                            unsatisfied + lane);
        lane += whole * step;
    }
}

lane_mask satisfied_lanes(const ldpc_layout& layout, lane_mask active, const llr_t* posterior)
{
    const lane_flags flags(active);
    const uint32_t *starts = layout.layer_starts.data(), *bits = layout.gathers.data();
    const auto zero = hn::Zero(llr_tag);
    alignas(vector_bytes) llr_t hopeful[frame_lanes] = {};
    for (size_t lane = 0; lane < frame_lanes; lane += step) {
        auto left = flags.at(lane);
        for (size_t first = 0; first < layout.checks && !hn::AllFalse(llr_tag, left);
             first += checks_a_look) {
            auto odd = zero;
            auto smallest = hn::Set(magnitude_tag, 1);
            for (size_t check = first;
                 check < std::min<size_t>(first + checks_a_look, layout.checks);
                 ++check) {
                auto parity = zero;
                for (size_t e = starts[check]; e < starts[check + 1]; ++e) {
                    const auto llr = hn::Load(llr_tag, posterior + bits[e] + lane);
                    parity = hn::Xor(parity, llr);
                    smallest = hn::Min(smallest, hn::BitCast(magnitude_tag, llr));
                }
                odd = hn::Or(odd, parity);
            }
            left = hn::AndNot(
                hn::Or(hn::Lt(odd, zero), hn::Eq(hn::BitCast(llr_tag, smallest), zero)), left);
        }
        hn::Store(hn::VecFromMask(llr_tag, left), llr_tag, hopeful + lane);
    }
    lane_mask satisfied = 0;
    for (size_t lane = 0; lane < frame_lanes; ++lane)
        satisfied |= lane_mask{hopeful[lane] != 0} << lane;
    return satisfied;
}

void replace_lane_channels(
    size_t size, lane_mask active, llr_t* posterior, llr_t* channel, const llr_t* fresh)
{
    const lane_flags flags(active);
    for (size_t i = 0; i < size; i += step)
        swap_channel(posterior + i,
                     channel + i,
                     hn::IfThenElse(flags.at(i),
                                    hn::Load(llr_tag, fresh + i),
                                    hn::Load(llr_tag, channel + i)));
}

void write_lane_beliefs(size_t size,
                        lane_mask active,
                        lane_mask passed,
                        const llr_t* posterior,
                        const llr_t* channel,
                        llr_t* beliefs)
{
    const lane_flags written(active), sure(passed);
    const auto certain = hn::Set(llr_tag, certain_llr);
    for (size_t i = 0; i < size; i += step) {
        const auto llr = hn::Load(llr_tag, posterior + i);
        const auto belief = hn::IfThenElse(sure.at(i),
                                           with_sign_of(llr, certain),
                                           hn::SaturatedSub(llr, hn::Load(llr_tag, channel + i)));
        hn::Store(hn::IfThenElse(written.at(i), belief, hn::Load(llr_tag, beliefs + i)),
                  llr_tag,
                  beliefs + i);
    }
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(void,
               update_lanes,
               (const ldpc_layout& layout,
                lane_mask active,
                llr_t* posterior,
                llr_t* messages,
                llr_t* scratch,
                int* unsatisfied),
               (layout, active, posterior, messages, scratch, unsatisfied))
DBICM_DISPATCH(lane_mask,
               satisfied_lanes,
               (const ldpc_layout& layout, lane_mask active, const llr_t* posterior),
               (layout, active, posterior))
DBICM_DISPATCH(
    void,
    replace_lane_channels,
    (size_t size, lane_mask active, llr_t* posterior, llr_t* channel, const llr_t* fresh),
    (size, active, posterior, channel, fresh))
DBICM_DISPATCH(void,
               write_lane_beliefs,
               (size_t size,
                lane_mask active,
                lane_mask passed,
                const llr_t* posterior,
                const llr_t* channel,
                llr_t* beliefs),
               (size, active, passed, posterior, channel, beliefs))

} // namespace gr::dbicm::kernels
#endif
