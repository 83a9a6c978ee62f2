// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <utility>

namespace gr::dbicm
{

//! For receivers, where waking the next block for each codeword costs over a tenth of the time.
inline size_t buffered_codewords(size_t symbols)
{
    return std::clamp<size_t>((1 << 18) / symbols, 4, 64);
}

/*!
 * What the stream blocks share: they work a codeword at a time in buffers of their own, whatever
 * the scheduler offers, and they send what they still hold when the input ends.
 */
template <typename In, typename Out>
class stream_block : virtual public gr::block
{
public:
    void forecast(int, gr_vector_int& required) override
    {
        // Asking for input that will never come would end the block before it is drained.
        required[0] = d_output.empty() && !input_done() ? 1 : 0;
    }

    bool start() override
    {
        d_output.clear();
        d_sent = 0;
        d_drained = false;
        restart();
        return true;
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* input = static_cast<const In*>(inputs[0]);
        d_buffer = static_cast<Out*>(outputs[0]);
        d_space = space;
        size_t taken = 0;
        while (has_room() && taken < static_cast<size_t>(available[0]))
            taken += take(input + taken, available[0] - taken, nitems_read(0) + taken);
        consume_each(static_cast<int>(taken));

        if (d_output.empty() && available[0] == 0 && input_exhausted()) {
            if (d_drained)
                return WORK_DONE;
            d_drained = true;
            drain();
        }
        const size_t count = std::min<size_t>(d_space - d_written, d_output.size() - d_sent);
        std::copy_n(d_output.begin() + d_sent, count, d_buffer + d_written);
        d_sent += count;
        if (d_sent == d_output.size()) {
            d_output.clear();
            d_sent = 0;
        }
        return static_cast<int>(std::exchange(d_written, 0) + count);
    }

protected:
    //! The sizes are those of one codeword. Buffers that hold a few save most thread switches.
    //! A transmitter's buffers are always full, so there each one adds to the latency.
    void configure(size_t input_items, size_t output_items, size_t codewords = 4)
    {
        d_codeword_items = output_items;
        set_tag_propagation_policy(TPP_DONT);
        // The scheduler sizes the upstream buffer by this rate. Let that hold the codewords.
        set_relative_rate(uint64_t{1}, uint64_t{codewords / 2 * input_items});
        // set_min_output_buffer() would print a line for every block that is made.
        d_min_output_buffer.assign(
            1, static_cast<long>(std::max<size_t>(codewords * output_items, 65536 / sizeof(Out))));
    }

    //! Takes at least one item, and none beyond the end of a codeword. `offset` is that of the
    //! first.
    virtual size_t take(const In* items, size_t count, uint64_t offset) = 0;
    virtual void drain() = 0;
    virtual void restart() = 0;

    //! Room for more output. It saves the copy from d_output where GNU Radio's buffer has space.
    Out* append(size_t count)
    {
        if (d_output.empty() && d_written + count <= d_space)
            return d_buffer + std::exchange(d_written, d_written + count);
        d_output.resize(d_output.size() + count);
        return d_output.data() + d_output.size() - count;
    }

    //! The stream offset of the next item of output.
    uint64_t output_offset() { return nitems_written(0) + d_written + d_output.size() - d_sent; }

    void collect_tags(uint64_t offset, size_t count, std::vector<tag_t>& tags)
    {
        get_tags_in_range(d_found, 0, offset, offset + count);
        tags.insert(tags.end(), d_found.begin(), d_found.end());
    }

    void place_tags(std::vector<tag_t>& tags, uint64_t offset)
    {
        for (const tag_t& tag : tags)
            add_item_tag(0, offset, tag.key, tag.value, tag.srcid);
        tags.clear();
    }

    //! Copies bits that come one a byte. Other values than 0 and 1 are most likely packed bytes.
    void copy_bits(const uint8_t* from, size_t count, uint8_t* __restrict to)
    {
        uint8_t seen = 0;
        for (size_t i = 0; i < count; ++i) {
            seen |= from[i];
            to[i] = from[i] & 1;
        }
        if (seen > 1 && !std::exchange(d_warned, true))
            d_logger->error("the input must have one bit a byte, but holds the value {}: all but "
                            "the lowest bit is lost",
                            *std::max_element(from, from + count));
    }

private:
    //! Several codewords a call wake the neighbouring threads less often.
    bool has_room() const
    {
        return d_output.empty() && (d_written == 0 || d_written + d_codeword_items <= d_space);
    }

    bool input_done()
    {
        const auto reader = detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done();
    }

    bool input_exhausted()
    {
        const auto reader = detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() && reader->items_available() == 0;
    }

    std::vector<Out> d_output; //!< what GNU Radio's buffer had no space for
    size_t d_codeword_items = 0;
    Out* d_buffer = nullptr; //!< GNU Radio's, during a call
    size_t d_space = 0;
    size_t d_written = 0; //!< straight into d_buffer
    size_t d_sent = 0;    //!< of d_output
    bool d_drained = false;
    bool d_warned = false;
    std::vector<tag_t> d_found;
};

} // namespace gr::dbicm
