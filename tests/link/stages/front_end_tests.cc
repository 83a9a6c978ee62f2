// SPDX-License-Identifier: GPL-3.0-or-later
// The level meter, the down-converter, the band scanner and the tuner.
#include "bench.h"
#include "link/sync/front_end.h"

namespace gr::dbicm::tests
{
namespace
{

TEST(the_level_meter_reads_the_power_and_sees_clipping)
{
    complex_vector noise(200000);
    add_noise(noise, 0.5);
    level_meter linear, clipped;
    linear.add(noise.data(), noise.size());
    EXPECT_NEAR(linear.level_db(), -3, 0.3);
    for (sample& value : noise)
        value = {std::clamp(value.real(), -1.0f, 1.0f), std::clamp(value.imag(), -1.0f, 1.0f)};
    clipped.add(noise.data(), noise.size());
    EXPECT(clipped.clipping() && !linear.clipping());
}

TEST(the_down_converter_keeps_its_band_and_rejects_an_alias)
{
    const auto converted = [](double frequency) {
        down_converter converter(wide_tables());
        converter.restart(0.2);
        complex_vector tone(200000, 1);
        rotate(tone.data(), tone.size(), 0, 0.2 + frequency / converter.factor());
        return converter.convert(tone.data(), tone.size());
    };
    const complex_vector kept = converted(0.1);
    for (size_t i = 20; i < kept.size(); i += 101)
        EXPECT_NEAR(std::abs(kept[i] - phasor(0.1 * i)), 0, 2e-3);
    EXPECT(decibels(power(converted(1.05).back())) < -70);
}

TEST(the_scanner_finds_a_signal_below_the_wideband_noise)
{
    constexpr double period = 80, frequency = -17.3, start = 600;
    const auto bytes = wide_tables().array<char>("scanner");
    const band_scanner scanner{table_archive({bytes.data(), bytes.size()})};
    complex_vector symbols = subframe_symbols();
    symbols.resize(200);
    complex_vector signal = shaped(symbols, start, {{0, 1}}, period);
    signal.resize(scanner.frame());
    rotate(signal.data(), signal.size(), 0, frequency / period);
    add_noise(signal, period * 0.2);
    const auto found = scanner.scan({{signal.data(), signal.size()}}).preamble;
    EXPECT(found);
    EXPECT_NEAR(found->time / period, start, 0.15);
    EXPECT_NEAR(found->frequency, frequency, 2e-3);
}

TEST(the_tuner_undoes_the_level_dc_imbalance_and_offset)
{
    constexpr size_t symbols = 60000;
    constexpr double frequency = 0.1;
    const sample image(0.04f, 0.03f), dc(0.3f, -0.2f);
    const complex_vector clean = shaped(random_qpsk(symbols), 0);
    complex_vector signal = clean;
    rotate(signal.data(), signal.size(), 0, frequency / 2);
    for (sample& value : signal)
        value = 1e-3f * (value + image * std::conj(value) + dc);
    const raw_samples raw{signal.data(), signal.size()};
    tuner own(raw, 2, 0, symbols);
    own.learn(raw, 0, symbols, true);
    EXPECT_NEAR(std::abs(1e3f * own.dc_offset() - dc), 0, 0.015);
    EXPECT_NEAR(std::abs(own.image() - image), 0, 0.01);
    const complex_vector output =
        own.oversample(raw, tables().channel_filter, 0, 2, {frequency}, symbols);
    std::complex<double> match = 0;
    double output_energy = 0, clean_energy = 0; // a float's rounding would hide the residue
    for (size_t i = 0; i < output.size(); ++i) {
        match += output[i] * std::conj(clean[i]);
        output_energy += power(output[i]);
        clean_energy += power(clean[i]);
    }
    const double energies = output_energy * clean_energy;
    EXPECT(decibels(1 - power(match) / energies) < -33);
    EXPECT_NEAR(decibels(own.raw_power(power(match) / energies)), -60, 0.2);
}

} // namespace
} // namespace gr::dbicm::tests
