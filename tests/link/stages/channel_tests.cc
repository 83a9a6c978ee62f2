// SPDX-License-Identifier: GPL-3.0-or-later
// The channel estimator, the multipath profile, the noise tracker and the equaliser.
#include "bench.h"
#include "link/sync/equaliser.h"
#include "link/sync/noise_tracker.h"
#include "link/sync/search/acquisition.h"

namespace gr::dbicm::tests
{
namespace
{

constexpr ptrdiff_t start = 100; // symbols
const path_list two_paths{{0, 0.8f}, {2.5, sample(0, 0.6f)}};

preamble_fit fit_one(double noise_power, double delay, sample gain)
{
    const auto known = preamble_of(header(), tables().format);
    complex_vector signal = shaped(known, start + delay, {{0, gain}});
    add_noise(signal, 2 * noise_power);
    return channel_estimator(tables(), signal, start).fit({}, known, 0, noise_power / power(gain));
}

TEST(a_preamble_gives_its_gain_delay_and_noise_near_their_bounds)
{
    constexpr int trials = 2000;
    constexpr double noise_power = 0.1, delay = 0.1;
    const sample gain = phasor(0.3);
    double gain_error = 0, delay_error = 0, frequency_error = 0, noise = 0;
    for (int i = 0; i < trials; ++i) {
        const preamble_fit fit = fit_one(noise_power, delay, gain);
        EXPECT(fit.detected());
        gain_error += power(fit.gain - gain) / trials;
        delay_error += std::pow(fit.delay - delay, 2) / trials;
        frequency_error += std::pow(fit.frequency(), 2) / trials;
        noise += fit.noise / trials;
    }
    // Cramer-Rao bounds. The pulse's mean squared bandwidth is 1/12 + 0.25^2 (1/4 - 2/pi^2).
    const double snr = preamble_symbols / noise_power;
    EXPECT_NEAR(decibels(gain_error * snr), 0.75, 1.75);
    EXPECT_NEAR(decibels(delay_error * 8 * M_PI * M_PI * 0.0863 * snr), 0.75, 2);
    const double deviation = frequency_deviation(1 / noise_power, preamble_symbols);
    EXPECT_NEAR(decibels(frequency_error / (deviation * deviation)), 0, 1.5);
    EXPECT_NEAR(decibels(noise / noise_power), 0, 0.3);
}

TEST(noise_alone_is_no_preamble)
{
    for (int i = 0; i < 200; ++i)
        EXPECT(!fit_one(1, 0, 1e-4f).detected());
}

TEST(the_noise_tracker_averages_and_follows_a_step)
{
    noise_tracker tracker;
    for (int i = 0; i < 30; ++i)
        tracker.learn(fit_one(0.1, 0, 2));
    EXPECT_NEAR(decibels(tracker.noise() / 0.1), 0, 0.5);
    EXPECT_NEAR(decibels(tracker.level() / 4), 0, 0.3);
    EXPECT(tracker.is_jammed(fit_one(1, 0, 2)));
    EXPECT(!tracker.is_jammed(fit_one(1, 0, 6)) && !tracker.is_jammed(fit_one(0.1, 0, 0.6f)));
    tracker.learn(fit_one(1, 0, 2));
    EXPECT_NEAR(decibels(tracker.noise()), 0, 1.7);
}

multipath_profile estimated(const path_list& paths)
{
    const auto known = preamble_of(header(), tables().format);
    complex_vector signal = shaped(known, start, paths);
    add_noise(signal, 1e-3);
    return fit_first_preamble(tables(), channel_estimator(tables(), signal, start), known)
        .multipath;
}

TEST(one_preamble_places_two_paths)
{
    const auto paths = estimated(two_paths).paths();
    EXPECT(paths.size() >= 2);
    EXPECT_NEAR(paths[1].first - paths[0].first, 2.5, 0.13);
    EXPECT_NEAR(std::abs(paths[1].second / paths[0].second - sample(0, 0.75f)), 0, 0.12);
}

TEST(the_equaliser_reaches_the_closed_form_of_linear_mmse)
{
    constexpr double noise_power = 0.05;
    // With paths a whole number of symbols apart, the error is N0 / sqrt(a^2 - b^2).
    const path_list paths{{0, 0.8f}, {2, 0.6f}};
    const double a = 1 + noise_power, b = 2 * 0.8 * 0.6;
    const double expected = 1 / (std::sqrt(a * a - b * b) / noise_power - 1);

    complex_vector channel(equaliser::fft_size);
    for (size_t bin = 0; bin < channel.size(); ++bin)
        for (const auto& [delay, gain] : paths)
            channel[bin] += gain * tables().pulse_spectrum(channel.size())[bin] *
                            phasor(-2 * delay* bin_frequency(bin, channel.size()));
    const equaliser mmse(channel, noise_power, {});
    EXPECT_NEAR(noise_power * mmse.noise_gain() + mmse.interference(), expected, 0.01 * expected);

    const complex_vector sent = random_qpsk(20000);
    complex_vector signal = shaped(sent, equaliser::reach + 0.25, paths);
    add_noise(signal, 2 * noise_power);
    const complex_vector symbols = mmse.apply(signal, 0.25, 0);
    EXPECT_NEAR(
        mean_squared_error(symbols.data(), sent.data(), sent.size()), expected, 0.06 * expected);
}

} // namespace
} // namespace gr::dbicm::tests
