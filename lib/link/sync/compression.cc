// SPDX-License-Identifier: GPL-3.0-or-later
#include "compression.h"

namespace gr::dbicm
{
namespace
{

using complex = std::complex<double>;
using products = compression_estimator::products;
constexpr size_t shapes = compression_estimator::shapes,
                 regressors = compression_estimator::regressors;
constexpr size_t first_shape = regressors - shapes;
using weights = std::array<complex, regressors>;

// As in python/dbicm/link/compression.py: the symbols and the half-symbols to either side of a
// pilot.
constexpr int symbol_reach = 5, half_reach = 4;

constexpr double memory_pilots = 8000;
// Once that many have shown no change, one pilot in so many is enough to keep the curve.
constexpr size_t settled_thinning = 4;
// In variances of the data's power. Noise passes it once in 400 subframes.
constexpr double unsettling_score = 9;
// No limiter or amplifier that a link survives has a weight far above the root of this.
constexpr double weight_variance = 0.1;
// Noise scores 1 on average. It passes the first once in 150 fits, and the second almost never.
constexpr double significant_score = 5, changed_score = 16;
// After a change, as of the transmitter's level, so much of what was learnt is kept.
constexpr double kept_after_change = 0.1;

// A smaller deficit of power than this may be the bias of the noise's estimate, and would cost
// nothing.
constexpr double least_deficit = 0.01;
constexpr double least_data_power = 0.25; // no link survives a limiter that leaves less
// Where all points have nearly one radius, the power says nothing about the curve.
constexpr float least_spread = 0.1f;
// The power of the distortion that pilots do not show, for each share of amplitude that is lost.
// The limiter gives 0.025 to 0.05 on the presets.
constexpr float hidden_distortion = 0.04f;

struct rows {
    std::vector<float> real, imag;
    explicit rows(size_t count) : real(count), imag(count) {}
};

//! One row for each place around the pilots, with the linear MMSE estimate of each symbol.
rows surroundings(const front_end_tables& tables,
                  const subframe_layout& layout,
                  const tracked_subframe& subframe,
                  size_t pilots)
{
    rows near((2 * symbol_reach + 1) * pilots);
    for (size_t pilot = 0; pilot < pilots; ++pilot) {
        const size_t after = (pilot + 1) * layout.pilot_spacing;
        for (int k = -symbol_reach; k <= symbol_reach; ++k) {
            const size_t i = after + k - (k > 0), place = (k + symbol_reach) * pilots + pilot;
            const sample value = k ? subframe.symbols[i] / (1 + subframe.noise_powers[i])
                                   : tables.format.pilots[pilot];
            near.real[place] = value.real();
            near.imag[place] = value.imag();
        }
    }
    return near;
}

//! One row for each regressor, and a last one for the errors.
DBICM_WIDE_LOOPS rows regressors_of(const front_end_tables& tables, const rows& near, size_t pilots)
{
    rows found((regressors + 1) * pilots), signal(pilots);
    for (const auto part : {&rows::real, &rows::imag}) {
        const float* own = &(near.*part)[symbol_reach * pilots];
        for (size_t i = 0; i < pilots; ++i) {
            (found.*part)[i] = own[i];
            (found.*part)[pilots + i] = (own - pilots)[i] + own[i + pilots];
        }
    }
    const float* pulse = &tables.half_pulse[tables.half_pulse.size() / 2];
    const float knee = tables.compression_knee;
    for (int half = -half_reach; half <= half_reach; ++half) {
        for (const auto part : {&rows::real, &rows::imag}) {
            float* __restrict sums = (signal.*part).data();
            std::fill_n(sums, pilots, 0.0f);
            for (int k = -symbol_reach; k <= symbol_reach; ++k) {
                const float* __restrict symbols = &(near.*part)[(k + symbol_reach) * pilots];
                const float tap = pulse[half - 2 * k];
                for (size_t i = 0; i < pilots; ++i)
                    sums[i] += tap * symbols[i];
            }
        }
        const float matched = pulse[half] / 2;
        float* __restrict real = &found.real[first_shape * pilots];
        float* __restrict imag = &found.imag[first_shape * pilots];
        const float* __restrict x = signal.real.data(), * __restrict y = signal.imag.data();
        for (size_t i = 0; i < pilots; ++i) {
            const float radius = std::sqrt(x[i] * x[i] + y[i] * y[i]);
            const float gentle = matched * radius;
            const float hard = matched * 2 * (1 - knee / std::max(radius, knee));
            real[i] += gentle * x[i];
            imag[i] += gentle * y[i];
            real[pilots + i] += hard * x[i];
            imag[pilots + i] += hard * y[i];
        }
    }
    return found;
}

DBICM_WIDE_LOOPS products products_of(const rows& found, const std::vector<float>& precision)
{
    const size_t pilots = precision.size();
    products sums{};
    for (size_t row = 0; row <= regressors; ++row)
        for (size_t column = 0; column <= row && column < regressors; ++column) {
            const float *a = &found.real[row * pilots], *b = &found.imag[row * pilots];
            const float *c = &found.real[column * pilots], *d = &found.imag[column * pilots];
            float real = 0, imag = 0;
            for (size_t i = 0; i < pilots; ++i) {
                real += precision[i] * (a[i] * c[i] + b[i] * d[i]);
                imag += precision[i] * (b[i] * c[i] - a[i] * d[i]);
            }
            sums[row][column] = {real, imag};
        }
    return sums;
}

//! Cholesky's factor. Its last row is then what each regressor explains beyond those before it.
products factored(products sums)
{
    for (size_t column = 0; column < regressors; ++column) {
        sums[column][column] += 1 / weight_variance;
        for (size_t row = column; row <= regressors; ++row)
            for (size_t k = 0; k < column; ++k)
                sums[row][column] -= sums[row][k] * std::conj(sums[column][k]);
        const double root = std::sqrt(std::max(sums[column][column].real(), 1 / weight_variance));
        for (size_t row = column; row <= regressors; ++row)
            sums[row][column] /= root;
    }
    return sums;
}

//! How far the errors are from what these weights predict, in the shapes of distortion.
double innovation(products sums, const weights& expected)
{
    for (size_t column = 0; column < regressors; ++column)
        for (size_t k = 0; k < regressors; ++k)
            sums[regressors][column] -=
                expected[k] * (k >= column ? sums[k][column] : std::conj(sums[column][k]));
    const weights scores = factored(sums)[regressors];
    return power(scores[first_shape]) + power(scores[first_shape + 1]);
}

weights significant_weights(const products& sums)
{
    const products factor = factored(sums);
    weights found = factor[regressors];
    for (size_t i = first_shape; i < regressors; ++i)
        found[i] *= 1 - significant_score / std::max(power(found[i]), significant_score);
    for (size_t i = regressors; i-- > 0;) {
        for (size_t later = i + 1; later < regressors; ++later)
            found[i] -= found[later] * factor[later][i];
        found[i] /= factor[i][i].real();
    }
    return found;
}

//! By how much the data's power is below 1, and 1 over the variance of that.
std::pair<double, double> deficit_of_power(const kernels::symbol_sums& sums, size_t pilots)
{
    const double total = sums.squared_weight, noise = sums.noise / total;
    // Most of the variance comes from the gain and the noise, as the pilots estimate them.
    return {1 + noise - sums.power / total, 1 / (noise * (2 + noise) / pilots + 1 / total)};
}

} // namespace

void compression_estimator::learn(const front_end_tables& tables,
                                  size_t scheme,
                                  const tracked_subframe& subframe,
                                  const kernels::symbol_sums& sums)
{
    const subframe_layout& layout = tables.format.layouts[scheme];
    if (subframe.symbols.size() < layout.pilot_spacing + symbol_reach)
        return;
    const size_t all_pilots = (subframe.symbols.size() - symbol_reach) / layout.pilot_spacing;
    const auto [deficit, deficit_weight] = deficit_of_power(sums, all_pilots);
    const double surprise = std::pow(deficit - d_deficit, 2) * deficit_weight;
    const bool is_unchanged = layout.circular && surprise < unsettling_score;
    d_settled_pilots = is_unchanged ? d_settled_pilots + all_pilots : 0;
    const size_t pilots =
        d_settled_pilots > memory_pilots ? all_pilots / settled_thinning + 1 : all_pilots;

    rows found = regressors_of(tables, surroundings(tables, layout, subframe, pilots), pilots);
    std::vector<float> precision(pilots);
    for (size_t i = 0; i < pilots; ++i) {
        found.real[regressors * pilots + i] = subframe.pilot_errors[i].real();
        found.imag[regressors * pilots + i] = subframe.pilot_errors[i].imag();
        const float* noise = &subframe.noise_powers[(i + 1) * layout.pilot_spacing];
        precision[i] = 1 / std::max(noise[-1], noise[0]);
    }
    const products news = products_of(found, precision);
    if (!std::isfinite(power(news[regressors][first_shape]) + deficit + deficit_weight))
        return;

    const bool changed =
        !d_curve.is_flat() && innovation(news, d_weights) + surprise / 2 > changed_score;
    const auto kept = [changed](size_t added) {
        return changed ? kept_after_change : std::exp(-(added / memory_pilots));
    };
    d_settled_pilots = changed ? 0 : d_settled_pilots;
    const double fading = kept(pilots);
    for (size_t row = 0; row <= regressors; ++row)
        for (size_t column = 0; column < regressors; ++column)
            d_sums[row][column] = fading * d_sums[row][column] + news[row][column];
    d_weights = significant_weights(d_sums);
    if (layout.circular) { // only then is the data's power known
        d_deficit_weight = kept(all_pilots) * d_deficit_weight + deficit_weight;
        d_deficit += (deficit - d_deficit) * deficit_weight / d_deficit_weight;
    }
    draw_curve(tables, scheme);
}

void compression_estimator::draw_curve(const front_end_tables& tables, size_t scheme)
{
    d_curve = {};
    d_shrinkage = 0;
    const bool bent = d_weights[first_shape] != 0.0 || d_weights[first_shape + 1] != 0.0;
    const double deficit_score = d_deficit * d_deficit * d_deficit_weight;
    if (!bent && (d_deficit < least_deficit || deficit_score < significant_score))
        return;

    auto& terms = d_curve.terms;
    const float* moments = &tables.radius_moments[scheme * terms.size()];
    terms[0] += sample(d_weights[0]);
    sample mean_gain = 0;
    for (size_t i = 0; i < terms.size(); ++i) {
        for (size_t shape = 0; shape < shapes; ++shape)
            terms[i] += sample(d_weights[first_shape + shape]) *
                        tables.compression_curves[shape * terms.size() + i];
        mean_gain += terms[i] * moments[i];
    }
    d_shrinkage = 1 - std::abs(mean_gain);

    // The highest power of the radius bends the curve much as a limiter does.
    const float spread = moments[terms.size() - 1] - 1;
    if (spread > least_spread) {
        const double missing =
            1 - std::sqrt(std::max(1 - d_deficit, least_data_power)) - d_shrinkage;
        const auto correction = static_cast<float>(missing * deficit_score / (deficit_score + 1));
        terms.front() += correction / spread;
        terms.back() -= correction / spread;
        d_shrinkage += correction;
    }
}

void compression_estimator::add_distortion(std::vector<float>& noise_powers) const
{
    if (const float distortion = hidden_distortion * d_shrinkage; distortion > 0)
        for (float& noise_power : noise_powers)
            noise_power += distortion;
}

} // namespace gr::dbicm
