// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/limit.h"
#include "tests.h"

#include <algorithm>
#include <complex>
#include <numeric>

namespace gr::dbicm::tests
{
namespace
{

using kernels::phase_rows;
constexpr size_t phases = kernels::limiter_phases;
constexpr ptrdiff_t symbols = 3 * phase_rows::granule, taps = 13;

std::complex<float> at(const phase_rows& rows, size_t phase, ptrdiff_t symbol)
{
    return {rows.row(phase, 0)[symbol], rows.row(phase, 1)[symbol]};
}

} // namespace

void limiter_steps_equal_plain_sums()
{
    std::mt19937 random(4);
    std::uniform_real_distribution<float> uniform(-1, 1);
    const auto draw = [&] { return uniform(random); };
    phase_rows clean, error;
    for (phase_rows* rows : {&clean, &error})
        for (size_t row = 0; row < 2 * phases; ++row)
            std::generate_n(rows->row(row / 2, row % 2), symbols, draw);
    std::vector<float> weights(phases * phases * taps), peaks(symbols, 1);
    std::generate(weights.begin(), weights.end(), draw);

    phase_rows filtered = error, weighed = error, mixed;
    kernels::add_filtered({weights.data(), phases, taps}, clean, filtered, symbols);
    kernels::weigh_clipping(clean, weighed, mixed, 0.9f, 2, -0.5f, symbols);
    kernels::raise_peaks(clean, peaks.data(), symbols);
    phase_rows summed = error, dipped = clean;
    kernels::add_rows(clean, summed, symbols);
    std::vector<float> ramp(symbols + 2); // which a quadratic spline follows exactly
    std::iota(ramp.begin(), ramp.end(), 0.0f);
    kernels::apply_gains(ramp.data(), dipped, symbols);
    for (ptrdiff_t k = 0; k < symbols; ++k) {
        float peak = 1;
        for (size_t phase = 0; phase < phases; ++phase) {
            std::complex<float> sum = at(error, phase, k);
            for (size_t from = 0; from < phases; ++from)
                for (ptrdiff_t tap = 0; tap < taps; ++tap)
                    sum += weights[(phase * phases + from) * taps + tap] *
                           at(clean, from, k + tap - taps / 2);
            EXPECT(std::abs(at(filtered, phase, k) - sum) < 1e-4);

            const auto signal = at(clean, phase, k) + at(error, phase, k);
            const auto added = signal * (std::min(0.9f / std::abs(signal), 1.0f) - 1);
            EXPECT(std::abs(at(mixed, phase, k) - at(error, phase, k) - 2.0f * added) < 1e-4);
            EXPECT(std::abs(at(weighed, phase, k) + 0.5f * added) < 1e-4);
            EXPECT(at(summed, phase, k) == signal);
            const float gain = k + 0.5f + (phase + 0.5f) / phases;
            EXPECT(std::abs(at(dipped, phase, k) - gain * at(clean, phase, k)) < 1e-4);
            peak = std::max(peak, std::abs(at(clean, phase, k)));
        }
        EXPECT(std::abs(peaks[k] - peak) < 1e-5);
    }

    std::vector<kernels::sample> samples(37);
    std::generate(samples.begin(), samples.end(), [&] { return kernels::sample(draw(), draw()); });
    std::vector<kernels::sample> clipped = samples;
    kernels::clip(clipped.data(), clipped.size(), 0.7f);
    for (size_t i = 0; i < samples.size(); ++i)
        EXPECT(std::abs(clipped[i] - std::polar(std::min(std::abs(samples[i]), 0.7f),
                                                std::arg(samples[i]))) < 1e-5);
}

} // namespace gr::dbicm::tests
