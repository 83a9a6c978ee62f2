// SPDX-License-Identifier: GPL-3.0-or-later
#include "mapper.h"

#include "dispatch.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/mapper.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "sample_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{

void map_labels(const mapping& job, sample* symbols)
{
    constexpr hn::CappedTag<uint16_t, vector_bytes / 2> label_tag;
    constexpr size_t step = hn::MaxLanes(label_tag), block = 1024;
    constexpr hn::CappedTag<uint16_t, 1> one_label;
    uint16_t labels[block];
    const auto make_labels = [&](auto own, size_t first, size_t i) HWY_ATTR {
        const hn::Rebind<uint8_t, decltype(own)> bytes;
        auto label = hn::Zero(own);
        for (int b = 0; b < job.bit_count; ++b) {
            const auto bit = hn::Xor(hn::LoadU(bytes, job.bits[b] + first + i),
                                     hn::LoadU(bytes, job.scrambler + b * job.count + first + i));
            label =
                hn::Add(hn::Add(label, label), hn::PromoteTo(own, hn::And(bit, hn::Set(bytes, 1))));
        }
        hn::StoreU(label, own, labels + i);
    };
    const sample* points = job.points;
    for (size_t first = 0; first < job.count; first += block) {
        const size_t count = std::min(block, job.count - first), whole = count - count % step;
        for (size_t i = 0; i < whole; i += step)
            make_labels(label_tag, first, i);
        for (size_t i = whole; i < count; ++i)
            make_labels(one_label, first, i);
        _Pragma("GCC unroll 4") for (size_t i = 0; i < count;
                                     ++i) // an assignment would move each part by itself
            std::memcpy(symbols + first + i, points + labels[i], sizeof(sample));
    }
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(void, map_labels, (const mapping& job, sample* symbols), (job, symbols))

} // namespace gr::dbicm::kernels
#endif
