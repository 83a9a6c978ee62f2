// SPDX-License-Identifier: GPL-3.0-or-later
#include "demap.h"

#include "buffer.h"

#include <algorithm>
#include <cmath>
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
HWY_INLINE auto load_samples(const sample* samples, vector power_limit, vector& real, vector& imag)
{
    hn::LoadInterleaved2(tag, reinterpret_cast<const float*>(samples), real, imag);
    const auto usable = hn::Lt(hn::MulAdd(real, real, hn::Mul(imag, imag)), power_limit);
    real = hn::IfThenElseZero(usable, real);
    imag = hn::IfThenElseZero(usable, imag);
    return usable;
}

// A table has a row for each point, and a row holds `span` samples. Two vectors a row halve what
// the loops and the points' coordinates cost.
constexpr size_t parts = step * sizeof(float) < vector_bytes ? 2 : 1;
constexpr size_t span = parts * step;

//! The log-probability of every combination of the given bits, less that of all zeros.
HWY_INLINE void tabulate_priors(const label_bit* bits, int count, size_t at, float* table)
{
    for (size_t lane = 0; lane < span; lane += step) {
        hn::Store(hn::Zero(tag), tag, table + lane);
        size_t size = span;
        for (int b = count - 1; b >= 0; --b, size *= 2) {
            auto of_one = hn::Zero(tag);
            if (bits[b].priors)
                of_one = hn::Mul(hn::Mul(load_bytes(bits[b].priors + at + lane),
                                         load_bytes(bits[b].signs + at + lane)),
                                 hn::Set(tag, -octaves_per_step));
            for (size_t i = lane; i < size; i += span)
                hn::Store(hn::Add(hn::Load(tag, table + i), of_one), tag, table + size + i);
        }
    }
}

struct point_terms {
    float real, imag, energy;
    uint32_t prior; //!< where its log-probability is in the table
};

//! Writes ln P(x) - |y - x|^2 / N0 for each point, less what all share, and finds the largest.
HWY_INLINE void write_metrics(const demap_job& job,
                              const point_terms* points,
                              size_t at,
                              const float* priors,
                              float* HWY_RESTRICT metrics,
                              vector* best)
{
    vector real[parts], imag[parts], weight[parts];
    for (size_t i = 0; i < parts; ++i) {
        constexpr float unit_weight = llr_scale * octaves_per_step;
        auto limit = hn::Set(tag, max_sample_power);
        weight[i] = hn::Set(tag, unit_weight / job.noise_power);
        if (job.noise_powers) {
            const auto noise_power = hn::LoadU(tag, job.noise_powers + at + i * step);
            limit = hn::Max(limit, hn::Mul(limit, noise_power));
            weight[i] = hn::Div(hn::Set(tag, unit_weight), noise_power);
        }
        const auto usable = load_samples(job.samples + at + i * step, limit, real[i], imag[i]);
        weight[i] = hn::IfThenElseZero(usable, weight[i]);
        real[i] = hn::Mul(real[i], hn::Add(weight[i], weight[i]));
        imag[i] = hn::Mul(imag[i], hn::Add(weight[i], weight[i]));
        best[i] = hn::Set(tag, -INFINITY);
    }
#pragma GCC unroll 2
    for (size_t p = 0, count = size_t{1} << job.bit_count; p < count; ++p) {
        const point_terms point = points[p];
        for (size_t i = 0; i < parts; ++i) {
            auto metric = hn::Load(tag, priors + point.prior + i * step);
            metric = hn::NegMulAdd(weight[i], hn::Set(tag, point.energy), metric);
            metric = hn::MulAdd(real[i], hn::Set(tag, point.real), metric);
            metric = hn::MulAdd(imag[i], hn::Set(tag, point.imag), metric);
            hn::Store(metric, tag, metrics + p * span + i * step);
            best[i] = hn::Max(best[i], metric);
        }
    }
}

//! Turns metrics into probabilities, summed over the bits that are no targets.
HWY_INLINE void sum_out_others(const demap_job& job, const vector* best, float* metrics)
{
    const size_t others = span << (job.bit_count - job.target_count);
    const float* row = metrics;
    for (size_t t = 0; t < size_t{1} << job.target_count; ++t) {
        const auto weight = [&](size_t i) HWY_ATTR {
            return weight_of(hn::Add(hn::Load(tag, row + i * step),
                                     hn::Sub(hn::Set(tag, level_of_one), best[i])));
        };
        const float* end = row + others;
        vector sums[parts];
        for (size_t i = 0; i < parts; ++i)
            sums[i] = weight(i);
        while ((row += span) < end)
            for (size_t i = 0; i < parts; ++i)
                sums[i] = hn::Add(sums[i], weight(i));
        for (size_t i = 0; i < parts; ++i)
            hn::Store(sums[i], tag, metrics + t * span + i * step);
    }
}

