// SPDX-License-Identifier: GPL-3.0-or-later
// The burst blanker, the tone canceller and the notch filter.
#include "bench.h"
#include "link/sync/interference/canceller.h"
#include "link/sync/interference/tone_canceller.h"

namespace gr::dbicm::tests
{
namespace
{

complex_vector clean_signal()
{
    complex_vector signal = shaped(random_qpsk(8500), 0);
    signal.resize(16384);
    add_noise(signal, 0.1);
    return signal;
}

TEST(the_blanker_finds_a_burst_and_nothing_else)
{
    complex_vector signal = clean_signal(), burst(200);
    EXPECT(burst_blanker().find(signal).empty());
    add_noise(burst, 30);
    std::transform(burst.begin(), burst.end(), &signal[5000], &signal[5000], std::plus());
    const auto spans = burst_blanker().find(signal);
    EXPECT(spans.size() == 1);
    EXPECT_NEAR(spans[0].first, 2500, 5);
    EXPECT_NEAR(spans[0].end, 2600, 5);
}

TEST(a_tone_is_subtracted_to_far_below_the_signal)
{
    const complex_vector clean = clean_signal();
    complex_vector signal = clean;
    EXPECT(!cancel_tones(signal, 0, signal.size()));
    for (size_t i = 0; i < signal.size(); ++i)
        signal[i] += 3.0f * phasor(0.0617 * i);
    EXPECT(cancel_tones(signal, 0, signal.size()));
    EXPECT(decibels(mean_squared_error(signal.data(), clean.data(), clean.size())) < -23);
}

TEST(a_notch_lies_on_a_narrow_signal_and_takes_little_else)
{
    const complex_vector clean = clean_signal();
    const auto notches_for = [](const complex_vector& signal) {
        return notch_filter(power_spectrum(signal.data(), signal.size(), 1024), {}, 8192, 8192);
    };
    EXPECT(notches_for(clean).is_open());
    // It is 10 dB stronger, 2% as wide, and a fifth of the symbol rate off centre.
    complex_vector signal = shaped(random_qpsk(170), 0, {{0, 3.2f}}, 100);
    signal.resize(clean.size());
    rotate(signal.data(), signal.size(), 0, 0.1);
    std::transform(clean.begin(), clean.end(), signal.begin(), signal.begin(), std::plus());
    const notch_filter filter = notches_for(signal);
    const auto notches = filter.notches();
    EXPECT(filter.cuts_signal() && notches.size() == 1);
    EXPECT_NEAR(notches[0].low, 0.185, 0.012);
    EXPECT_NEAR(notches[0].high, 0.215, 0.012);
    filter.apply(signal, 1000);
    EXPECT_NEAR(mean_squared_error(&signal[2000], &clean[2000], 12000), 0.028, 0.012);
}

} // namespace
} // namespace gr::dbicm::tests
