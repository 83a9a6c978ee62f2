// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/ldpc_encoder.h"
#include "engine/slot_modulator.h"
#include "engine/stream_decoder.h"
#include "tests.h"

namespace gr::dbicm::tests
{

void stream_decodes(const table_archive& tables)
{
    std::mt19937 random(5);
    ldpc_encoder encoder(tables);
    slot_modulator modulator(tables);
    const size_t count = encoder.n() > 5000 ? 3 : 60;
    std::vector<uint8_t> payload(count * encoder.k()), codeword(encoder.n());
    for (uint8_t& bit : payload)
        bit = random() % 2;
    std::vector<sample> symbols;
    const auto output = [&](size_t more) { return &*symbols.insert(symbols.end(), more, 0); };
    for (size_t i = 0; i < count; ++i) {
        encoder.encode(&payload[i * encoder.k()], codeword.data());
        modulator.push(codeword.data(), output);
    }
    modulator.finish(output);
    std::normal_distribution<float> noise(0, 0.13f);
    for (sample& symbol : symbols)
        symbol += sample(noise(random), noise(random));

    for (const char* name : {"conventional", "windowed", "id"})
        for (const int threads : {1, 2}) {
            receiver_settings settings;
            settings.decoder = name;
            settings.threads = threads;
            std::vector<uint8_t> received;
            stream_decoder decoder(
                tables, settings, [&](const codeword_report& report, const uint8_t* bits) {
                    EXPECT(report.passed);
                    received.insert(received.end(), bits, bits + encoder.k());
                });
            for (size_t done = 0; done < symbols.size();)
                done += decoder.write(&symbols[done],
                                      std::min<size_t>(symbols.size() - done, 1 + random() % 999));
            decoder.finish();
            EXPECT(received == payload);
        }
}

} // namespace gr::dbicm::tests
