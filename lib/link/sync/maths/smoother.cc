// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"

#include "wide_loops.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace gr::dbicm
{
namespace
{

constexpr size_t bandwidths = smoother::bandwidths;
constexpr double unknown_value = 10, unknown_slope = 1e-4; // variances
constexpr double score_memory = 0.9;
// One damaged subframe must not outvote many sound ones.
constexpr double worst_score = -8;
// What a value, or its slope, may wander within a span, against the variance of all measurements in
// that span. Merging those then adds at most a few percent to the estimate's error.
constexpr double slow_value = 0.8, slow_slope = 0.02;

//! The variance that the value and the slope gain in one symbol.
struct bandwidth_table {
    std::array<double, bandwidths> value{}, slope{};
};

const bandwidth_table wander = [] {
    bandwidth_table table;
    for (size_t i = 0; i < 6; ++i) // from 0.04 to 1.3 degrees
        table.value[1 + i] = 5e-7 * std::pow(4, i);
    for (size_t i = 0; i < 9; ++i) // up to a Doppler of 3e-3
        table.slope[7 + i] = 6e-13 * std::pow(6, i);
    return table;
}();

struct covariance {
    double value, cross, slope;

    covariance after(double span, size_t bandwidth) const
    {
        const double acceleration = wander.slope[bandwidth] * span;
        return {value + span * (2 * cross + span * (slope + acceleration / 3) +
                                wander.value[bandwidth]),
                cross + span * (slope + acceleration / 2),
                slope + acceleration};
    }

    //! Once a measurement has been taken in, whose innovation had the variance 1 / `precision`.
    covariance informed(double precision) const
    {
        const double kept = 1 - value * precision;
        return {value * kept, cross * kept, slope - cross * cross * precision};
    }
};

//! For each symbol. It leaves out both ends, where preambles make the measurements denser.
double precision_of(const std::vector<smoother::measurement>& measurements)
{
    const size_t first = measurements.size() / 4, last = measurements.size() - 1 - first;
    double sum = 0;
    for (size_t k = first; k <= last; ++k)
        sum += 1 / measurements[k].variance;
    return sum / (measurements[last].position - measurements[first].position + 1);
}

} // namespace

DBICM_WIDE_LOOPS size_t smoother::best_bandwidth(const std::vector<measurement>& measurements)
{
    // The filters lie side by side, so that they vectorise.
    using column = std::array<double, bandwidths>;
    column real, imag, real_slope{}, imag_slope{}, p_value, p_cross{}, p_slope, scores{}, product;
    real.fill(measurements[0].value.real());
    imag.fill(measurements[0].value.imag());
    p_value.fill(unknown_value);
    p_slope.fill(unknown_slope);
    product.fill(1);
    for (size_t k = 0; k < measurements.size(); ++k) {
        const auto [position, value, variance] = measurements[k];
        const double span = k ? position - measurements[k - 1].position : 0;
        for (size_t i = 0; i < bandwidths; ++i) {
            const covariance p = covariance{p_value[i], p_cross[i], p_slope[i]}.after(span, i);
            const double precision = 1 / (p.value + variance);
            real[i] += span * real_slope[i];
            imag[i] += span * imag_slope[i];
            const double x = value.real() - real[i], y = value.imag() - imag[i];
            real[i] += p.value * precision * x;
            imag[i] += p.value * precision * y;
            real_slope[i] += p.cross * precision * x;
            imag_slope[i] += p.cross * precision * y;
            scores[i] -= (x * x + y * y) * precision / 2;
            product[i] *= precision * variance;
            const covariance informed = p.informed(precision);
            p_value[i] = informed.value;
            p_cross[i] = informed.cross;
            p_slope[i] = informed.slope;
        }
        if (k % 24 == 23 || k + 1 == measurements.size()) // a logarithm for each would be slow
            for (size_t i = 0; i < bandwidths; ++i)
                scores[i] += d_parts * std::log(std::exchange(product[i], 1)) / 2;
    }

    const double highest = *std::max_element(scores.begin(), scores.end());
    for (size_t i = 0; i < bandwidths; ++i) {
        const double own = scores[i] - highest, past = score_memory * d_past_scores[i];
        d_past_scores[i] = past + std::max(worst_score, own);
        scores[i] = past + own;
    }
    return std::max_element(scores.begin(), scores.end()) - scores.begin();
}

bool smoother::is_slow(double span) const
{
    const double precision = d_precision * span;
    return wander.value[d_bandwidth] * span * precision < slow_value &&
           wander.slope[d_bandwidth] * span * span * span * precision < slow_slope;
}

void smoother::smooth(std::vector<measurement>& measurements)
{
    using complex = std::complex<double>;
    const size_t bandwidth = d_bandwidth = best_bandwidth(measurements);
    d_precision = precision_of(measurements);

    struct prediction {
        complex value;
        covariance p;
        double precision;
    };
    std::vector<prediction> predictions(measurements.size());
    complex value = measurements[0].value, slope = 0;
    covariance p{unknown_value, 0, unknown_slope};
    for (size_t k = 0; k < measurements.size(); ++k) {
        const double span = k ? measurements[k].position - measurements[k - 1].position : 0;
        p = p.after(span, bandwidth);
        value += span * slope;
        const double precision = 1 / (p.value + measurements[k].variance);
        predictions[k] = {value, p, precision};
        const complex innovation = (measurements[k].value - value) * precision;
        value += p.value * innovation;
        slope += p.cross * innovation;
        p = p.informed(precision);
    }

    // Backward, in de Jong's form, which inverts no matrix: r is the weighted sum of the later
    // innovations, for the value and the slope, and n is its variance.
    complex r_value = 0, r_slope = 0;
    covariance n{0, 0, 0};
    for (size_t k = measurements.size(); k-- > 0;) {
        const auto& [predicted, q, precision] = predictions[k];
        const double span = k + 1 < measurements.size()
                                ? measurements[k + 1].position - measurements[k].position
                                : 0;
        const double a = 1 - (q.value + span * q.cross) * precision, b = -q.cross * precision;
        std::tie(r_value, r_slope) =
            std::pair((measurements[k].value - predicted) * precision + a * r_value + b * r_slope,
                      span * r_value + r_slope);
        n = {precision + a * a * n.value + 2 * a * b * n.cross + b * b * n.slope,
             a * span * n.value + (a + b * span) * n.cross + b * n.slope,
             span * span * n.value + 2 * span * n.cross + n.slope};
        measurements[k].value = predicted + q.value * r_value + q.cross * r_slope;
        measurements[k].variance =
            std::max(0.0,
                     q.value - q.value * q.value * n.value -
                         q.cross * (2 * q.value * n.cross + q.cross * n.slope));
    }
}

} // namespace gr::dbicm