HWY_INLINE void write_llr(const label_bit& bit, size_t at, vector zeros, vector ones)
{
    auto llr = hn::Mul(log2_ratio(zeros, ones),
                       hn::Mul(load_bytes(bit.signs + at), hn::Set(tag, 1 / octaves_per_step)));
    if (bit.priors)
        llr = hn::Sub(llr, load_bytes(bit.priors + at));
    llr = hn::Clamp(llr, hn::Set(tag, -max_channel_llr), hn::Set(tag, max_channel_llr));
    // Floats of this size are whole, so the sum is rounded and its low bits are the integer.
    const auto whole = hn::Set(tag, 3 << 22);
    const auto rounded =
        hn::Sub(hn::BitCast(int_tag, hn::Add(llr, whole)), hn::BitCast(int_tag, whole));
    hn::StoreU(hn::DemoteTo(byte_tag, rounded), byte_tag, bit.llrs + at);
}

//! Each target in turn compares the two halves of the table, and folds them for the next.
HWY_INLINE void write_llrs(const demap_job& job, size_t at, float* table)
{
    size_t half = span << (job.target_count - 1);
    for (int b = 0; b < job.target_count; ++b, half /= 2) {
        vector zeros[parts], ones[parts];
        for (size_t i = 0; i < parts; ++i)
            zeros[i] = ones[i] = hn::Zero(tag);
        for (float* row = table; row < table + half; row += span)
            for (size_t i = 0; i < parts; ++i) {
                const auto zero = hn::Load(tag, row + i * step);
                const auto one = hn::Load(tag, row + half + i * step);
                zeros[i] = hn::Add(zeros[i], zero);
                ones[i] = hn::Add(ones[i], one);
                hn::Store(hn::Add(zero, one), tag, row + i * step);
            }
        const label_bit bit = job.bits[b];
        for (size_t i = 0; i < parts; ++i)
            write_llr(bit, at + i * step, zeros[i], ones[i]);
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
        const auto prior = static_cast<uint32_t>(p % (point_count >> first_prior) * span);
        points[p] = {job.points[p].real(), job.points[p].imag(), std::norm(job.points[p]), prior};
    }

    float* metrics = scratch;
    float* priors = scratch + point_count * span;
    for (size_t at = 0; at < job.count; at += span) {
        tabulate_priors(job.bits + first_prior, job.bit_count - first_prior, at, priors);
        vector best[parts];
        write_metrics(job, points.data(), at, priors, metrics, best);
        sum_out_others(job, best, metrics);
        write_llrs(job, at, metrics);
    }
}

channel_quality clean_noise_powers(float* noise_powers, size_t count)
{
    const auto one = hn::Set(tag, 1);
    auto snr_total = hn::Zero(tag), capacity_total = hn::Zero(tag);
    for (size_t at = 0; at < padded(count); at += step) {
        const auto given = hn::LoadU(tag, noise_powers + at);
        const auto valid =
            hn::And(hn::Ge(given, hn::Zero(tag)), hn::FirstN(tag, count - std::min(at, count)));
        const auto clean = hn::IfThenElse(
            valid, hn::Max(given, hn::Set(tag, min_noise_power)), hn::Set(tag, INFINITY));
        hn::StoreU(clean, tag, noise_powers + at);
        const auto snr = hn::Div(one, clean);
        snr_total = hn::Add(snr_total, snr);
        capacity_total = hn::Add(capacity_total, log2_ratio(hn::Add(one, snr), one));
    }
    return {hn::GetLane(hn::SumOfLanes(tag, snr_total)) / count,
            hn::GetLane(hn::SumOfLanes(tag, capacity_total)) / count};
}

distance_sum
nearest_distances(const sample* samples, size_t count, const point_set* sets, size_t set_count)
{
    auto total = hn::Zero(tag);
    size_t usable_count = 0;
    for (size_t at = 0; at < count; at += step) {
        vector real, imag;
        const auto usable =
            hn::And(load_samples(samples + at, hn::Set(tag, max_sample_power), real, imag),
                    hn::FirstN(tag, count - at));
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
HWY_EXPORT(clean_noise_powers);
HWY_EXPORT(nearest_distances);

size_t demap_scratch_size(int bit_count)
{
    return (2 * vector_bytes / sizeof(float)) << bit_count;
}

void demap(const demap_job& job, float* scratch)
{
    HWY_DYNAMIC_DISPATCH(demap)(job, scratch);
}

channel_quality clean_noise_powers(float* noise_powers, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(clean_noise_powers)(noise_powers, count);
}

distance_sum
nearest_distances(const sample* samples, size_t count, const point_set* sets, size_t set_count)
{
    return HWY_DYNAMIC_DISPATCH(nearest_distances)(samples, count, sets, set_count);
}

} // namespace gr::dbicm::kernels
#endif
