// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/buffer.h"
#include "kernels/noise.h"
#include "tests.h"

#include <algorithm>

namespace gr::dbicm::tests
{
namespace
{

using kernels::sample;
constexpr size_t count = 101;
constexpr size_t long_count = 1101; // the demapper works in blocks

buffer<sample> random_samples(std::mt19937& random, size_t size)
{
    std::normal_distribution<float> normal(0, 0.7f);
    buffer<sample> samples(padded(size));
    for (sample& value : samples)
        value = {normal(random), normal(random)};
    return samples;
}

double brute_force_llr(const kernels::demap_job& job, int target, size_t j)
{
    std::vector<double> logs[2];
    for (size_t label = 0; label < size_t{1} << job.bit_count; ++label) {
        const auto sent = [&](int b) {
            return (label >> (job.bit_count - 1 - b) & 1) ^ (job.bits[b].signs[j] < 0);
        };
        double log = -std::norm(std::complex<double>(job.samples[j]) -
                                std::complex<double>(job.points[label])) /
                     (job.noise_powers ? job.noise_powers[j] : job.noise_power);
        for (int b = 0; b < job.bit_count; ++b) {
            const kernels::label_bit& bit = job.bits[b];
            if (bit.certain && (bit.priors[j] < 0) != sent(b))
                log = -INFINITY;
            else if (b != target && bit.priors && sent(b))
                log -= bit.priors[j] / llr_scale;
        }
        logs[sent(target)].push_back(log);
    }
    const auto log_sum = [](const std::vector<double>& terms) {
        const double largest = *std::max_element(terms.begin(), terms.end());
        double sum = 0;
        for (const double term : terms)
            sum += std::exp(term - largest);
        return largest + std::log(sum);
    };
    return std::clamp<double>(
        (log_sum(logs[0]) - log_sum(logs[1])) * llr_scale, -max_channel_llr, max_channel_llr);
}

//! From very good samples to fades so deep that y/h is far beyond max_sample_power.
buffer<float> unequal_noise(std::mt19937& random, buffer<sample>& samples)
{
    buffer<float> powers(padded(count));
    double snr = 0, capacity = 0;
    for (size_t j = 6; j < count; ++j) {
        powers[j] = std::pow(10.0f, 4 - 0.07f * (random() % 100));
        samples[j] *= std::max(1.0f, 2 * std::sqrt(powers[j]));
        snr += 1 / powers[j] / count;
        capacity += std::log2(1 + 1 / powers[j]) / count;
    }
    std::fill_n(powers.begin(), 4, INFINITY);
    powers[4] = NAN;
    powers[5] = -0.1f;
    const auto quality = kernels::clean_noise_powers(powers.data(), count);
    EXPECT(std::abs(quality.snr / snr - 1) < 1e-4);
    EXPECT(std::abs(quality.capacity - capacity) < 0.01);
    EXPECT(std::isinf(powers[4]) && std::isinf(powers[5]));
    return powers;
}

} // namespace

void demapper_equals_brute_force()
{
    std::mt19937 random(1);
    for (int trial = 0; trial < 240; ++trial) {
        const int bit_count = 1 + trial % 6;
        const size_t size = trial % 30 == 2 && trial < 120 ? long_count : count;
        const unsigned targets = 1 + random() % ((1 << bit_count) - 1);
        auto points = random_samples(random, size_t{1} << bit_count);
        if (const int axis = random() % 4; axis < 2) { // levels of I or Q, and two that coincide
            for (sample& point : points)
                point = axis ? sample(0, point.imag()) : point.real();
            points[2] = points[1];
        }
        auto samples = random_samples(random, size);
        samples[0] = {NAN, 0};
        samples[1] = {0, INFINITY};
        samples[2] = {1e30f, 1};

        std::vector<buffer<int8_t>> arrays(3 * bit_count, buffer<int8_t>(padded(size)));
        std::vector<kernels::label_bit> bits;
        for (int b = 0; b < bit_count; ++b) {
            const bool is_target = targets >> b & 1;
            const bool has_priors = trial % 120 >= 24 && random() % 3;
            const bool certain = has_priors && !is_target && trial % 7 < 3;
            const int range = trial % 5 ? 41 : 255;
            for (size_t j = 0; j < size; ++j) {
                arrays[3 * b][j] = static_cast<int8_t>((random() % range - range / 2) | certain);
                arrays[3 * b + 1][j] = random() % 2 ? 1 : -1;
            }
            bits.push_back({has_priors ? arrays[3 * b].data() : nullptr,
                            arrays[3 * b + 1].data(),
                            is_target ? arrays[3 * b + 2].data() : nullptr,
                            certain});
        }
        const float noise_power = std::pow(10.0f, 0.3f - 0.04f * (random() % 100));
        buffer<float> noise_powers;
        if (trial >= 120)
            noise_powers = unequal_noise(random, samples);
        const kernels::demap_job job{samples.data(),
                                     size,
                                     noise_power,
                                     points.data(),
                                     bits.data(),
                                     bit_count,
                                     noise_powers.empty() ? nullptr : noise_powers.data()};
        buffer<float> scratch(kernels::demap_scratch_size(bit_count));
        kernels::demap(job, scratch.data());

        for (int b = 0; b < bit_count; ++b)
            for (size_t j = 0; j < size && bits[b].llrs; ++j)
                EXPECT(std::abs(bits[b].llrs[j] - (j < 3 ? 0 : brute_force_llr(job, b, j))) < 1);
    }
}

void distances_equal_brute_force()
{
    std::mt19937 random(2);
    auto samples = random_samples(random, count);
    samples[0] = NAN;
    samples[1] = 20;
    const std::vector<sample> grid = {{-1, -0.5}, {-1, 0.5}, {1, -0.5}, {1, 0.5}};
    const std::vector<sample> real = {-1, 1}, imag = {{0, -0.5}, {0, 0.5}};
    double expected = 0;
    for (size_t j = 1; j < count; ++j) {
        float nearest = kernels::max_squared_distance;
        for (const sample point : grid)
            nearest = std::min(nearest, std::norm(samples[j] - point));
        expected += nearest;
    }
    using sets = std::vector<kernels::point_set>;
    for (const sets& points : {sets{{grid.data(), 4}}, sets{{real.data(), 2}, {imag.data(), 2}}}) {
        const auto sum =
            kernels::nearest_distances(samples.data(), count, points.data(), points.size());
        EXPECT(sum.count == count - 1);
        EXPECT(std::abs(sum.total - expected) < 1e-3);
    }
}

} // namespace gr::dbicm::tests
