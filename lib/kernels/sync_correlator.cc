// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_correlator.h"

#include "dispatch.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sync_correlator.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "complex_vector-inl.h"
#include "llr_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dbicm::kernels::HWY_NAMESPACE
{
namespace
{

constexpr hn::CappedTag<int16_t, vector_bytes / 2> word_tag;
constexpr hn::Rebind<int8_t, decltype(word_tag)> narrow_tag;
constexpr size_t word_step = hn::MaxLanes(word_tag);
using word_vector = hn::Vec<decltype(word_tag)>;

// So many times at once keep all rows in the first cache.
constexpr size_t block = 1024, word_samples = 2 * correlated_symbols;
constexpr size_t row_size = block + word_samples + 2 * vector_bytes;
// Samples share a scale over a stretch of this length, whose power is then known to 15%.
constexpr size_t stretch = 64;
// A sample of power 1 has this size, so that products fit 16 bits. They lose so many to fit a byte.
constexpr float unit_size = 20;
constexpr int product_shift = 7;
// The angles are 0 and so many steps, in cycles a symbol, to either side.
constexpr size_t angle_steps = 4;
constexpr double angle_step = 1.0 / 16;
constexpr int16_t unit_turn = 64;
static_assert(sync_score_unit == unit_size * unit_size / (1 << product_shift) * unit_turn);

template <typename T>
struct alignas(vector_bytes) complex_rows {
    T parts[2][row_size];
};

//! The few samples after the last whole stretch keep its scale.
void quantise(const sample* samples, size_t count, complex_rows<int16_t>& output)
{
    float scale = 0;
    for (size_t first = 0; first < count; first += stretch) {
        const size_t length = std::min(stretch, count - first);
        if (length == stretch)
            scale = unit_size / std::sqrt(energy_of(samples + first, stretch) / stretch + 1e-30f);
        for_each_vector(length, [&](auto own, size_t i) HWY_ATTR {
            const auto z = times(load(own, samples + first + i), hn::Set(own, scale));
            const auto put = [&](auto part, int16_t* row) HWY_ATTR {
                const auto limit = hn::Set(own, INT8_MAX);
                const hn::Rebind<int16_t, decltype(own)> words;
                const auto whole = hn::NearestInt(hn::Clamp(part, hn::Neg(limit), limit));
                hn::StoreU(hn::DemoteTo(words, whole), words, row + first + i);
            };
            put(z.real, output.parts[0]);
            put(z.imag, output.parts[1]);
        });
    }
}

//! Each sample's conjugate, times the sample that lies so much later.
void multiply_lagged(const complex_rows<int16_t>& input,
                     size_t later,
                     size_t count,
                     complex_rows<int8_t>& products)
{
    for (size_t i = 0; i < count; i += word_step) {
        const auto at = [&](size_t part, size_t offset) HWY_ATTR {
            return hn::LoadU(word_tag, input.parts[part] + i + offset);
        };
        const auto put = [&](word_vector product, size_t part) HWY_ATTR {
            const auto rounded = hn::Add(product, hn::Set(word_tag, 1 << (product_shift - 1)));
            hn::StoreU(hn::DemoteTo(narrow_tag, hn::ShiftRight<product_shift>(rounded)),
                       narrow_tag,
                       products.parts[part] + i);
        };
        put(hn::Add(hn::Mul(at(0, later), at(0, 0)), hn::Mul(at(1, later), at(1, 0))), 0);
        put(hn::Sub(hn::Mul(at(1, later), at(0, 0)), hn::Mul(at(0, later), at(1, 0))), 1);
    }
}

//! A filter whose taps are +1 or -1 and lie two samples apart. Each pair of taps is one look into
//! a table: of the inputs' sums, their differences, or the negatives of those.
class sign_filter
{
public:
    //! Tap j is word[j] word[j + lag].
    sign_filter(const float* word, size_t lag)
    {
        const size_t taps = correlated_symbols - lag;
        const auto is_negative = [&](size_t j) { return word[j] != word[j + lag]; };
        for (size_t j = 0; j + 1 < taps; j += 2)
            d_looks[d_count++] = (2 * is_negative(j) + is_negative(j + 1)) * row_size + 2 * j;
        d_last_tap = taps % 2 ? (is_negative(taps - 1) ? -1 : 1) : 0;
    }

    void apply(const int8_t* input, int8_t* output, size_t count) const
    {
        alignas(vector_bytes) int8_t tables[4 * row_size];
        const auto zero = hn::Zero(llr_tag);
        for (size_t i = 0; i < count + word_samples; i += step) {
            const auto first = hn::Load(llr_tag, input + i),
                       second = hn::LoadU(llr_tag, input + i + 2);
            const auto sum = hn::SaturatedAdd(first, second);
            hn::Store(sum, llr_tag, tables + i);
            hn::Store(hn::SaturatedSub(first, second), llr_tag, tables + row_size + i);
            hn::Store(hn::SaturatedSub(second, first), llr_tag, tables + 2 * row_size + i);
            hn::Store(hn::SaturatedSub(zero, sum), llr_tag, tables + 3 * row_size + i);
        }
        constexpr size_t parts = std::min<size_t>(4, 2 * vector_bytes / step);
        for (size_t i = 0; i < count; i += parts * step) {
            llr_vector sums[parts];
            DBICM_UNROLLED
            for (size_t p = 0; p < parts; ++p) {
                const auto last = hn::LoadU(llr_tag, input + i + p * step + 4 * d_count);
                sums[p] = d_last_tap == 0  ? zero
                          : d_last_tap > 0 ? last
                                           : hn::SaturatedSub(zero, last);
            }
            for (size_t k = 0; k < d_count; ++k) {
                const int8_t* looked_up = tables + d_looks[k] + i;
                DBICM_UNROLLED
                for (size_t p = 0; p < parts; ++p)
                    sums[p] = hn::SaturatedAdd(sums[p], hn::LoadU(llr_tag, looked_up + p * step));
            }
            DBICM_UNROLLED
            for (size_t p = 0; p < parts; ++p)
                hn::Store(sums[p], llr_tag, output + i + p * step);
        }
    }

private:
    size_t d_looks[correlated_symbols / 2], d_count = 0;
    int d_last_tap; //!< one that is left over, or 0
};

void score(const complex_rows<int8_t>* sums, int16_t* scores, size_t count)
{
    static const auto turns = [] {
        std::array<std::array<std::array<int16_t, 2>, differential_lags>, angle_steps> table;
        for (size_t k = 0; k < angle_steps; ++k)
            for (size_t lag = 0; lag < differential_lags; ++lag) {
                const double angle = 2 * M_PI * angle_step * (k + 1) * (lag + 1);
                table[k][lag] = {static_cast<int16_t>(std::lround(unit_turn * std::cos(angle))),
                                 static_cast<int16_t>(std::lround(unit_turn * std::sin(angle)))};
            }
        return table;
    }();
    word_vector factors[angle_steps][differential_lags][2];
    for (size_t k = 0; k < angle_steps; ++k)
        for (size_t lag = 0; lag < differential_lags; ++lag)
            for (size_t part = 0; part < 2; ++part)
                factors[k][lag][part] = hn::Set(word_tag, turns[k][lag][part]);
    for (size_t i = 0; i < count; i += word_step) {
        word_vector values[differential_lags][2], best = hn::Zero(word_tag);
        for (size_t lag = 0; lag < differential_lags; ++lag) {
            for (size_t part = 0; part < 2; ++part)
                values[lag][part] =
                    hn::PromoteTo(word_tag, hn::LoadU(narrow_tag, sums[lag].parts[part] + i));
            best = hn::Add(best, values[lag][0]);
        }
        best = hn::Mul(best, hn::Set(word_tag, unit_turn));
        for (const auto& turn : factors) { // an angle and its negative differ in the sines' sign
            word_vector totals[] = {hn::Zero(word_tag), hn::Zero(word_tag)};
            for (size_t lag = 0; lag < differential_lags; ++lag)
                for (size_t part = 0; part < 2; ++part)
                    totals[part] =
                        hn::Add(totals[part], hn::Mul(turn[lag][part], values[lag][part]));
            best = hn::Max(best, hn::SaturatedAdd(totals[0], hn::Abs(totals[1])));
        }
        hn::StoreU(best, word_tag, scores + i);
    }
}

} // namespace

void correlate_sync(const float* word, const sample* oversampled, int16_t* scores, size_t count)
{
    const sign_filter filters[differential_lags] = {{word, 1}, {word, 2}, {word, 3}};
    complex_rows<int16_t> samples;
    complex_rows<int8_t> products = {}, sums[differential_lags];
    for (size_t first = 0; first < count; first += block) {
        const size_t length = std::min(block, count - first), reach = length + word_samples;
        quantise(oversampled + first, reach + 2 * differential_lags, samples);
        for (size_t lag = 0; lag < differential_lags; ++lag) {
            multiply_lagged(samples, 2 * (lag + 1), reach, products);
            for (size_t part = 0; part < 2; ++part)
                filters[lag].apply(products.parts[part], sums[lag].parts[part], length);
        }
        score(sums, scores + first, length);
    }
}

std::vector<size_t> find_peaks(const int16_t* scores, int16_t threshold, size_t count)
{
    std::vector<size_t> peaks;
    peaks.reserve(count / 16);
    for (size_t first = 0; first < count; first += vector_bytes) {
        uint64_t passed = 0;
        for (size_t i = 0; i < vector_bytes; i += word_step) {
            uint64_t bits = 0;
            const auto above =
                hn::Gt(hn::LoadU(word_tag, scores + first + i), hn::Set(word_tag, threshold));
            hn::StoreMaskBits(word_tag, above, reinterpret_cast<uint8_t*>(&bits));
            passed |= bits << i;
        }
        for (; passed; passed &= passed - 1) {
            const size_t i = first + hwy::Num0BitsBelowLS1Bit_Nonzero64(passed);
            if (scores[i] >= std::max(scores[i - (i > 0)], scores[i + (i + 1 < count)]))
                peaks.push_back(i);
        }
    }
    return peaks;
}

} // namespace gr::dbicm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dbicm::kernels
{

DBICM_DISPATCH(void,
               correlate_sync,
               (const float* word, const sample* oversampled, int16_t* scores, size_t count),
               (word, oversampled, scores, count))
DBICM_DISPATCH(std::vector<size_t>,
               find_peaks,
               (const int16_t* scores, int16_t threshold, size_t count),
               (scores, threshold, count))

} // namespace gr::dbicm::kernels
#endif
