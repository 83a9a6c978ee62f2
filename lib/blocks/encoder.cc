// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/ldpc_encoder.h"
#include "kernels/shuffle.h"
#include "stream_block.h"
#include "tags.h"

#include <gnuradio/dbicm/encoder.h>

namespace gr::dbicm
{
namespace
{

class encoder_impl : public encoder, public stream_block<uint8_t, uint8_t>
{
public:
    encoder_impl(const std::string& tables, bool packed)
        : gr::block("dbicm_encoder", io_signature::make(1, 1, 1), io_signature::make(1, 1, 1)),
          d_encoder(table_archive(tables)), d_item_bits(packed ? 8 : 1), d_bits(d_encoder.k() + 8)
    {
        configure(items_for(d_encoder.k()), d_encoder.n());
    }

private:
    size_t items_for(size_t bits) const { return (bits + d_item_bits - 1) / d_item_bits; }

    size_t take(const uint8_t* items, size_t count, uint64_t offset) override
    {
        count = std::min(count, items_for(d_encoder.k() - d_filled));
        const size_t earlier_tags = d_tags.size();
        collect_tags(offset, count, d_tags);
        for (size_t i = earlier_tags; i < d_tags.size(); ++i)
            remember_bit(d_tags[i], d_filled + (d_tags[i].offset - offset) * d_item_bits);
        if (d_item_bits == 8)
            kernels::unpack_bits(items, &d_bits[d_filled], count);
        else
            copy_bits(items, count, &d_bits[d_filled]);
        d_filled += count * d_item_bits;
        while (d_filled >= d_encoder.k())
            encode();
        return count;
    }

    void encode()
    {
        place_tags(d_tags, output_offset());
        d_encoder.encode(d_bits.data(), append(d_encoder.n()));
        // A byte may straddle two codewords.
        d_filled -= d_encoder.k();
        std::memmove(d_bits.data(), &d_bits[d_encoder.k()], d_filled);
    }

    void drain() override
    {
        if (d_filled == 0)
            return;
        std::fill(d_bits.begin() + d_filled, d_bits.end(), 0);
        d_filled = d_encoder.k();
        encode();
    }

    void restart() override
    {
        d_filled = 0;
        d_tags.clear();
    }

    ldpc_encoder d_encoder;
    const size_t d_item_bits;
    std::vector<uint8_t> d_bits;
    size_t d_filled = 0;
    std::vector<tag_t> d_tags;
};

} // namespace

encoder::sptr encoder::make(const std::string& tables, bool packed)
{
    return gnuradio::make_block_sptr<encoder_impl>(tables, packed);
}

} // namespace gr::dbicm
