// SPDX-License-Identifier: GPL-3.0-or-later
// The analogue parts of the test radio. On the air, amplitudes are in root milliwatts.
#pragma once

#include <algorithm>
#include <complex>
#include <functional>
#include <random>
#include <vector>

namespace test_radio::analogue
{

using sample = std::complex<float>;
using settings = std::function<double(const char*)>;

inline float amplitude(double decibels)
{
    return static_cast<float>(std::pow(10, decibels / 20));
}

//! IQ imbalance, carrier leak, the gain, and an amplifier by Rapp's model with a smoothness of 2.
inline void transmit(std::vector<sample>& samples, double gain_db, const settings& model)
{
    const float gain = amplitude(model("output_dbm") + gain_db);
    const float saturation = amplitude(2 * model("saturation_dbm"));
    const float image = model("tx_image"),
                leak = model("leak") + 1e-20; // zeros never reach the air
    for (sample& value : samples) {
        value = gain * (value + image * std::conj(value) + leak);
        const float drive = std::norm(value) / saturation;
        value /= std::sqrt(std::sqrt(1 + drive * drive));
    }
}

//! The cable, the oscillators, thermal noise, the gain, IQ imbalance, and a converter of 12 bits.
class front_end
{
public:
    void receive(sample* samples,
                 size_t count,
                 double rate,
                 double offset_hz,
                 double gain_db,
                 const settings& model)
    {
        constexpr double pi = 3.14159265358979323846, thermal_dbm = -174, steps = 2048;
        gain_db -= model("input_dbm");
        const float gain = amplitude(gain_db - model("cable_db")), image = model("rx_image");
        const float noise = amplitude(gain_db + thermal_dbm + model("noise_figure_db")) *
                            static_cast<float>(std::sqrt(rate / 2));
        const double turn = 2 * pi * std::remainder(offset_hz / rate, 1);
        const double jitter = model("phase_noise_degrees") * pi / 180;
        const auto converted = [&](float value) {
            return std::clamp(std::rint(value * float{steps}) / float{steps}, -1.0f, 1.0f);
        };
        for (sample* value = samples; value < samples + count; ++value) {
            d_phase += turn + jitter * gaussian();
            d_phase -= std::abs(d_phase) > pi ? std::copysign(2 * pi, d_phase) : 0;
            sample heard = *value * std::polar(gain, static_cast<float>(d_phase));
            heard += noise * sample(gaussian(), gaussian());
            heard += image * std::conj(heard);
            *value = {converted(heard.real()), converted(heard.imag())};
        }
    }

    void add_noise(sample* samples, size_t count, double power)
    {
        const auto voltage = static_cast<float>(std::sqrt(power / 2));
        for (size_t i = 0; i < count; ++i)
            samples[i] += voltage * sample(gaussian(), gaussian());
    }

private:
    //! Draws from a table, since the radio must keep real time beside the link that it tests.
    float gaussian()
    {
        static const std::vector<float> table = [] {
            std::mt19937 generator;
            std::normal_distribution<float> normal;
            std::vector<float> values;
            while (values.size() < 1 << 16) {
                values.push_back(normal(generator));
                values.push_back(-values.back());
            }
            return values;
        }();
        d_state = d_state * 6364136223846793005u + 1442695040888963407u;
        return table[d_state >> 48];
    }

    uint64_t d_state = std::random_device()();
    double d_phase = 0;
};

} // namespace test_radio::analogue
