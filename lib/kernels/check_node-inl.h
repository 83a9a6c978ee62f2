// SPDX-License-Identifier: GPL-3.0-or-later
// The check-node rule, on 8-bit LLRs. The two weakest inputs of a check each get the sum-product
// message. All others share one that includes their own input, which is too strong to matter.

// Highway compiles this file once for each instruction set.
#if defined(DBICM_CHECK_NODE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DBICM_CHECK_NODE_INL_H
#undef DBICM_CHECK_NODE_INL_H
#else
#define DBICM_CHECK_NODE_INL_H
#endif

#include "buffer.h"
#include "llr.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<llr_t, vector_bytes> llr_tag;
constexpr hn::CappedTag<uint8_t, vector_bytes> magnitude_tag;
constexpr size_t step = hn::MaxLanes(llr_tag);
using llr_vector = hn::Vec<decltype(llr_tag)>;
using magnitude_vector = hn::Vec<decltype(magnitude_tag)>;

HWY_INLINE magnitude_vector magnitude(llr_vector llr)
{
    return hn::BitCast(magnitude_tag, hn::Abs(llr));
}

HWY_INLINE llr_vector with_sign_of(llr_vector sign, llr_vector value)
{
#if HWY_TARGET == HWY_SSSE3 // where Highway 1.0.3 gets IfNegativeThenElse wrong
    return hn::IfThenElse(hn::Lt(sign, hn::Zero(llr_tag)), hn::Neg(value), value);
#else
    return hn::IfNegativeThenElse(sign, hn::Neg(value), value);
#endif
}

//! FirstN alone compares in the lanes' own type, where a large count overflows.
HWY_INLINE auto first_lanes(size_t count)
{
    return hn::FirstN(llr_tag, count < step ? count : step);
}

//! a [+] b = min(a, b) + f(a + b) - f(|a - b|) for magnitudes, with f(x) = ln(1 + exp(-x)).
class box_plus
{
public:
    HWY_INLINE box_plus() {}

    //! `a` is at most max_message.
    HWY_INLINE magnitude_vector exact(magnitude_vector a, magnitude_vector b) const
    {
        const auto sum = hn::SaturatedAdd(hn::Add(b, d_bias), a);
        return hn::SaturatedSub(hn::Add(hn::Min(a, b), correction(sum)),
                                correction(distance(a, b)));
    }

    //! Without f(a + b), which vanishes for all but the weakest inputs.
    HWY_INLINE magnitude_vector strong(magnitude_vector a, magnitude_vector b) const
    {
        return hn::SaturatedSub(hn::Min(a, b), correction(distance(a, b)));
    }

private:
    //! Biased by this, an index of 16 or more has its top bit set, and looks up zero.
    static constexpr uint8_t bias = 0x70;
    //! f in steps of 1 / llr_scale, rounded.
    alignas(16) static constexpr uint8_t table[16] = {
        4, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0};

    //! Biased.
    HWY_INLINE magnitude_vector distance(magnitude_vector a, magnitude_vector b) const
    {
        return hn::Sub(hn::Add(hn::Max(a, b), d_bias), hn::Min(a, b));
    }

    HWY_INLINE magnitude_vector correction(magnitude_vector biased) const
    {
#if HWY_TARGET == HWY_SCALAR
        const int index = hn::GetLane(biased) - bias;
        return hn::Set(magnitude_tag, index < 16 ? table[index] : 0);
#elif HWY_ARCH_X86 && HWY_TARGET != HWY_EMU128
        return hn::TableLookupBytesOr0(d_table, biased); // x86 ignores bits 4 to 6 of an index
#else
        return hn::TableLookupBytes(d_table,
                                    hn::Min(hn::Sub(biased, d_bias), hn::Set(magnitude_tag, 15)));
#endif
    }

    const magnitude_vector d_bias = hn::Set(magnitude_tag, bias);
    const magnitude_vector d_table = hn::LoadDup128(magnitude_tag, table);
};

//! All that a vector of checks needs in order to answer each of its edges.
struct check_outputs {
    static constexpr size_t fields = 5;

    llr_vector weakest, second; //!< magnitudes of inputs
    llr_vector to_weakest, to_second, to_others;

    HWY_INLINE void store(llr_t* memory) const
    {
        hn::Store(weakest, llr_tag, memory);
        hn::Store(second, llr_tag, memory + step);
        hn::Store(to_weakest, llr_tag, memory + 2 * step);
        hn::Store(to_second, llr_tag, memory + 3 * step);
        hn::Store(to_others, llr_tag, memory + 4 * step);
    }

    static HWY_INLINE check_outputs load(const llr_t* memory)
    {
        const auto field = [&](size_t i) HWY_ATTR { return hn::Load(llr_tag, memory + i * step); };
        return {field(0), field(1), field(2), field(3), field(4)};
    }

    HWY_INLINE llr_vector to(llr_vector input) const
    {
        const auto size = hn::Abs(input);
        const auto unless_weakest = hn::IfThenElse(hn::Eq(size, second), to_second, to_others);
        return with_sign_of(input,
                            hn::IfThenElse(hn::Eq(size, weakest), to_weakest, unless_weakest));
    }
};

class check_inputs
{
public:
    HWY_INLINE check_inputs(llr_vector a, llr_vector b)
        : d_parity(hn::Xor(a, b)), d_weakest(hn::Min(magnitude(a), magnitude(b))),
          d_second(hn::Max(magnitude(a), magnitude(b))), d_rest(hn::Set(magnitude_tag, max_message))
    {
    }

    HWY_INLINE void add(llr_vector input, const box_plus& combine)
    {
        d_parity = hn::Xor(d_parity, input);
        const auto not_weakest = hn::Max(d_weakest, magnitude(input));
        d_weakest = hn::Min(d_weakest, magnitude(input));
        d_rest = combine.strong(d_rest, hn::Max(d_second, not_weakest));
        d_second = hn::Min(d_second, not_weakest);
    }

    HWY_INLINE auto odd() const { return hn::Lt(d_parity, hn::Zero(llr_tag)); }

    HWY_INLINE check_outputs finish(const box_plus& combine) const
    {
        const auto message = [&](magnitude_vector size) HWY_ATTR {
            return with_sign_of(d_parity, hn::BitCast(llr_tag, size));
        };
        const auto to_weakest = combine.exact(d_rest, d_second);
        return {hn::BitCast(llr_tag, d_weakest),
                hn::BitCast(llr_tag, d_second),
                message(to_weakest),
                message(combine.exact(d_rest, d_weakest)),
                message(combine.exact(to_weakest, d_weakest))};
    }

private:
    llr_vector d_parity;
    magnitude_vector d_weakest, d_second;
    magnitude_vector d_rest; //!< [+] of all other inputs
};

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
