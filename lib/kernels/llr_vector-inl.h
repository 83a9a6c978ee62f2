// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of 8-bit LLRs, and what Highway lacks for them.

// Highway compiles this file once for each instruction set.
#if defined(DBICM_LLR_VECTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DBICM_LLR_VECTOR_INL_H
#undef DBICM_LLR_VECTOR_INL_H
#else
#define DBICM_LLR_VECTOR_INL_H
#endif

#include "buffer.h"
#include "llr.h"

#include <hwy/highway.h>

//! For short loops over arrays of vectors, which must stay in registers.
#define DBICM_UNROLLED _Pragma("GCC unroll 4")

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

//! Negates `value` where `sign` is negative. `sign` must not be zero.
HWY_INLINE llr_vector with_nonzero_sign(llr_vector sign, llr_vector value)
{
#if HWY_TARGET == HWY_AVX2
    return llr_vector{_mm256_sign_epi8(value.raw, sign.raw)};
#elif HWY_TARGET == HWY_SSE4 || HWY_TARGET == HWY_SSSE3
    return llr_vector{_mm_sign_epi8(value.raw, sign.raw)};
#else
    return hn::IfNegativeThenElse(sign, hn::Neg(value), value);
#endif
}

//! Something with the sign of `llr` that with_nonzero_sign() takes. Zero counts as positive.
HWY_INLINE llr_vector nonzero(llr_vector llr)
{
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_SSE4 || HWY_TARGET == HWY_SSSE3
    return hn::Or(llr, hn::Set(llr_tag, 1));
#else
    return llr;
#endif
}

HWY_INLINE llr_vector with_sign_of(llr_vector sign, llr_vector value)
{
    return with_nonzero_sign(nonzero(sign), value);
}

//! FirstN alone compares in the lanes' own type, where a large count overflows.
HWY_INLINE auto first_lanes(size_t count)
{
    return hn::FirstN(llr_tag, count < step ? count : step);
}

//! Biased by this, an index of 16 or more has its top bit set.
constexpr uint8_t table_bias = 0x70;

//! Sixteen bytes, looked up in every lane at once.
class byte_table
{
public:
#if HWY_TARGET == HWY_SCALAR // whose vectors cannot hold a table
    explicit byte_table(const uint8_t* bytes) : d_bytes(bytes) {}

    magnitude_vector at(magnitude_vector index) const
    {
        return hn::Set(magnitude_tag, d_bytes[hn::GetLane(index)]);
    }
#else
    HWY_INLINE explicit byte_table(const uint8_t* bytes)
        : d_bytes(hn::LoadDup128(magnitude_tag, bytes))
    {
    }

    HWY_INLINE magnitude_vector at(magnitude_vector index) const
    {
        return hn::TableLookupBytes(d_bytes, index);
    }
#endif

    //! Zero where the index has its top bit set. Otherwise only its low four bits count.
    HWY_INLINE magnitude_vector or_zero(magnitude_vector biased_index) const
    {
#if HWY_ARCH_X86 && HWY_TARGET != HWY_EMU128 && HWY_TARGET != HWY_SCALAR
        return hn::TableLookupBytesOr0(d_bytes, biased_index); // x86 ignores bits 4 to 6
#else
        const auto beyond = hn::Lt(hn::BitCast(llr_tag, biased_index), hn::Zero(llr_tag));
        return hn::IfThenZeroElse(hn::RebindMask(magnitude_tag, beyond),
                                  at(hn::And(biased_index, hn::Set(magnitude_tag, 15))));
#endif
    }

private:
#if HWY_TARGET == HWY_SCALAR
    const uint8_t* d_bytes;
#else
    magnitude_vector d_bytes;
#endif
};

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
