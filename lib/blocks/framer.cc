// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_blocks.h"
#include "stream_block.h"
#include "tags.h"

namespace gr::dbicm
{
namespace
{

// Filler before a burst, for the radio to settle, and silence after it, for its filters to empty.
constexpr size_t guard_symbols = 32;

class framer_impl : public framer, public stream_block<sample, sample>
{
public:
    explicit framer_impl(const table_archive& tables)
        : gr::block("dbicm_framer",
                    io_signature::make(1, 1, sizeof(sample)),
                    io_signature::make(1, 1, sizeof(sample))),
          d_format(tables), d_pulse(tables.array<float>("pulse"))
    {
        configure(d_format.data_symbols(), d_format.block_symbols() * d_format.samples_per_symbol);
    }

private:
    static constexpr size_t history = link_format::pulse_symbols;

    size_t take(const sample* items, size_t count, uint64_t offset) override
    {
        count = std::min(count, d_format.data_symbols() - d_data.size());
        std::vector<tag_t> tags;
        collect_tags(offset, count, tags);
        const auto end = extract(tags, end_key());
        if (end)
            count = end->offset - offset + 1;
        d_data.insert(d_data.end(), items, items + count);
        if (end || d_data.size() == d_format.data_symbols())
            send_block(end.has_value());
        return count;
    }

    void send_block(bool last)
    {
        if (d_symbols.empty()) {
            add_item_tag(0, output_offset(), pmt::intern("tx_sob"), pmt::PMT_T);
            d_symbols.resize(history);
            d_symbols.insert(
                d_symbols.end(), d_format.pilots.end() - guard_symbols, d_format.pilots.end());
        }
        const auto slots = static_cast<unsigned>(d_data.size() / d_format.slot_symbols);
        const auto lead = lead_of(
            {link_format::version, d_format.fingerprint, d_place, last ? slots : 0}, d_format);
        d_symbols.insert(d_symbols.end(), lead.begin(), lead.end());
        for (size_t i = 0; i < d_format.data_symbols(); ++i) {
            d_symbols.push_back(i < d_data.size() ? d_data[i]
                                                  : d_format.pilots[i % d_format.pilots.size()]);
            if ((i + 1) % d_format.pilot_spacing == 0 || i + 1 == d_format.data_symbols())
                d_symbols.push_back(d_format.pilots[i / d_format.pilot_spacing]);
        }
        d_data.clear();
        d_place = (d_place + slots) % d_format.frame_slots;

        if (last)
            d_symbols.resize(d_symbols.size() + history + guard_symbols);
        shape();
        if (last) {
            add_item_tag(0, output_offset() - 1, pmt::intern("tx_eob"), pmt::PMT_T);
            restart();
        }
    }

    //! A stock filter would not put tx_eob on the last sample of its symbol.
    void shape()
    {
        const size_t count = d_symbols.size() - history;
        const size_t phases = d_format.samples_per_symbol;
        sample* const output = append(count * phases);
        d_phase.resize(count);
        for (size_t phase = 0; phase < phases; ++phase) {
            float taps[history + 1];
            for (size_t age = 0; age <= history; ++age)
                taps[history - age] = d_pulse[age * phases + phase];
            const auto* parts = reinterpret_cast<const float*>(d_symbols.data());
            auto* __restrict sums = reinterpret_cast<float*>(d_phase.data());
            for (size_t i = 0; i < 2 * count; ++i) {
                float sum = 0;
#pragma GCC unroll 32
                for (size_t j = 0; j <= history; ++j)
                    sum += taps[j] * parts[i + 2 * j];
                sums[i] = sum;
            }
            for (size_t i = 0; i < count; ++i)
                output[i * phases + phase] = d_phase[i];
        }
        d_symbols.erase(d_symbols.begin(), d_symbols.end() - history);
    }

    void drain() override {} // the packetizer ends every stream with an end tag

    void restart() override
    {
        d_data.clear();
        d_symbols.clear();
        d_place = 0;
    }

    const link_format d_format;
    const std::vector<float> d_pulse;
    std::vector<sample> d_data;
    std::vector<sample> d_symbols; //!< the filter's history first; empty between bursts
    std::vector<sample> d_phase;
    unsigned d_place = 0;
};

} // namespace

std::shared_ptr<framer> framer::make(const std::string& tables)
{
    return gnuradio::make_block_sptr<framer_impl>(table_archive(tables));
}

} // namespace gr::dbicm
