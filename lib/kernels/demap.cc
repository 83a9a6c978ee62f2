// SPDX-License-Identifier: GPL-3.0-or-later
#include "demap.h"

#include "demap_plan.h"
#include "dispatch.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/demap.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "llr_vector-inl.h"
#include "sample_vector-inl.h"

// Inlined, a span's state stays in registers. With ASan, so large a function compiles for minutes.
#ifdef __SANITIZE_ADDRESS__
#define DBICM_STAGE HWY_NOINLINE
#else
#define DBICM_STAGE HWY_INLINE
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

constexpr hn::Rebind<int8_t, decltype(tag)> byte_tag;

// Metrics are logarithms to base 2.
constexpr float octaves_per_step = 1.442695041f / llr_scale;

// A float's bits, read as a fixed-point number, are its logarithm to within 0.03 nats. In a float
// just above 2^15, the low 16 bits are such a number, so a shift serves as 2^x.
constexpr float level_of_one = (1 << 15) + 127;
constexpr float lowest_level = level_of_one - 120;
//! Where a perfect match lies. The room above is for sums, and for rounding at a very small N0.
constexpr float highest_level = level_of_one + 64;
//! A total below this is too near the lowest level for the largest LLR and prior.
constexpr float least_total = 0x1p-56f;

HWY_INLINE vector weight_of(vector level)
{
    const auto bits = hn::BitCast(int_tag, hn::Max(level, hn::Set(tag, lowest_level)));
    return hn::BitCast(tag, hn::ShiftLeft<15>(bits));
}

//! The integer nearest to value * scale.
HWY_INLINE auto rounded(vector value, float scale)
{
    // Floats of this size are whole, so the sum is rounded and its low bits are the integer.
    const auto whole = hn::Set(tag, 3 << 22);
    const auto sum = hn::MulAdd(value, hn::Set(tag, scale), whole);
    return hn::Sub(hn::BitCast(int_tag, sum), hn::BitCast(int_tag, whole));
}

HWY_INLINE auto load_bytes(const int8_t* bytes)
{
    return hn::PromoteTo(int_tag, hn::LoadU(byte_tag, bytes));
}

// A table's row holds `span` samples. Several vectors a row share what the loops cost.
constexpr size_t parts = step == vector_bytes ? 4 : 2;
constexpr size_t span = parts * float_step;
//! Signs are dealt with in bytes, for so many samples at a time.
constexpr size_t block = 512;

using block_priors = llr_t[max_label_bits][block];

//! Demaps `span` samples. With `choosing`, certain bits choose each lane's points. With no
//! dimensions, it has likelihoods in their place.
template <int dimensions, bool choosing>
class span_demapper
{
public:
    //! The priors are of the labels, and start at sample `at - offset`.
    HWY_INLINE span_demapper(const demap_job& job,
                             const demap_plan& plan,
                             const block_priors& priors,
                             size_t at,
                             size_t offset,
                             float* scratch)
        : d_job(job), d_plan(plan), d_priors(priors), d_at(at), d_offset(offset), d_sums(scratch),
          d_levels(scratch + (span << plan.target_count))
    {
    }

    HWY_INLINE void run()
    {
        // No metric exceeds that of a perfect match, so the largest seldom needs to be found.
        vector start[parts];
        if constexpr (dimensions == 0)
            find_likelihoods(start);
        else
            read_samples(start);
        if (d_plan.free_count == 1)
            return compare_two_points();
        tabulate_priors(start);
        if (HWY_UNLIKELY(!sum_out_others())) {
            start_from_largest(start);
            tabulate_priors(start);
            sum_out_others();
        }
        write_llrs();
    }

private:
    DBICM_STAGE void find_likelihoods(vector* start)
    {
        const size_t within = d_at % likelihood_block;
        d_likelihoods = d_job.likelihoods + ((d_at - within) << d_job.bit_count) + within;
        DBICM_UNROLLED
        for (size_t i = 0; i < parts; ++i)
            start[i] = hn::Set(tag, highest_level);
    }

