// SPDX-License-Identifier: GPL-3.0-or-later
#include "demapper.h"

#include <cmath>

namespace gr::dbicm
{

demapper::demapper(const receiver_tables& tables)
    : d_tables(tables), d_scratch(kernels::demap_scratch_size(tables.format.label_bits()))
{
    const signal_format& format = tables.format;
    const size_t size = padded(format.slot_symbols);
    for (int i = 0; i < format.label_bits(); ++i) {
        d_sub_blocks.emplace_back(format, tables.sent_addresses, i);
        auto& signs = d_signs.emplace_back(size, 1);
        for (size_t j = 0; j < format.slot_symbols; ++j)
            signs[j] = format.scrambler[i * format.slot_symbols + j] ? -1 : 1;
        d_priors.emplace_back(size,
                              certain_llr); // reading leaves the padding bits as certain zeros
        d_llrs.emplace_back(size);
    }
}

std::vector<const constellation_factor*> demapper::factors_of(const received_slot& slot) const
{
    if (!slot.likelihoods.empty())
        return {&d_tables.whole};
    std::vector<const constellation_factor*> factors;
    for (const constellation_factor& factor : d_tables.factors)
        factors.push_back(&factor);
    return factors;
}

void demapper::run(const constellation_factor& factor,
                   const received_slot& slot,
                   const label_bits& bits)
{
    const auto& points =
        slot.points.empty() ? factor.points : slot.points[&factor - d_tables.factors.data()];
    kernels::demap({slot.samples.data(),
                    d_tables.format.slot_symbols,
                    slot.noise_power,
                    points.data(),
                    bits.data(),
                    static_cast<int>(factor.label_bits.size()),
                    slot.noise_powers.empty() ? nullptr : slot.noise_powers.data(),
                    slot.likelihoods.empty() ? nullptr : slot.likelihoods.data()},
                   d_scratch.data());
}

void demapper::demap(const received_slot& slot, const exchanges& codewords)
{
    const auto is_target = [&](int i) { return codewords[i].channel != nullptr; };
    for (const constellation_factor* each : factors_of(slot)) {
        const constellation_factor& factor = *each;
        if (std::none_of(factor.label_bits.begin(), factor.label_bits.end(), is_target))
            continue;
        label_bits bits;
        size_t count = 0;
        for (const int i : factor.label_bits) {
            const exchange& codeword = codewords[i];
            if (codeword.beliefs)
                d_sub_blocks[i].read(codeword.beliefs, d_priors[i].data());
            bits[count++] = {codeword.beliefs ? d_priors[i].data() : nullptr,
                             d_signs[i].data(),
                             is_target(i) ? d_llrs[i].data() : nullptr,
                             codeword.certain};
        }
        run(factor, slot, bits);
        for (const int i : factor.label_bits)
            if (is_target(i))
                d_sub_blocks[i].write(d_llrs[i].data(), codewords[i].channel);
    }
}

double demapper::evidence_of_frame_end(const received_slot& slot)
{
    constexpr size_t ample_symbols = 2048; // which give hundreds of nats
    const signal_format& format = d_tables.format;
    const size_t symbols = std::min(format.slot_symbols, ample_symbols);
    double evidence = 0; // ln P(samples | zeros) / P(samples | random bits)
    for (const constellation_factor* each : factors_of(slot)) {
        const constellation_factor& factor = *each;
        label_bits bits;
        size_t count = 0;
        for (const int i : factor.label_bits)
            bits[count++] = {nullptr, d_signs[i].data(), d_llrs[i].data()};
        run(factor, slot, bits);
        for (const int i : factor.label_bits)
            for (size_t j = 0; j < symbols && format.delays[i] < format.max_delay; ++j)
                evidence += std::log(2 / (1 + std::exp(-d_llrs[i][j] / llr_scale)));
    }
    return evidence;
}

} // namespace gr::dbicm
