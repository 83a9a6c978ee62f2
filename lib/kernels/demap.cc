// SPDX-License-Identifier: GPL-3.0-or-later
#include "demap.h"

#include "buffer.h"

#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/demap.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, vector_bytes / sizeof(float)> tag;
constexpr hn::Rebind<int32_t, decltype(tag)> int_tag;
constexpr hn::Rebind<int8_t, decltype(tag)> byte_tag;
constexpr size_t step = hn::MaxLanes(tag);
using vector = hn::Vec<decltype(tag)>;

// Metrics are logarithms to base 2.
constexpr float octaves_per_step = 1.442695041f / llr_scale;

// A float's bits, read as a fixed-point number, are its logarithm to within 0.03 nats. In a float
// just above 2^15, the low 16 bits are such a number, so a shift serves as 2^x.
constexpr float level_of_one = (1 << 15) + 127;
constexpr float lowest_level = level_of_one - 100;

HWY_INLINE vector weight_of(vector level)
{
    const auto bits = hn::BitCast(int_tag, hn::Max(level, hn::Set(tag, lowest_level)));
    return hn::BitCast(tag, hn::ShiftLeft<15>(bits));
}

//! log2(a / b) to within 0.01: the difference of the bits, and a parabola for each mantissa.
HWY_INLINE vector log2_ratio(vector a, vector b)
{
    const auto bend = [](vector x) HWY_ATTR {
        const auto fraction = hn::BitCast(tag, hn::Set(int_tag, (1 << 23) - 1));
        const auto mantissa = hn::Or(hn::And(x, fraction), hn::Set(tag, 1));
        return hn::Mul(mantissa, hn::Sub(hn::Set(tag, 3), mantissa));
    };
    const auto linear =
        hn::ConvertTo(tag, hn::Sub(hn::BitCast(int_tag, a), hn::BitCast(int_tag, b)));
    return hn::MulAdd(hn::Sub(bend(a), bend(b)),
                      hn::Set(tag, 0.3466f),
                      hn::Mul(linear, hn::Set(tag, 1.0f / (1 << 23))));
}

HWY_INLINE vector load_bytes(const int8_t* bytes)
{
    return hn::ConvertTo(tag, hn::PromoteTo(int_tag, hn::LoadU(byte_tag, bytes)));
}

//! Returns the lanes that carry information, and zeroes the others.
HWY_INLINE auto load_samples(const sample* samples, vector& real, vector& imag)
{
    hn::LoadInterleaved2(tag, reinterpret_cast<const float*>(samples), real, imag);
    const auto usable =
        hn::Lt(hn::MulAdd(real, real, hn::Mul(imag, imag)), hn::Set(tag, max_sample_power));
    real = hn::IfThenElseZero(usable, real);
    imag = hn::IfThenElseZero(usable, imag);
    return usable;
}

//! The log-probability of every combination of the given bits, less that of all zeros.
HWY_INLINE void tabulate_priors(const label_bit* bits, int count, size_t at, float* table)
{
    hn::Store(hn::Zero(tag), tag, table);
    size_t size = step;
    for (int b = count - 1; b >= 0; --b, size *= 2) {
        auto of_one = hn::Zero(tag);
        if (bits[b].priors)
            of_one =
                hn::Mul(hn::Mul(load_bytes(bits[b].priors + at), load_bytes(bits[b].signs + at)),
                        hn::Set(tag, -octaves_per_step));
        for (size_t i = 0; i < size; i += step)
            hn::Store(hn::Add(hn::Load(tag, table + i), of_one), tag, table + size + i);
    }
}

struct point_terms {
    float real, imag, energy;
    uint32_t prior; //!< where its log-probability is in the table
};

//! Writes ln P(x) - |y - x|^2 / N0 for each point, less what all share. Returns the largest.
HWY_INLINE vector write_metrics(const demap_job& job,
                                const point_terms* points,
                                size_t at,
                                const float* priors,
                                float* HWY_RESTRICT metrics)
{
    vector real, imag;
    const auto usable = load_samples(job.samples + at, real, imag);
    const auto weight =
        hn::IfThenElseZero(usable, hn::Set(tag, llr_scale * octaves_per_step / job.noise_power));
    real = hn::Mul(real, hn::Add(weight, weight));
    imag = hn::Mul(imag, hn::Add(weight, weight));
    const auto write = [&](size_t p) HWY_ATTR {
        auto metric = hn::NegMulAdd(
            weight, hn::Set(tag, points[p].energy), hn::Load(tag, priors + points[p].prior));
        metric = hn::MulAdd(real, hn::Set(tag, points[p].real), metric);
        metric = hn::MulAdd(imag, hn::Set(tag, points[p].imag), metric);
        hn::Store(metric, tag, metrics + p * step);
        return metric;
    };
    auto best = hn::Max(write(0), write(1));
    for (size_t p = 2, count = size_t{1} << job.bit_count; p < count; p += 2)
        best = hn::Max(best, hn::Max(write(p), write(p + 1)));
    return best;
}

