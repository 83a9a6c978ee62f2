// SPDX-License-Identifier: GPL-3.0-or-later
// The search for a sync word, acquisition, and the search of the clock and the carrier.
#include "bench.h"
#include "link/sync/search/acquisition.h"
#include "link/sync/search/image_check.h"
#include "link/sync/search/pilot_search.h"

namespace gr::dbicm::tests
{
namespace
{

constexpr double start = 500.3; // symbols

complex_vector received(double frequency, double noise_power, double period = 2)
{
    complex_vector symbols = subframe_symbols();
    symbols.resize(900);
    complex_vector signal = shaped(symbols, start, {{0, 1}}, period);
    rotate(signal.data(), signal.size(), 0.1, frequency / period);
    add_noise(signal, period * noise_power);
    return signal;
}

TEST(a_preamble_is_acquired_at_any_offset_and_mirrored)
{
    constexpr double noise_power = 0.25;
    for (const double frequency : {-0.25, 0.0, 0.13})
        for (const bool mirrored : {false, true}) {
            complex_vector signal = received(frequency, noise_power);
            for (sample& value : signal)
                value = mirrored ? std::conj(value) : value;
            const antenna_samples raw{{signal.data(), signal.size()}};
            std::optional<found_preamble> found;
            for (const detection& own : search_for_sync(tables(), raw, 600, 400).detections)
                if (std::abs(own.time - 2 * start) <= 1)
                    found = examine(tables(), raw, own);
            EXPECT(found && found->reading.verified && found->mirrored == mirrored);
            EXPECT_NEAR(found->time / 2, start, 0.15);
            EXPECT_NEAR(found->frequency,
                        frequency,
                        5 * frequency_deviation(1 / noise_power, sync_symbols));
        }
}

TEST(noise_seldom_passes_for_a_sync_word)
{
    complex_vector noise(420000);
    add_noise(noise, 1);
    size_t detections = 0;
    for (double at = 1000; at < 401000; at += 2000)
        detections +=
            search_for_sync(tables(), {{noise.data(), noise.size()}}, at, 1000).detections.size();
    EXPECT(detections < 200000 / 2500); // twice the rate that the threshold is set for
}

TEST(only_a_far_stronger_sync_word_at_that_time_makes_an_image)
{
    const complex_vector signal = received(1.1, 1e-9, 8);
    const auto is_image_at = [&](double symbol, double level, const complex_vector& samples) {
        return is_image(tables().format, {samples.data(), samples.size()}, 8, 8 * symbol, level);
    };
    for (const double early : {-8, 0, 8})
        EXPECT(is_image_at(start - early, 1e-4, signal));
    EXPECT(!is_image_at(start, 1e-2, signal));
    for (double symbol = start + 20; symbol < start + 800; symbol += 20)
        EXPECT(!is_image_at(symbol, 1e-6, signal));
    complex_vector tone(signal.size(), 1);
    rotate(tone.data(), tone.size(), 0, 0.2);
    EXPECT(!is_image_at(start, 1e-6, tone));
}

TEST(the_pilots_give_the_clock_and_the_carrier)
{
    constexpr double clock = 200e-6, frequency = 1e-3, noise_power = 0.1;
    // The preamble's middle is on time. A second pulse stands for the matched filter.
    const complex_vector symbols = subframe_symbols();
    complex_vector spectrum =
        shaped(symbols, -clock * preamble_symbols / 2, {{0, 1}}, 2 * (1 + clock));
    add_noise(spectrum, 2 * noise_power);
    spectrum.resize(16384);
    spectrum = fft(spectrum);
    for (size_t bin = 0; bin < spectrum.size(); ++bin)
        spectrum[bin] *= tables().pulse_spectrum(2048)[bin / 8] / spectrum.size();
    complex_vector equalised = inverse_fft(spectrum);
    rotate(equalised.data(), equalised.size(), 0, frequency / 2);

    const auto errors = search_oscillators(
        tables(), layout(), equalised, std::vector<float>(symbols.size()), false);
    EXPECT(errors.coherent && errors.clock_deviation < 40e-6);
    EXPECT_NEAR(1e6 * errors.clock, 1e6 * clock, 3e6 * errors.clock_deviation);
    EXPECT_NEAR(1e6 * errors.carrier.frequency, 1e6 * frequency, 30);
}

} // namespace
} // namespace gr::dbicm::tests
