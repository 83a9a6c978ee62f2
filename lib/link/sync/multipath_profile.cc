// SPDX-License-Identifier: GPL-3.0-or-later
#include "multipath_profile.h"

namespace gr::dbicm
{
namespace
{

constexpr size_t most_paths = 32;
constexpr ptrdiff_t phases = 8;       // of the interpolator: paths lie 1/16 of a symbol apart
constexpr ptrdiff_t first_path = -24; // in oversampled values
constexpr size_t grid = 64 * phases;
// A candidate path must have this share of its energy outside the span of those already chosen.
// With less it would fit only rounding errors.
constexpr float least_unexplained = 0.01f;
// The forgetting factors of the averages, for each preamble. The first average is of the last two.
constexpr float decays[] = {1, 0.75f, 0.94f, 0.985f};
constexpr double miss_memory = 0.9; // the same, for their prediction errors
// The channel has changed if two averages differ by so many variances: in one tap, or in the mean.
constexpr double changed_tap = 10, changed_mean = 1.7;
// Only taps of so many variances count in a prediction error, since the fit drops the others.
constexpr double significant_tap = 8;
constexpr double steady_preambles = 12; // one more then moves the average by under a tenth

bool differ(const pulse_response& recent, const pulse_response& older)
{
    float largest = 0, total = 0;
    for (size_t i = 0; i < recent.oversampled.size(); ++i) {
        const float difference = power(recent.oversampled[i] - older.oversampled[i]);
        largest = std::max(largest, difference);
        total += difference;
    }
    return largest > changed_tap * recent.variance ||
           total > changed_mean * recent.oversampled.size() * recent.variance;
}

} // namespace

multipath_profile::multipath_profile(const front_end_tables& tables,
                                     const pulse_response& measured,
                                     float significance)
{
    fit(tables, measured, significance);
}

// Orthogonal least squares: it adds the path that explains the most, given those that it has.
DBICM_WIDE_LOOPS void multipath_profile::fit(const front_end_tables& tables,
                                             const pulse_response& measured,
                                             float significance)
{
    complex_vector rest(grid);
    kernels::resample(tables.interpolator,
                      measured.oversampled.data(),
                      first_path - pulse_response::earliest + 1 - tables.interpolator.taps / 2.0,
                      1.0 / phases,
                      rest.data(),
                      grid);

    // A ridge term, so that two close paths cannot take huge gains that cancel.
    const auto variance = static_cast<float>(measured.variance);
    const float ridge = 4 * variance + 1e-5f;
    std::vector<float> unexplained(grid, 1 + ridge), gains(grid);
    std::vector<std::vector<float>> basis;
    std::vector<size_t> chosen;
    std::vector<sample> weights;
    while (chosen.size() < most_paths) {
        for (size_t i = 0; i < grid; ++i)
            gains[i] = unexplained[i] > least_unexplained ? power(rest[i]) / unexplained[i] : 0;
        const size_t best = index_of_largest(gains.data(), grid);
        if (!(gains[best] > significance * variance))
            break;
        const float* shape = tables.raised_cosine() - best;
        std::vector<float> direction(shape, shape + grid);
        direction[best] += ridge;
        for (const std::vector<float>& earlier : basis)
            for (size_t i = 0; i < grid; ++i)
                direction[i] -= earlier[i] * earlier[best];
        const float scale = 1 / std::sqrt(unexplained[best]);
        const sample weight = rest[best] * scale;
        for (size_t i = 0; i < grid; ++i) {
            direction[i] *= scale;
            rest[i] -= weight * direction[i];
            unexplained[i] -= direction[i] * direction[i];
        }
        basis.push_back(std::move(direction));
        chosen.push_back(best);
        weights.push_back(weight * (1 - variance / gains[best]));
    }
    if (chosen.empty())
        return;

    const float scale = 1 / std::sqrt(energy(weights.data(), weights.size()));
    d_paths.resize(chosen.size());
    for (size_t k = chosen.size(); k-- > 0;) {
        sample gain = weights[k] * scale;
        for (size_t later = k + 1; later < chosen.size(); ++later)
            gain -= basis[k][chosen[later]] * d_paths[later].gain;
        d_paths[k] = {static_cast<ptrdiff_t>(chosen[k]) + first_path * phases,
                      gain / basis[k][chosen[k]]};
    }
}

DBICM_WIDE_LOOPS complex_vector multipath_profile::spectrum(const front_end_tables& tables,
                                                            size_t size) const
{
    const size_t taps = tables.interpolator.taps;
    complex_vector oversampled(size);
    for (const auto& [delay, gain] : d_paths) {
        const size_t place = delay + size * phases;
        const float* weights = &tables.interpolator.weights[place % phases * 2 * taps];
        for (size_t j = 0; j < taps; ++j)
            oversampled[(place / phases + j + 1 - taps / 2) & (size - 1)] += gain * weights[2 * j];
    }
    complex_vector bins = fft(oversampled);
    const float* pulse = tables.pulse_spectrum(size);
    for (size_t bin = 0; bin < size; ++bin)
        bins[bin] *= pulse[bin];
    return bins;
}

std::vector<std::pair<double, sample>> multipath_profile::paths() const
{
    std::vector<std::pair<double, sample>> values;
    for (const auto& [delay, gain] : d_paths)
        values.emplace_back(delay / (2.0 * phases), gain);
    return values;
}

DBICM_WIDE_LOOPS void response_averager::weighted_sum::add(const pulse_response& measured,
                                                           float decay)
{
    const auto own = static_cast<float>(1 / measured.variance);
    for (size_t i = 0; i < oversampled.size(); ++i)
        oversampled[i] = oversampled[i] * decay + measured.oversampled[i] * own;
    weight = weight * decay + own;
    noise = noise * decay * decay + own;
}

pulse_response response_averager::weighted_sum::mean() const
{
    pulse_response response{oversampled, noise / (weight * weight)};
    for (sample& value : response.oversampled)
        value /= static_cast<float>(weight);
    return response;
}

void response_averager::score(const pulse_response& measured)
{
    const pulse_response longest = d_sums.back().mean();
    for (size_t i = 0; i < d_sums.size(); ++i) {
        const pulse_response predicted = d_sums[i].mean();
        d_misses[i] *= miss_memory;
        for (size_t t = 0; t < measured.oversampled.size(); ++t)
            if (power(longest.oversampled[t]) > significant_tap * longest.variance)
                d_misses[i] +=
                    power(measured.oversampled[t] - predicted.oversampled[t]) / measured.variance;
    }
}

pulse_response response_averager::average() const
{
    return d_sums[std::min_element(d_misses.begin(), d_misses.end()) - d_misses.begin()].mean();
}

bool response_averager::is_steady() const
{
    return steady_preambles * average().variance < d_last.variance;
}

void response_averager::add(const pulse_response& measured)
{
    if (d_sums.back().weight > 0)
        score(measured);
    d_sums[0].add(std::exchange(d_last, measured), 0);
    for (size_t i = 0; i < d_sums.size(); ++i)
        d_sums[i].add(measured, decays[i]);
    for (size_t i = 1; i < d_sums.size(); ++i) // after a sudden change, the past is of no use
        if (differ(d_sums[i - 1].mean(), d_sums[i].mean()))
            std::fill(d_sums.begin() + i, d_sums.end(), d_sums[i - 1]);
}

} // namespace gr::dbicm