//! Turns metrics into probabilities, summed over the bits that are no targets.
HWY_INLINE void sum_out_others(const demap_job& job, vector best, float* metrics)
{
    const size_t others = step << (job.bit_count - job.target_count);
    const size_t combinations = size_t{1} << job.target_count;
    const auto shift = hn::Sub(hn::Set(tag, level_of_one), best);
    const auto weight = [&](const float* metric)
                            HWY_ATTR { return weight_of(hn::Add(hn::Load(tag, metric), shift)); };
    const float* metric = metrics;
    for (size_t t = 0; t < combinations; ++t, metric += others) {
        auto sum = others == step ? weight(metric) : hn::Add(weight(metric), weight(metric + step));
        for (size_t o = 2 * step; o < others; o += 2 * step)
            sum = hn::Add(sum, hn::Add(weight(metric + o), weight(metric + o + step)));
        hn::Store(sum, tag, metrics + t * step);
    }
}

//! Each target in turn compares the two halves of the table, and folds them for the next.
HWY_INLINE void write_llrs(const demap_job& job, size_t at, float* table)
{
    size_t half = step << (job.target_count - 1);
    for (int b = 0; b < job.target_count; ++b, half /= 2) {
        auto zeros = hn::Zero(tag);
        auto ones = hn::Zero(tag);
        for (size_t i = 0; i < half; i += step) {
            const auto zero = hn::Load(tag, table + i);
            const auto one = hn::Load(tag, table + half + i);
            zeros = hn::Add(zeros, zero);
            ones = hn::Add(ones, one);
            hn::Store(hn::Add(zero, one), tag, table + i);
        }
        const label_bit& bit = job.bits[b];
        auto llr = hn::Mul(log2_ratio(zeros, ones),
                           hn::Mul(load_bytes(bit.signs + at), hn::Set(tag, 1 / octaves_per_step)));
        if (bit.priors)
            llr = hn::Sub(llr, load_bytes(bit.priors + at));
        llr = hn::Clamp(llr, hn::Set(tag, -max_channel_llr), hn::Set(tag, max_channel_llr));
        hn::StoreU(hn::DemoteTo(byte_tag, hn::NearestInt(llr)), byte_tag, bit.llrs + at);
    }
}

} // namespace

void demap(const demap_job& given, float* scratch)
{
    const demap_job job = given; // a copy that no store can alias
    const size_t point_count = size_t{1} << job.bit_count;
    int first_prior = 0;
    while (first_prior < job.bit_count && !job.bits[first_prior].priors)
        ++first_prior;
    std::vector<point_terms> points(point_count);
    for (size_t p = 0; p < point_count; ++p) {
        const auto prior = static_cast<uint32_t>(p % (point_count >> first_prior) * step);
        points[p] = {job.points[p].real(), job.points[p].imag(), std::norm(job.points[p]), prior};
    }

    float* metrics = scratch;
    float* priors = scratch + point_count * step;
    for (size_t at = 0; at < job.count; at += step) {
        tabulate_priors(job.bits + first_prior, job.bit_count - first_prior, at, priors);
        sum_out_others(job, write_metrics(job, points.data(), at, priors, metrics), metrics);
        write_llrs(job, at, metrics);
    }
}

distance_sum
nearest_distances(const sample* samples, size_t count, const point_set* sets, size_t set_count)
{
    auto total = hn::Zero(tag);
    size_t usable_count = 0;
    for (size_t at = 0; at < count; at += step) {
        vector real, imag;
        const auto usable =
            hn::And(load_samples(samples + at, real, imag), hn::FirstN(tag, count - at));
        const auto limit = hn::Set(tag, max_squared_distance);
        auto distance = hn::Zero(tag);
        for (size_t s = 0; s < set_count; ++s) {
            const auto x = set_count == 2 && s == 1 ? hn::Zero(tag) : real;
            const auto y = set_count == 2 && s == 0 ? hn::Zero(tag) : imag;
            const auto from = [&](sample point) HWY_ATTR {
                const auto dx = hn::Sub(x, hn::Set(tag, point.real()));
                const auto dy = hn::Sub(y, hn::Set(tag, point.imag()));
                return hn::MulAdd(dx, dx, hn::Mul(dy, dy));
            };
            auto nearest = limit;
            for (size_t p = 0; p < sets[s].count; p += 2)
                nearest =
                    hn::Min(nearest, hn::Min(from(sets[s].points[p]), from(sets[s].points[p + 1])));
            distance = hn::Add(distance, nearest);
        }
        total = hn::Add(total, hn::IfThenElseZero(usable, hn::Min(distance, limit)));
        usable_count += hn::CountTrue(tag, usable);
    }
    return {hn::GetLane(hn::SumOfLanes(tag, total)), usable_count};
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

HWY_EXPORT(demap);
HWY_EXPORT(nearest_distances);

size_t demap_scratch_size(int bit_count)
{
    return (2 * vector_bytes / sizeof(float)) << bit_count;
}

void demap(const demap_job& job, float* scratch)
{
    HWY_DYNAMIC_DISPATCH(demap)(job, scratch);
}

distance_sum
nearest_distances(const sample* samples, size_t count, const point_set* sets, size_t set_count)
{
    return HWY_DYNAMIC_DISPATCH(nearest_distances)(samples, count, sets, set_count);
}

} // namespace gr::dbicm::kernels
#endif
