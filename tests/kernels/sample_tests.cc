// SPDX-License-Identifier: GPL-3.0-or-later
// The synchroniser's kernels, at lengths that are no whole vectors and at odd addresses.
#include "kernels/symbols.h"
#include "kernels/sync_correlator.h"
#include "kernels/tuning.h"
#include "kernels/vectors.h"
#include "tests.h"

#include <algorithm>

namespace gr::dbicm::tests
{
namespace
{

using namespace kernels;
using exact = std::complex<double>;
using samples = std::vector<sample>;

std::mt19937 generator(5);

samples gaussian(size_t count)
{
    std::normal_distribution<float> normal;
    samples values(count);
    for (sample& value : values)
        value = {normal(generator), normal(generator)};
    return values;
}

std::vector<float> uniform(size_t count)
{
    std::vector<float> values(count);
    for (float& value : values)
        value = std::uniform_real_distribution<float>()(generator);
    return values;
}

bool near(exact found, exact wanted, double tolerance = 1e-4)
{
    return std::abs(found - wanted) <= tolerance * (1 + std::abs(wanted));
}

exact turned(double cycles)
{
    return std::polar(1.0, 2 * M_PI * cycles);
}

} // namespace

void vector_arithmetic_equals_plain_loops()
{
    for (const size_t count : {1, 3, 16, 37, 203}) {
        const samples one = gaussian(2 * count), other = gaussian(2 * count);
        const std::vector<float> weights = uniform(excess_group * count);
        samples scaled = other, products(count), folded(count), firsts(count), seconds(count),
                rotated = one;
        std::vector<float> powers = weights, pairs(count), excess(count);
        add_powers(one.data(), powers.data(), count);
        add_scaled({2, -1}, one.data(), scaled.data(), count);
        multiply(one.data(), weights.data(), products.data(), count);
        multiply_and_fold(one.data(), other.data(), folded.data(), count);
        rotate(rotated.data(), count, 0.3, -0.11);
        split_pairs(one.data(), firsts.data(), seconds.data(), count);
        pair_powers(one.data(), pairs.data(), count);
        sum_excess(weights.data(), 3, 1, excess.data(), count);

        exact total = 0, inner = 0;
        float largest = 0;
        for (size_t i = 0; i < count; ++i) {
            total += std::norm(one[i]);
            inner += one[i] * std::conj(other[i]);
            largest = std::max(largest, std::norm(one[i]));
            EXPECT(near(powers[i], weights[i] + std::norm(one[i])));
            EXPECT(near(scaled[i], other[i] + sample(2, -1) * one[i]));
            EXPECT(near(products[i], one[i] * weights[i]));
            EXPECT(near(folded[i], one[i] * other[i] + one[count + i] * other[count + i]));
            EXPECT(near(rotated[i], exact(one[i]) * turned(0.3 - 0.11 * i)));
            EXPECT(near(pairs[i], (std::norm(one[2 * i]) + std::norm(one[2 * i + 1])) / 2));
            EXPECT(firsts[i] == one[2 * i] && seconds[i] == one[2 * i + 1]);
            double sum = 0;
            for (size_t j = 0; j < excess_group; ++j)
                sum += std::max(3 * weights[excess_group * i + j] - 1, 0.0f);
            EXPECT(near(excess[i], sum));

            std::vector<float> peaked = weights;
            peaked[i / 2] = peaked[i] = 2;
            EXPECT(index_of_largest(peaked.data(), count) == i);
        }
        EXPECT(scaled[count] == other[count] && rotated[count] == one[count]);
        EXPECT(near(energy(one.data(), count), total));
        EXPECT(near(correlation(one.data(), other.data(), count), inner));
        EXPECT(near(largest_power(one.data(), count), largest));
    }
}

void tuning_equals_plain_loops()
{
    const input_scaling scaling{0.5f, {0.1f, -0.2f}};
    const sample image(0.05f, 0.1f);
    for (const size_t count : {5, 4999})
        for (const oscillator mixer : {oscillator{}, oscillator{0.2, -0.13, 2e-6}}) {
            samples raw = gaussian(count), clean = raw, tuned(count);
            raw[1] = {NAN, raw[1].imag()};
            raw[count - 1] = {-1e30f, INFINITY};
            clean[1].real(0);
            clean[count - 1] = 0;
            tune(raw.data(), count, scaling, iq_matrix::without(image, -1), mixer, tuned.data());

            exact sum = 0, squares = 0, total = 0;
            for (size_t k = 0; k < count; ++k) {
                const exact z = clean[k] * scaling.scale - scaling.dc;
                const exact phasor =
                    turned(mixer.phase + mixer.frequency * k + mixer.drift * k * k / 2);
                EXPECT(near(tuned[k], std::conj(z - exact(image) * std::conj(z)) * phasor, 2e-4));
                sum += z;
                squares += z * z;
                total += std::norm(z);
            }
            const auto [i, q, ii, qq, iq] = sum_parts(raw.data(), count, scaling);
            EXPECT(near({i, q}, sum) && near(ii + qq, total) &&
                   near({ii - qq, 2 * iq}, squares, 1e-3));
            EXPECT(std::isnan(largest_magnitude(raw.data(), count)));
            for (const size_t place : {size_t{0}, count - 1}) {
                clean[place].imag(-10.0f - place);
                EXPECT(largest_magnitude(clean.data(), count) == 10 + place);
            }
        }
}

void symbol_passes_equal_plain_loops()
{
    const gain_run runs[] = {{50, {1, 1}, {0.01f, -0.02f}, 0.3f}, {7, {0, -2}, {0.1f, 0}, 0.1f}};
    const samples equalised = gaussian(59);
    const std::vector<float> blanked = uniform(59);
    samples symbols(57);
    std::vector<float> noises(57);
    divide_by_gains(
        equalised.data(), blanked.data(), runs, 2, {0, 0.02f, 0.9f}, symbols.data(), noises.data());

    exact weight = 0, value = 0, squared_weight = 0, square = 0, power = 0, noise = 0;
    for (size_t k = 0; k < symbols.size(); ++k) {
        const size_t pilots = k >= runs[0].count;
        const gain_run& run = runs[pilots];
        const sample gain = run.gain + run.step * static_cast<float>(k - pilots * runs[0].count);
        const float lost = std::min(blanked[k + pilots], 0.9f);
        EXPECT(near(symbols[k], equalised[k + pilots] / gain / (1 - lost)));
        EXPECT(near(noises[k], (run.noise / std::norm(gain) + 0.02f + lost) / (1 - lost)));
        const float w = 1 / (1 + noises[k]);
        weight += w;
        value += w * symbols[k];
        squared_weight += w * w;
        square += w * w * symbols[k] * symbols[k];
        power += w * w * std::norm(symbols[k]);
        noise += w * w * noises[k];
    }
    const symbol_sums sums = sum_symbols(symbols.data(), noises.data(), symbols.size());
    EXPECT(near(sums.weight, weight) && near(sums.value, value) && near(sums.square, square));
    EXPECT(near(sums.squared_weight, squared_weight) && near(sums.power, power) &&
           near(sums.noise, noise));
}

void sync_scores_are_near_exact_ones()
{
    constexpr size_t count = 1216, start = 1001;
    std::vector<float> word(correlated_symbols);
    for (float& symbol : word)
        symbol = generator() % 2 ? 1 : -1;
    // Samples of one size keep their stretches' scales alike.
    samples signal = gaussian(count + 2 * (correlated_symbols + differential_lags));
    for (size_t j = 0; j < correlated_symbols; ++j)
        signal[start + 2 * j] += sample(1.5 * word[j] * turned(0.19 * j));
    for (sample& value : signal)
        value /= std::abs(value);

    for (const float level : {1e-6f, 1e5f}) {
        samples scaled = signal;
        for (sample& value : scaled)
            value *= level;
        std::vector<int16_t> scores(count);
        correlate_sync(word.data(), scaled.data(), scores.data(), count);
        double squared_error = 0;
        for (size_t i = 0; i < count; ++i) {
            exact sums[differential_lags];
            for (size_t lag = 1; lag <= differential_lags; ++lag)
                for (size_t j = 0; j + lag < correlated_symbols; ++j)
                    sums[lag - 1] += word[j] * word[j + lag] * signal[i + 2 * (j + lag)] *
                                     std::conj(signal[i + 2 * j]);
            double best = -INFINITY;
            for (int angle = -4; angle <= 4; ++angle) {
                exact total = 0;
                for (size_t lag = 1; lag <= differential_lags; ++lag)
                    total += sums[lag - 1] * turned(angle / 16.0 * lag);
                best = std::max(best, total.real());
            }
            squared_error += std::pow(scores[i] / sync_score_unit - best, 2);
        }
        // Noise gives a score a deviation of about 10.
        EXPECT(std::sqrt(squared_error / count) < 2);
        EXPECT(find_peaks(scores.data(), 50 * sync_score_unit, count) == std::vector{start});
    }
}

} // namespace gr::dbicm::tests
