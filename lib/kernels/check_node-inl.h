// SPDX-License-Identifier: GPL-3.0-or-later
// The check-node rule, on 8-bit LLRs. Sum-product adds up doubts, phi(x) = -ln tanh(x / 2).
//
// The weakest input gets that message. A byte cannot tell small doubts apart, so above 5 nats it
// becomes the second weakest input, as in min-sum. Strong inputs share one message that includes
// their own input, which is too strong to matter. In between, a message falls as its input rises.

// Highway compiles this file once for each instruction set.
#if defined(DBICM_CHECK_NODE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DBICM_CHECK_NODE_INL_H
#undef DBICM_CHECK_NODE_INL_H
#else
#define DBICM_CHECK_NODE_INL_H
#endif

#include "llr_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

//! What a vector of checks has heard so far.
struct check_inputs {
    // On ARM, GCC compiles implicit constructors for the wrong instruction set.
    HWY_INLINE check_inputs() {}
    HWY_INLINE check_inputs(llr_vector parity,
                            magnitude_vector weakest,
                            magnitude_vector second,
                            magnitude_vector doubt)
        : parity(parity), weakest(weakest), second(second), doubt(doubt)
    {
    }

    llr_vector parity;
    magnitude_vector weakest, second;
    magnitude_vector doubt; //!< summed over all inputs but the weakest
};

//! All that a vector of checks needs in order to answer each of its edges.
struct check_outputs {
    static constexpr size_t fields = 3;

    HWY_INLINE check_outputs() {}
    HWY_INLINE check_outputs(llr_vector parity, magnitude_vector least, magnitude_vector reach)
        : parity(parity), least(least), reach(reach)
    {
    }

    llr_vector parity;      //!< as nonzero() gives it
    magnitude_vector least; //!< the shared message
    magnitude_vector reach; //!< the weakest input plus its message

    HWY_INLINE void store(llr_t* memory) const
    {
        hn::Store(parity, llr_tag, memory);
        hn::Store(hn::BitCast(llr_tag, least), llr_tag, memory + step);
        hn::Store(hn::BitCast(llr_tag, reach), llr_tag, memory + 2 * step);
    }

    static HWY_INLINE check_outputs load(const llr_t* memory)
    {
        return {hn::Load(llr_tag, memory),
                hn::BitCast(magnitude_tag, hn::Load(llr_tag, memory + step)),
                hn::BitCast(magnitude_tag, hn::Load(llr_tag, memory + 2 * step))};
    }

    //! The message to an input of this size: positive if it agrees with the input.
    HWY_INLINE llr_vector support(magnitude_vector input) const
    {
        const auto size = hn::Max(least, hn::SaturatedSub(reach, input));
        return with_nonzero_sign(parity, hn::BitCast(llr_tag, size));
    }
};

class check_rule
{
public:
    HWY_INLINE check_rule() {}

    static HWY_INLINE check_inputs begin(llr_vector input)
    {
        return {
            input, magnitude(input), hn::Set(magnitude_tag, max_message), hn::Zero(magnitude_tag)};
    }

    HWY_INLINE check_inputs add(const check_inputs& heard, llr_vector input) const
    {
        const auto stronger = hn::Max(heard.weakest, magnitude(input));
        return {hn::Xor(heard.parity, input),
                hn::Min(heard.weakest, magnitude(input)),
                hn::Min(heard.second, stronger),
                hn::SaturatedAdd(heard.doubt, doubt(stronger))};
    }

    HWY_INLINE check_outputs finish(const check_inputs& heard) const
    {
        const auto sure = confidence(heard.doubt);
        // One step makes up for the doubt of the input that gets the shared message.
        const auto surer = hn::Add(sure, hn::Set(magnitude_tag, 1));
        return {nonzero(heard.parity),
                box_plus(hn::Min(heard.second, surer), heard.weakest),
                hn::Add(hn::Min(heard.second, sure), heard.weakest)};
    }

private:
    // Doubts are in steps of 1 / 96. Each entry is the rounded value at the middle of its bin.
    //! phi of the sizes 0, 1 and 2, 3 and 4, and so on.
    alignas(16) static constexpr uint8_t doubts[16] = {
        255, 200, 121, 81, 57, 40, 28, 20, 15, 10, 7, 5, 4, 3, 2, 1};
    //! phi is its own inverse: for doubts in those pairs, and beyond them in sixteens.
    alignas(16) static constexpr uint8_t high_confidences[16] = {
        max_message, 29, 24, 21, 19, 18, 17, 16, 15, 14, 14, 13, 13, 12, 12, 11};
    alignas(16) static constexpr uint8_t low_confidences[16] = {
        10, 10, 10, 8, 6, 5, 4, 4, 3, 3, 2, 2, 2, 1, 1, 0};
    //! f(x) = ln(1 + exp(-x)).
    alignas(16) static constexpr uint8_t corrections[16] = {
        4, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0};
    static_assert(llr_scale == 6, "the tables are for this scale");

    //! A biased index into a table of pairs.
    static HWY_INLINE magnitude_vector halved(magnitude_vector value)
    {
        return hn::AverageRound(value, hn::Set(magnitude_tag, 2 * table_bias));
    }

    HWY_INLINE magnitude_vector doubt(magnitude_vector size) const
    {
        return d_doubts.or_zero(halved(size));
    }

    static HWY_INLINE magnitude_vector confidence(magnitude_vector doubt)
    {
        return hn::Max(byte_table(high_confidences).or_zero(halved(doubt)),
                       byte_table(low_confidences).at(hn::ShiftRight<4>(doubt)));
    }

    //! a [+] b = min(a, b) + f(a + b) - f(|a - b|).
    static HWY_INLINE magnitude_vector box_plus(magnitude_vector a, magnitude_vector b)
    {
        const byte_table f(corrections);
        const auto smaller = hn::Min(a, b);
        const auto larger = hn::Add(hn::Max(a, b), hn::Set(magnitude_tag, table_bias));
        return hn::SaturatedSub(hn::Add(smaller, f.or_zero(hn::SaturatedAdd(larger, smaller))),
                                f.or_zero(hn::Sub(larger, smaller)));
    }

    const byte_table d_doubts{doubts};
};

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
