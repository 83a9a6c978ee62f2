// SPDX-License-Identifier: GPL-3.0-or-later
#include "demapper.h"

#include "kernels/shuffle.h"

#include <cmath>
#include <numeric>

namespace gr::dbicm
{
namespace
{

//! `order` lists the factor's bits, by their place in it, from the new most significant one down.
constellation_factor reordered(const constellation_factor& factor, const std::vector<int>& order)
{
    const int count = static_cast<int>(order.size());
    constellation_factor result;
    for (const int place : order)
        result.label_bits.push_back(factor.label_bits[place]);
    for (size_t index = 0; index < factor.points.size(); ++index) {
        size_t original = 0;
        for (int b = 0; b < count; ++b)
            original |= (index >> (count - 1 - b) & 1) << (count - 1 - order[b]);
        result.points.push_back(factor.points[original]);
    }
    return result;
}

} // namespace

demapper::demapper(const receiver_tables& tables)
    : d_tables(tables), d_scratch(kernels::demap_scratch_size(tables.format.label_bits()))
{
    const signal_format& format = tables.format;
    for (const int delay : tables.distinct_delays)
        for (const constellation_factor& factor : tables.factors) {
            std::vector<int> order(factor.label_bits.size());
            std::iota(order.begin(), order.end(), 0);
            const auto others = std::stable_partition(order.begin(), order.end(), [&](int place) {
                return format.delays[factor.label_bits[place]] == delay;
            });
            if (others != order.begin())
                d_passes.push_back(
                    {delay, static_cast<int>(others - order.begin()), reordered(factor, order)});
        }
    const size_t size = padded(format.slot_symbols);
    for (int i = 0; i < format.label_bits(); ++i) {
        auto& signs = d_signs.emplace_back(size, 1);
        for (size_t j = 0; j < format.slot_symbols; ++j)
            signs[j] = format.scrambler[i * format.slot_symbols + j] ? -1 : 1;
        d_priors.emplace_back(size, certain_llr); // gathers leave the padding bits as certain zeros
        d_llrs.emplace_back(size);
    }
}

size_t demapper::filled(int label_bit) const
{
    return d_tables.format.filled(label_bit, d_tables.sent_addresses.size());
}

const uint32_t* demapper::addresses(int label_bit) const
{
    const size_t start = label_bit * d_tables.format.slot_symbols;
    return d_tables.sent_addresses.data() + std::min(start, d_tables.sent_addresses.size());
}

void demapper::run(const pass& pass, const received_slot& slot, const priors& beliefs)
{
    std::array<kernels::label_bit, kernels::max_label_bits> bits;
    int count = 0;
    for (const int i : pass.factor.label_bits) {
        if (beliefs[i])
            kernels::gather(beliefs[i], addresses(i), d_priors[i].data(), filled(i));
        bits[count++] = {
            beliefs[i] ? d_priors[i].data() : nullptr, d_signs[i].data(), d_llrs[i].data()};
    }
    kernels::demap({slot.samples.data(),
                    d_tables.format.slot_symbols,
                    slot.noise_power,
                    pass.factor.points.data(),
                    bits.data(),
                    count,
                    pass.target_count,
                    slot.noise_powers.empty() ? nullptr : slot.noise_powers.data()},
                   d_scratch.data());
}

void demapper::demap(const received_slot& slot, int delay, const priors& beliefs, llr_t* channel)
{
    for (const pass& pass : d_passes) {
        if (pass.delay != delay)
            continue;
        run(pass, slot, beliefs);
        for (int t = 0; t < pass.target_count; ++t) {
            const int i = pass.factor.label_bits[t];
            kernels::scatter(d_llrs[i].data(), addresses(i), channel, filled(i));
        }
    }
}

bool demapper::is_last_of_frame(const received_slot& slot)
{
    double evidence = 0; // ln P(samples | zeros) / P(samples | random bits)
    for (const pass& pass : d_passes) {
        if (pass.delay == d_tables.format.max_delay)
            continue;
        run(pass, slot, {});
        for (int t = 0; t < pass.target_count; ++t)
            for (size_t j = 0; j < d_tables.format.slot_symbols; ++j)
                evidence +=
                    std::log(2 / (1 + std::exp(-d_llrs[pass.factor.label_bits[t]][j] / llr_scale)));
    }
    return evidence > 0;
}

} // namespace gr::dbicm
