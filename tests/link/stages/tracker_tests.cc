// SPDX-License-Identifier: GPL-3.0-or-later
// The clock, the carrier, the gain, and the transmitter's faults.
#include "bench.h"
#include "link/sync/subframe_demodulator.h"

namespace gr::dbicm::tests
{
namespace
{

TEST(the_clock_tracker_learns_a_rate_and_refuses_a_slip)
{
    constexpr double error = 1e-4, length = 4000, deviation = 0.02;
    std::normal_distribution<double> noise(0, deviation);
    clock_tracker clock(0, 0, 1e-4);
    preamble_fit fit;
    fit.delay_variance = deviation * deviation;
    for (int i = 1; i <= 100; ++i) {
        fit.delay = i * length * (1 + error) - clock.at(length) + noise(generator());
        clock.learn(length, fit);
        clock.advance(length);
    }
    EXPECT_NEAR(1e6 * (clock.period() - 1), 100, 1);
    EXPECT_NEAR(clock.at(0), 100 * length * (1 + error), 2 * deviation);
    fit.delay = 0.5;
    EXPECT(!clock.expects(length, fit));
}

TEST(the_carrier_tracker_follows_a_drift)
{
    constexpr double length = 4000, deviation = 1e-5;
    const chirp truth{0.01, 1e-8};
    std::normal_distribution<double> noise(0, deviation);
    carrier_tracker carrier({0.0102});
    tracked_subframe subframe;
    subframe.pilots_detected = true;
    for (int i = 0; i < 60; ++i) {
        for (const int half : {0, 1}) {
            const double at = (half + 0.5) * length / 2;
            const double left = truth.at(i * length + at) - carrier.over(length).at(at);
            subframe.frequencies[half] = {at, left + noise(generator()), deviation * deviation};
        }
        carrier.advance(length, subframe, nullptr);
    }
    EXPECT_NEAR(1e6 * carrier.frequency_at(0), 1e6 * truth.at(60 * length), 15);
    EXPECT_NEAR(1e8 * carrier.over(length).drift, 1, 0.1);
}

TEST(the_smoother_nears_the_bound_for_a_random_walk)
{
    // A smoother's steady error is q r / sqrt(q^2 + 4 q r).
    constexpr double step = 32 * 8e-6, variance = 0.02;
    std::normal_distribution<double> unit;
    std::vector<smoother::measurement> path;
    std::vector<double> truth{0};
    for (int i = 0; i < 20000; ++i) {
        path.push_back({32.0 * i, truth[i] + std::sqrt(variance) * unit(generator()), variance});
        truth.push_back(truth[i] + std::sqrt(step) * unit(generator()));
    }
    smoother(1).smooth(path);
    double error = 0;
    for (size_t i = 0; i < path.size(); ++i)
        error += power(path[i].value - truth[i]) / path.size();
    const double bound = step * variance / std::sqrt(step * step + 4 * step * variance);
    EXPECT_NEAR(error / bound, 1, 0.15);
}

TEST(the_gain_tracker_removes_a_turning_gain_and_measures_the_noise)
{
    constexpr double noise_power = 0.1, frequency = 2e-4;
    const complex_vector sent = subframe_symbols();
    std::vector<known_symbol> known;
    const auto add = [&](size_t place) { known.push_back({place, sent[place]}); };
    for (size_t i = 0; i < preamble_symbols; ++i)
        add(i);
    for (size_t i = 0; i < layout().pilot_count(); ++i)
        add(layout().pilot_position(i));
    for (size_t i = layout().subframe_symbols(); i < sent.size(); ++i)
        add(i);
    complex_vector data;
    for (size_t i = 0; i < layout().data_symbols(); ++i)
        data.push_back(sent[preamble_symbols + i + i / layout().pilot_spacing]);

    constexpr int trials = 100;
    double snr_db = 0, residual = 0, error = 0;
    for (int i = 0; i < trials; ++i) {
        equalised_subframe equalised{sent, std::vector<float>(sent.size()), noise_power, 0, false};
        rotate(equalised.symbols.data(), sent.size(), 0.4, frequency);
        add_noise(equalised.symbols, noise_power);
        const tracked_subframe tracked = gain_tracker().track(layout(), equalised, known);
        EXPECT(tracked.pilots_detected && tracked.steady);
        snr_db += tracked.snr_db() / trials;
        residual += tracked.frequencies[0].frequency / trials;
        error += mean_squared_error(tracked.symbols.data(), data.data(), data.size()) / trials;
    }
    EXPECT_NEAR(snr_db, 10, 0.3);
    EXPECT_NEAR(1e6 * residual, 1e6 * frequency, 10);
    EXPECT_NEAR(decibels(error / noise_power), 0.1, 0.15);
}

TEST(merging_slow_measurements_adds_next_to_no_error)
{
    // The fastest random walk that still counts as slow, as the smoother itself judges it.
    constexpr double spacing = 33, variance = 0.022, step = spacing * 3.2e-5;
    std::normal_distribution<double> unit;
    gain_path path;
    std::vector<double> truth{0};
    for (int i = 0; i < 40000; ++i) {
        path.push_back({spacing * i, truth[i] + std::sqrt(variance) * unit(generator()), variance});
        truth.push_back(truth[i] + std::sqrt(step) * unit(generator()));
    }
    const auto error = [&](const gain_path& gains) {
        double sum = 0;
        for (size_t i = 0; i < gains.size(); ++i)
            sum += power(gains[i].value - truth[i]);
        return sum;
    };
    gain_path coarse = merged(path), interpolated = path;
    smoother own(1);
    own.smooth(coarse);
    interpolate(coarse, interpolated);
    smoother(1).smooth(path);
    EXPECT(own.is_slow(merged_measurements * spacing) && !own.is_slow(5 * spacing));
    EXPECT_NEAR(error(interpolated) / error(path), 1.02, 0.02);
}

TEST(the_transmitters_image_and_leak_are_measured_and_removed)
{
    const sample image(0.05f, -0.03f), leak(-0.04f, 0.06f);
    const complex_vector sent = random_qpsk(200000);
    complex_vector symbols;
    for (const sample symbol : sent)
        symbols.push_back(symbol + image * std::conj(symbol) + leak);
    transmitter_faults faults;
    faults.learn(
        kernels::sum_symbols(symbols.data(), std::vector<float>(sent.size()).data(), sent.size()));
    EXPECT_NEAR(std::abs(faults.image() - image), 0, 0.008);
    EXPECT_NEAR(std::abs(faults.leak() - leak), 0, 0.008);
    faults.undo(symbols, 0);
    EXPECT(decibels(mean_squared_error(symbols.data(), sent.data(), sent.size())) < -39);
}

//! Through the whole demodulator, since the estimator needs the errors on the pilots.
gain_curve learned_curve(float compression)
{
    constexpr size_t subframes = 12, start = 800;
    complex_vector symbols;
    for (subframe_header own = header();
         symbols.size() < (subframes + 1) * layout().subframe_symbols();
         own = own.following(layout())) {
        complex_vector next = subframe_symbols();
        const auto preamble = preamble_of(own, tables().format);
        std::copy(preamble.begin(), preamble.end(), next.begin());
        symbols.insert(symbols.end(), next.begin(), next.begin() + layout().subframe_symbols());
    }
    complex_vector signal = shaped(symbols, start);
    for (sample& value : signal)
        value *= 1 - compression * std::abs(value);
    add_noise(signal, 1e-3);
    const antenna_samples raw{{signal.data(), signal.size()}};
    subframe_demodulator demodulator(
        tables(), raw, {{header(), true}, 2 * start, 0, false, 1, 1, false});
    for (size_t i = 1; i < subframes; ++i)
        demodulator.demodulate(raw, false);
    return demodulator.demodulate(raw, false).compression;
}

TEST(compression_is_found_only_where_there_is_some)
{
    const auto droop = [](const gain_curve& curve) {
        return 1 - std::abs(curve.at(1.3f) / curve.at(0.5f));
    };
    EXPECT_NEAR(droop(learned_curve(0)), 0, 0.01);
    // The amplifier's own droop is 0.084. The matched filter hides a part of it from the symbols.
    EXPECT_NEAR(droop(learned_curve(0.1f)), 0.06, 0.03);
}

} // namespace
} // namespace gr::dbicm::tests
