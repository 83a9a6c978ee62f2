// SPDX-License-Identifier: GPL-3.0-or-later
#include "spatial_canceller.h"

namespace gr::dbicm
{
namespace
{

using complex = std::complex<double>;

// Added to the source's spectrum, so that the filter stays small outside the band. It leaves a
// null 45 dB deep.
constexpr double ridge = 3e-3;
// In nats. A filter explains about 10 of uncorrelated noise, and this much once in a million.
constexpr double significant = 33;
// The filter then has the noise of twenty preambles, which costs 0.02 dB.
constexpr double least_step = 0.1;
// A filter that takes out less than this share of the noise gains less than its own error costs.
constexpr double least_cancelled = 0.1;
// More say no more about an interferer that a search must overcome.
constexpr size_t most_samples = 2048;

} // namespace

//! Least squares, by Cholesky's factor of the normal equations. The last row is the target's.
spatial_canceller::prediction spatial_canceller::predict(const complex_vector& source,
                                                         const complex_vector& target)
{
    const size_t count = std::min(source.size(), most_samples) - 2 * reach;
    std::array<std::array<complex, taps>, taps + 1> rows;
    for (size_t i = 0; i < taps; ++i) {
        rows[i][0] = kernels::correlation(&source[i], &source[0], count);
        rows[taps][i] = kernels::correlation(&target[reach], &source[i], count);
        for (size_t j = 1; j <= i; ++j) // each sum is the one before it, moved by a sample
            rows[i][j] = rows[i - 1][j - 1] +
                         complex(source[count + i - 1] * std::conj(source[count + j - 1]) -
                                 source[i - 1] * std::conj(source[j - 1]));
    }
    const double loading = ridge * rows[reach][reach].real() + 1e-30;
    double explained = 0;
    for (size_t column = 0; column < taps; ++column) {
        rows[column][column] += loading;
        for (size_t row = column; row <= taps; ++row)
            for (size_t k = 0; k < column; ++k)
                rows[row][column] -= rows[row][k] * std::conj(rows[column][k]);
        const double root = std::sqrt(std::max(rows[column][column].real(), loading));
        for (size_t row = column; row <= taps; ++row)
            rows[row][column] /= root;
        rows[column][column] = root;
        explained += power(rows[taps][column]);
    }
    const double total = energy(&target[reach], count) + 1e-30;
    if (!std::isfinite(explained + total))
        return {{}, 1};
    prediction found{{}, std::max(1 - explained / total, 1e-9)};
    for (size_t i = taps; i-- > 0;) {
        for (size_t later = i + 1; later < taps; ++later)
            rows[taps][i] -= rows[taps][later] * rows[later][i];
        found.weights[i] = sample(rows[taps][i] /= rows[i][i].real());
    }
    return found;
}

void spatial_canceller::subtract(const filter& weights,
                                 const complex_vector& source,
                                 complex_vector& target)
{
    constexpr size_t run = 512; // which stays in the first cache
    for (size_t first = 0; first < target.size(); first += run)
        for (size_t j = 0; j < taps; ++j) {
            const size_t begin = std::max(first + j, reach) - j;
            const size_t end = std::min({first + run, target.size(), target.size() + reach - j});
            if (begin < end)
                kernels::add_scaled(
                    -weights[j], &source[begin + j - reach], &target[begin], end - begin);
        }
}

double spatial_canceller::decorrelate(signals& antennas)
{
    d_links.clear();
    double least_left = 1;
    for (size_t to = 1; to < antennas.size(); ++to) {
        double left = 1;
        for (size_t from = 0; from < to; ++from) {
            const prediction found = predict(antennas[from], antennas[to]);
            if (found.left > 1 - least_cancelled)
                continue;
            subtract(found.weights, antennas[from], antennas[to]);
            d_links.push_back({from, to, found.weights});
            left *= found.left;
        }
        least_left = std::min(least_left, left);
    }
    return least_left;
}

bool spatial_canceller::learn(signals residuals)
{
    std::vector<link> links;
    bool has_changed = false;
    auto old = d_links.begin();
    for (size_t to = 1; to < residuals.size(); ++to)
        for (size_t from = 0; from < to; ++from) {
            const bool exists = old != d_links.end() && old->from == from && old->to == to;
            link own = exists ? *old++ : link{from, to};
            const complex_vector& source = residuals[from];
            auto [change, left] = predict(source, residuals[to]);
            const bool is_new = -std::log(left) * (source.size() / 2 - reach) > significant;
            if (!exists && !is_new)
                continue;
            has_changed |= is_new;
            own.updates = is_new ? 1 : own.updates + 1;
            const auto step = static_cast<float>(std::max(1 / own.updates, least_step));
            for (size_t j = 0; j < taps; ++j)
                own.weights[j] += change[j] *= step;
            subtract(change, source, residuals[to]);

            complex_vector cancelled(source.size());
            subtract(own.weights, source, cancelled);
            if (energy(cancelled.data(), source.size()) >
                least_cancelled * energy(residuals[to].data(), source.size()))
                links.push_back(own);
        }
    d_links = std::move(links);
    return has_changed;
}

void spatial_canceller::apply(signals& antennas) const
{
    for (const link& own : d_links)
        subtract(own.weights, antennas[own.from], antennas[own.to]);
}

} // namespace gr::dbicm
