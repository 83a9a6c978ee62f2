// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/filter_bank.h"
#include "link_blocks.h"
#include "stream_block.h"
#include "tags.h"

namespace gr::dbicm
{
namespace
{

class framer_impl : public framer, public stream_block<sample, sample>
{
public:
    explicit framer_impl(const table_archive& tables)
        : gr::block("dbicm_framer",
                    io_signature::make(1, 1, sizeof(sample)),
                    io_signature::make(1, 1, sizeof(sample))),
          d_format(tables), d_layout(d_format.layouts.front()),
          d_pulse(read_filter_bank(tables, "pulse")), d_history(d_pulse.taps - 1),
          d_amplitude(tables.array<float>("amplitudes").at(0))
    {
        configure(d_layout.data_symbols(),
                  static_cast<size_t>(d_layout.block_symbols() * d_format.samples_per_symbol) + 1);
    }

private:
    size_t take(const sample* items, size_t count, uint64_t offset) override
    {
        count = std::min(count, d_layout.data_symbols() - d_data.size());
        std::vector<tag_t> tags;
        collect_tags(offset, count, tags);
        const auto end = extract(tags, end_key());
        if (end)
            count = end->offset - offset + 1;
        d_data.insert(d_data.end(), items, items + count);
        if (end || d_data.size() == d_layout.data_symbols())
            send_block(end.has_value());
        return count;
    }

    void send_block(bool last)
    {
        if (d_symbols.empty()) {
            add_item_tag(0, output_offset(), pmt::intern("tx_sob"), pmt::PMT_T);
            d_symbols.resize(d_history);
            const auto filler_end = d_format.pilots.begin() + d_layout.filler_period;
            d_symbols.insert(d_symbols.end(), filler_end - link_format::guard_symbols, filler_end);
        }
        const auto slots = static_cast<unsigned>(d_data.size() / d_layout.slot_symbols);
        const auto lead = lead_of(
            {link_format::version, d_layout.fingerprint, d_place, last ? slots : 0}, d_format);
        d_symbols.insert(d_symbols.end(), lead.begin(), lead.end());
        for (size_t i = 0; i < d_layout.data_symbols(); ++i) {
            d_symbols.push_back(i < d_data.size() ? d_data[i]
                                                  : d_format.pilots[i % d_layout.filler_period]);
            if ((i + 1) % d_layout.pilot_spacing == 0 || i + 1 == d_layout.data_symbols())
                d_symbols.push_back(d_format.pilots[i / d_layout.pilot_spacing]);
        }
        d_data.clear();
        d_place = (d_place + slots) % d_layout.frame_slots;

        if (last)
            d_symbols.resize(d_symbols.size() + link_format::pulse_symbols +
                             link_format::guard_symbols);
        shape();
        if (last) {
            add_item_tag(0, output_offset() - 1, pmt::intern("tx_eob"), pmt::PMT_T);
            restart();
        }
    }

    //! A stock filter would not put tx_eob on the last sample of its symbol.
    void shape()
    {
        constexpr double nudge = 1e-6; // keeps rounding from moving a sample to the symbol before
        const double symbol = d_format.samples_per_symbol;
        const double length = (d_symbols.size() - d_history) * symbol;
        const auto count = static_cast<size_t>(std::ceil(length - d_next_sample));
        sample* const output = append(count);
        d_symbols.emplace_back(); // the nudge may take the last sample into it
        kernels::resample(
            d_pulse, d_symbols.data(), d_next_sample / symbol + nudge, 1 / symbol, output, count);
        d_symbols.pop_back();
        std::for_each(output, output + count, [scale = d_amplitude](sample& x) { x *= scale; });
        d_next_sample += count - length;
        d_symbols.erase(d_symbols.begin(), d_symbols.end() - d_history);
    }

    void drain() override {} // the packetizer ends every stream with an end tag

    void restart() override
    {
        d_data.clear();
        d_symbols.clear();
        d_place = 0;
        d_next_sample = 0;
    }

    const link_format d_format;
    const block_layout d_layout;
    const kernels::filter_bank d_pulse;
    const size_t d_history;
    const float d_amplitude;
    std::vector<sample> d_data;
    std::vector<sample> d_symbols; //!< the filter's history first; empty between bursts
    double d_next_sample = 0;      //!< its time in samples, from the first symbol after the history
    unsigned d_place = 0;
};

} // namespace

std::shared_ptr<framer> framer::make(const std::string& tables)
{
    return gnuradio::make_block_sptr<framer_impl>(table_archive(tables));
}

} // namespace gr::dbicm