    DBICM_STAGE vector likelihood(size_t point, size_t part) const
    {
        return hn::Load(tag, d_likelihoods + d_rows[point] + part * float_step);
    }

    DBICM_STAGE void read_samples(vector* start)
    {
        constexpr float unit_weight = llr_scale * octaves_per_step;
        DBICM_UNROLLED
        for (size_t i = 0; i < parts; ++i) {
            const size_t at = d_at + i * float_step;
            auto limit = hn::Set(tag, max_sample_power);
            auto weight = hn::Set(tag, unit_weight / d_job.noise_power);
            if (d_job.noise_powers) {
                const auto noise_power = hn::LoadU(tag, d_job.noise_powers + at);
                limit = hn::Max(limit, hn::Mul(limit, noise_power));
                weight = hn::Div(hn::Set(tag, unit_weight), noise_power);
            }
            vector y[2];
            const auto usable = load_samples(d_job.samples + at, limit, y[0], y[1]);
            if (dimensions == 1 && d_plan.imaginary)
                y[0] = y[1];
            d_weight[i] = hn::IfThenElseZero(usable, weight);
            start[i] = hn::Set(tag, highest_level);
            DBICM_UNROLLED
            for (int d = 0; d < dimensions; ++d) {
                d_sample[d][i] = hn::Mul(y[d], d_weight[i]);
                start[i] = hn::NegMulAdd(d_sample[d][i], y[d], start[i]);
            }
            if constexpr (choosing) {
                auto choice = hn::Zero(int_tag);
                for (int b = d_plan.free_count; b < d_job.bit_count; ++b)
                    choice = hn::Sub(hn::Add(choice, choice), hn::ShiftRight<31>(prior(b, i)));
                d_choice[i] = hn::IndicesFromVec(tag, choice);
            }
        }
    }

    DBICM_STAGE auto prior(int bit, size_t part) const
    {
        return load_bytes(&d_priors[bit][d_offset + part * float_step]);
    }

    //! `start` plus the log-probability of each combination of bits, less the likeliest one's.
    DBICM_STAGE void tabulate_priors(const vector* start)
    {
        DBICM_UNROLLED
        for (size_t i = 0; i < parts; ++i)
            hn::Store(start[i], tag, d_levels + i * float_step);
        size_t size = span;
        for (int b = d_plan.free_count - 1; b >= d_plan.first_prior; --b, size *= 2) {
            const auto scale = hn::Set(tag, d_plan.bits[b].certain ? 1e20f : octaves_per_step);
            vector of_zero[parts], of_one[parts];
            DBICM_UNROLLED
            for (size_t i = 0; i < parts; ++i) {
                const auto llr = hn::Mul(hn::ConvertTo(tag, prior(b, i)), scale);
                of_zero[i] = hn::Min(llr, hn::Zero(tag));
                of_one[i] = hn::Sub(of_zero[i], llr);
            }
            for (float* row = d_levels; row < d_levels + size; row += span) {
                DBICM_UNROLLED
                for (size_t i = 0; i < parts; ++i) {
                    const auto level = hn::Load(tag, row + i * float_step);
                    hn::Store(hn::Add(level, of_zero[i]), tag, row + i * float_step);
                    hn::Store(hn::Add(level, of_one[i]), tag, row + size + i * float_step);
                }
            }
        }
    }

    DBICM_STAGE vector term(size_t point, int index, size_t part) const
    {
        const size_t place = point * (dimensions + 1) + index;
        if constexpr (choosing)
            return hn::TableLookupLanes(hn::Load(tag, d_terms + place * float_step),
                                        d_choice[part]);
        else
            return hn::Set(tag, d_terms[place]);
    }

    //! The start, plus ln P(x) - (|x|^2 - 2 x.y) / N0.
    DBICM_STAGE vector level(size_t point, size_t part) const
    {
        auto sum = hn::Load(tag, d_levels + (point & d_prior_mask) * span + part * float_step);
        if constexpr (dimensions == 0)
            return hn::Add(sum, likelihood(point, part));
        sum = hn::MulAdd(d_weight[part], term(point, 0, part), sum);
        DBICM_UNROLLED
        for (int d = 0; d < dimensions; ++d)
            sum = hn::MulAdd(d_sample[d][part], term(point, d + 1, part), sum);
        return sum;
    }

