// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/ldpc_decoder.h"
#include "engine/ldpc_encoder.h"
#include "engine/receiver_tables.h"
#include "tests.h"

#include <algorithm>

namespace gr::dbicm::tests
{

void check_messages_are_near_sum_product()
{
    std::mt19937 random(3);
    constexpr uint32_t lanes = 200;
    constexpr uint32_t stride = padded(lanes) + vector_bytes;
    for (const uint32_t degree : {2, 3, 4, 7, 10, 30}) {
        ldpc_layout layout{true, lanes, degree * stride, lanes, degree, {0, degree}, {}, {}, {}};
        buffer<llr_t> posterior(layout.size);
        for (uint32_t start = 0; start < layout.size; start += stride) {
            layout.edges.push_back({start, {start, lanes}, {start, lanes}, {}});
            for (size_t lane = 0; lane < lanes; ++lane)
                posterior[start + lane] = static_cast<llr_t>(random() % 101 - 50);
        }
        const buffer<llr_t> inputs = posterior;
        buffer<llr_t> messages(kernels::ldpc_message_size(layout)),
            scratch(kernels::ldpc_scratch_size(layout));
        kernels::update_checks(layout, posterior.data(), messages.data(), scratch.data());

        double squared_error = 0;
        for (size_t lane = 0; lane < lanes; ++lane)
            for (size_t e = 0; e < degree; ++e) {
                double product = 1;
                for (size_t other = 0; other < degree; ++other)
                    product *=
                        other == e ? 1 : std::tanh(inputs[other * stride + lane] / llr_scale / 2);
                const double exact = 2 * std::atanh(product);
                const int input = inputs[e * stride + lane], output = posterior[e * stride + lane];
                const double expected =
                    std::clamp<double>(input + exact * llr_scale, -max_posterior, max_posterior);
                const double error = (output - expected) / llr_scale;
                EXPECT((output - input) * product >= 0);
                EXPECT(std::abs(error) < 0.7);
                squared_error += error * error;
            }
        EXPECT(std::sqrt(squared_error / (lanes * degree)) < 0.12);
    }
}

void erased_codeword_fails(const table_archive& archive)
{
    const receiver_tables tables(archive);
    ldpc_decoder decoder(tables.layout);
    EXPECT(!decoder.decode(2).passed);
}

std::vector<int8_t> noisy_codeword_decodes(const table_archive& archive)
{
    std::mt19937 random(4);
    const receiver_tables tables(archive);
    ldpc_encoder encoder(archive);
    std::vector<uint8_t> information(encoder.k()), codeword(encoder.n());
    for (uint8_t& bit : information)
        bit = random() % 2;
    encoder.encode(information.data(), codeword.data());

    ldpc_decoder decoder(tables.layout);
    for (size_t bit = 0; bit < codeword.size(); ++bit) {
        const int llr = static_cast<int>(random() % 50) - 4; // one in twelve is wrong
        decoder.channel()[tables.bit_addresses[bit]] =
            static_cast<llr_t>(codeword[bit] ? -llr : llr);
    }
    const auto outcome = decoder.decode(50);
    EXPECT(outcome.passed && outcome.iterations > 0);
    std::vector<int8_t> posterior;
    for (size_t bit = 0; bit < codeword.size(); ++bit) {
        posterior.push_back(decoder.posterior()[tables.bit_addresses[bit]]);
        EXPECT((posterior.back() < 0) == codeword[bit]);
    }
    return posterior;
}

} // namespace gr::dbicm::tests
