// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/filters.h"
#include "tests.h"

namespace gr::dbicm::tests
{

void filters_equal_plain_sums()
{
    using kernels::sample;
    std::mt19937 random(3);
    std::uniform_real_distribution<float> uniform(-1, 1);
    buffer<sample> input(4000), output(1120);
    for (sample& value : input)
        value = {uniform(random), uniform(random)};

    // Near a step of 1, groups of outputs share a phase.
    const std::pair<size_t, double> cases[] = {{8, 0.515625},
                                               {24, 1.515625},
                                               {16, 1},
                                               {16, 1 + 1.0 / 512},
                                               {16, 1 - 1.0 / 512},
                                               {8, 1 + 1.0 / 128},
                                               {24, 1 - 1.0 / 128}};
    for (const auto& [taps, step] : cases) {
        kernels::filter_bank bank{taps, 5, buffer<float>(2 * taps * 6)};
        for (size_t i = 0; i < bank.weights.size(); i += 2)
            bank.weights[i] = bank.weights[i + 1] = uniform(random);

        const double start = 2.25;
        kernels::resample(bank, input.data(), start + 1e-4, step, output.data(), output.size());
        for (size_t i = 0; i < output.size(); ++i) {
            const double time = start + 1e-4 + i * step;
            const auto whole = static_cast<size_t>(time);
            const size_t phase = std::lround((time - whole) * bank.phases);
            sample sum = 0;
            for (size_t j = 0; j < taps; ++j)
                sum += input[whole + j] * bank.weights[2 * (phase * taps + j)];
            EXPECT(std::abs(output[i] - sum) < 1e-4);
        }
    }
}

} // namespace gr::dbicm::tests