    //! With nothing to sum, the LLR is linear in the sample.
    DBICM_STAGE void compare_two_points()
    {
        llr_t* llrs = d_plan.bits[0].llrs + d_at;
        const auto limit = hn::Set(tag, max_channel_llr * octaves_per_step);
        DBICM_UNROLLED
        for (size_t i = 0; i < parts; ++i) {
            const auto gap = [&](int t) HWY_ATTR { return hn::Sub(term(0, t, i), term(1, t, i)); };
            auto octaves = dimensions ? hn::Mul(d_weight[i], gap(0))
                                      : hn::Sub(likelihood(0, i), likelihood(1, i));
            DBICM_UNROLLED
            for (int d = 0; d < dimensions; ++d)
                octaves = hn::MulAdd(d_sample[d][i], gap(d + 1), octaves);
            const auto llr =
                rounded(hn::Clamp(octaves, hn::Neg(limit), limit), 1 / octaves_per_step);
            hn::StoreU(hn::DemoteTo(byte_tag, llr), byte_tag, llrs + i * float_step);
        }
    }

    DBICM_STAGE void start_from_largest(vector* start)
    {
        DBICM_UNROLLED
        for (size_t i = 0; i < parts; ++i)
            start[i] = hn::Zero(tag);
        tabulate_priors(start);
        DBICM_UNROLLED
        for (size_t i = 0; i < parts; ++i) {
            auto largest = level(0, i);
            for (size_t point = 1; point < size_t{1} << d_plan.free_count; ++point)
                largest = hn::Max(largest, level(point, i));
            start[i] = hn::Sub(hn::Set(tag, highest_level), largest);
        }
    }

    //! Sums probabilities over the bits that are no targets. Returns whether they are in range.
    DBICM_STAGE bool sum_out_others()
    {
        const size_t others = size_t{1} << (d_plan.free_count - d_plan.target_count);
        vector totals[parts];
        DBICM_UNROLLED
        for (size_t i = 0; i < parts; ++i)
            totals[i] = hn::Zero(tag);
        size_t point = 0;
        for (float* row = d_sums; row < d_levels; row += span) {
            const size_t end = point + others;
            vector sums[parts];
            DBICM_UNROLLED
            for (size_t i = 0; i < parts; ++i)
                sums[i] = weight_of(level(point, i));
            while (++point < end) {
                DBICM_UNROLLED
                for (size_t i = 0; i < parts; ++i)
                    sums[i] = hn::Add(sums[i], weight_of(level(point, i)));
            }
            DBICM_UNROLLED
            for (size_t i = 0; i < parts; ++i) {
                hn::Store(sums[i], tag, row + i * float_step);
                totals[i] = hn::Add(totals[i], sums[i]);
            }
        }
        DBICM_UNROLLED
        for (size_t i = 1; i < parts; ++i)
            totals[0] = hn::Min(totals[0], totals[i]);
        return hn::AllTrue(tag, hn::Gt(totals[0], hn::Set(tag, least_total)));
    }

