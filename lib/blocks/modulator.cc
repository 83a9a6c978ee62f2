// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/slot_modulator.h"
#include "stream_block.h"
#include "tags.h"

#include <gnuradio/dbicm/modulator.h>

namespace gr::dbicm
{
namespace
{

class modulator_impl : public modulator, public stream_block<uint8_t, sample>
{
public:
    modulator_impl(const std::string& tables, const std::string& length_tag)
        : gr::block("dbicm_modulator",
                    io_signature::make(1, 1, 1),
                    io_signature::make(1, 1, sizeof(sample))),
          d_modulator(table_archive(tables)), d_codeword(d_modulator.format().n),
          d_length_key(length_tag.empty() ? pmt::pmt_t() : pmt::intern(length_tag))
    {
        configure(d_codeword.size(), d_modulator.format().slot_symbols);
    }

private:
    size_t take(const uint8_t* items, size_t count, uint64_t offset) override
    {
        count = std::min(count, d_codeword.size() - d_filled);
        collect_tags(offset, count, d_tags);
        copy_bits(items, count, &d_codeword[d_filled]);
        d_filled += count;
        if (d_filled == d_codeword.size())
            modulate();
        return count;
    }

    void modulate()
    {
        const bool ends = extract(d_tags, end_key()).has_value();
        if (d_length_key && extract(d_tags, d_length_key) && !std::exchange(d_warned, true))
            d_logger->warn("the payload's tags {} are dropped, since that key marks the slots",
                           pmt::symbol_to_string(d_length_key));
        place_tags(d_tags, output_offset());
        d_modulator.push(d_codeword.data(), d_sink);
        d_filled = 0;
        if (ends) {
            d_modulator.finish(d_sink);
            add_item_tag(0, output_offset() - 1, end_key(), pmt::PMT_T);
        }
    }

    void drain() override
    {
        if (d_filled > 0) {
            d_logger->warn(
                "the input ended {} bits into a codeword of {}: the rest is sent as zeros",
                d_filled,
                d_codeword.size());
            std::fill(d_codeword.begin() + d_filled, d_codeword.end(), 0);
            modulate();
        }
        d_modulator.finish(d_sink);
    }

    void restart() override
    {
        d_modulator.reset();
        d_filled = 0;
        d_tags.clear();
    }

    sample* append_slot(size_t symbols)
    {
        if (d_length_key)
            add_item_tag(0, output_offset(), d_length_key, pmt::from_long(symbols));
        return append(symbols);
    }

    const slot_modulator::sink d_sink = [this](size_t symbols) { return append_slot(symbols); };
    slot_modulator d_modulator;
    std::vector<uint8_t> d_codeword;
    const pmt::pmt_t d_length_key; //!< or null
    bool d_warned = false;
    size_t d_filled = 0;
    std::vector<tag_t> d_tags;
};

} // namespace

modulator::sptr modulator::make(const std::string& tables, const std::string& length_tag)
{
    return gnuradio::make_block_sptr<modulator_impl>(tables, length_tag);
}

} // namespace gr::dbicm