    //! Each target in turn compares the two halves of the table, and folds them for the next.
    DBICM_STAGE void write_llrs()
    {
        size_t half = span << (d_plan.target_count - 1);
        for (int b = 0; b < d_plan.target_count; ++b, half /= 2) {
            vector zeros[parts], ones[parts];
            DBICM_UNROLLED
            for (size_t i = 0; i < parts; ++i) {
                zeros[i] = hn::Load(tag, d_sums + i * float_step);
                ones[i] = hn::Load(tag, d_sums + half + i * float_step);
                hn::Store(hn::Add(zeros[i], ones[i]), tag, d_sums + i * float_step);
            }
            for (float* row = d_sums + span; row < d_sums + half; row += span) {
                DBICM_UNROLLED
                for (size_t i = 0; i < parts; ++i) {
                    const auto zero = hn::Load(tag, row + i * float_step);
                    const auto one = hn::Load(tag, row + half + i * float_step);
                    zeros[i] = hn::Add(zeros[i], zero);
                    ones[i] = hn::Add(ones[i], one);
                    hn::Store(hn::Add(zero, one), tag, row + i * float_step);
                }
            }
            llr_t* llrs = d_plan.bits[b].llrs + d_at;
            const bool has_prior = d_plan.bits[b].priors;
            DBICM_UNROLLED
            for (size_t i = 0; i < parts; ++i) {
                auto llr =
                    rounded(fixed_log2_ratio(zeros[i], ones[i]), 0x1p-23f / octaves_per_step);
                if (has_prior)
                    llr = hn::Sub(llr, prior(b, i));
                hn::StoreU(hn::DemoteTo(byte_tag, llr), byte_tag, llrs + i * float_step);
            }
        }
    }

    const demap_job& d_job;
    const demap_plan& d_plan;
    const block_priors& d_priors;
    const size_t d_at, d_offset;
    const float* const d_terms = d_plan.terms.data(); // copies, which no store can alias
    const size_t* const d_rows = d_plan.rows.data();
    const float* d_likelihoods = nullptr;
    const size_t d_prior_mask = d_plan.prior_mask;
    float* const d_sums;   //!< a row for each combination of the targets
    float* const d_levels; //!< a row for each combination of the bits with priors
    vector d_weight[parts],
        d_sample[std::max(dimensions, 1)][parts]; //!< 1 / N0 and y / N0, in octaves
    decltype(hn::IndicesFromVec(tag, hn::Zero(int_tag))) d_choice[parts];
};

//! Clips LLRs, and turns those of bits into those of labels or back.
HWY_INLINE void
scramble(const llr_t* from, const int8_t* signs, llr_t limit, llr_t* to, size_t count)
{
    const auto highest = hn::Set(llr_tag, limit);
    for (size_t i = 0; i < count; i += step) {
        const auto llr = hn::Clamp(hn::LoadU(llr_tag, from + i), hn::Neg(highest), highest);
        hn::StoreU(with_nonzero_sign(hn::LoadU(llr_tag, signs + i), llr), llr_tag, to + i);
    }
}

template <int dimensions, bool choosing>
HWY_NOINLINE void demap_blocks(const demap_job job, const demap_plan& plan, float* scratch)
{
    alignas(vector_bytes) block_priors priors{};
    for (size_t first = 0; first < job.count; first += block) {
        const size_t count = std::min(block, padded(job.count) - first);
        for (int b = 0; b < job.bit_count; ++b)
            if (const label_bit& bit = plan.bits[b]; bit.priors)
                scramble(bit.priors + first, bit.signs + first, certain_llr, priors[b], count);
        for (size_t i = 0; i < count; i += span)
            span_demapper<dimensions, choosing>(job, plan, priors, first + i, i, scratch).run();
        for (int b = 0; b < plan.target_count; ++b) {
            llr_t* llrs = plan.bits[b].llrs + first;
            scramble(llrs, plan.bits[b].signs + first, max_channel_llr, llrs, count);
        }
    }
}

} // namespace

void demap(const demap_job& job, float* scratch)
{
    const demap_plan plan(job, float_step);
    if (job.likelihoods)
        demap_blocks<0, false>(job, plan, scratch);
    else if (plan.free_count < job.bit_count)
        (plan.dimensions == 1 ? demap_blocks<1, true> : demap_blocks<2, true>)(job, plan, scratch);
    else
        (plan.dimensions == 1 ? demap_blocks<1, false>
                              : demap_blocks<2, false>)(job, plan, scratch);
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

size_t demap_scratch_size(int bit_count)
{
    return 2 * vector_bytes << bit_count; // two tables, and no row is wider than the padding
}

DBICM_DISPATCH(void, demap, (const demap_job& job, float* scratch), (job, scratch))

} // namespace gr::dbicm::kernels
#endif
