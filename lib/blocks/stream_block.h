// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "output_queue.h"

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

inline bool is_exhausted(gr::buffer_reader& input)
{
    const gr::thread::scoped_lock lock(*input.mutex());
    return input.done() && input.items_available() == 0;
}

/*!
 * What the stream blocks share: they work a codeword at a time in buffers of their own, whatever
 * the scheduler offers, and they send what they still hold when the input ends.
 *
 * Further inputs, and a second output, are side streams: one item for each item of the first. Tags
 * are read from the first input and put on the first output, and the block ends with its first
 * input.
 */
template <typename In, typename Out>
class stream_block : virtual public gr::block
{
public:
    void forecast(int, gr_vector_int& required) override
    {
        // Asking for input that will never come would end the block before it is drained.
        const bool hungry = !d_output.backed_up() && !d_abandoned;
        required[0] = hungry && !input_done(0);
        for (size_t port = 1; port < required.size(); ++port)
            required[port] = hungry && !input_done(port) && !input_exhausted(0);
    }

    bool start() override
    {
        keep_buffer_sizes(d_min_output_buffer, d_max_output_buffer);
        d_output.clear();
        d_side_output.clear();
        d_drained = d_abandoned = false;
        restart();
        return true;
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        d_output.open(outputs[0], space);
        if (output_signature()->max_streams() > 1)
            d_side_output.open(outputs.size() > 1 ? outputs[1] : nullptr, space);

        d_inputs = inputs;
        size_t count = available[0];
        for (size_t port = 1; port < inputs.size(); ++port)
            if (input_exhausted(port))
                d_inputs[port] = nullptr;
            else
                count = std::min<size_t>(count, available[port]);
        const auto* input = static_cast<const In*>(inputs[0]);
        size_t taken = 0;
        while (has_room() && taken < count && !d_abandoned)
            taken += take(input + taken, count - taken, nitems_read(0) + taken);
        for (size_t port = 0; port < inputs.size(); ++port)
            consume(port, d_inputs[port] ? static_cast<int>(taken) : 0);

        if (d_abandoned && d_output.size() == 0)
            return WORK_DONE;
        if (!d_abandoned && !d_output.backed_up() && available[0] == 0 && input_exhausted(0)) {
            if (d_drained)
                return WORK_DONE;
            d_drained = true;
            drain();
        }
        d_side_output.close();
        return static_cast<int>(d_output.close());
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
            output_signature()->max_streams(),
            static_cast<long>(std::max<size_t>(codewords * output_items, 65536 / sizeof(Out))));
    }

    //! Takes at least one item, and none beyond the end of a codeword. `offset` is that of the
    //! first.
    virtual size_t take(const In* items, size_t count, uint64_t offset) = 0;
    virtual void drain() = 0;
    virtual void restart() = 0;

    //! Ends the block once its output so far is sent. An exception would leave its neighbours
    //! waiting for ever.
    void abandon() { d_abandoned = true; }

    //! During take(), a side input from this offset on. Null if there is none, or it has ended.
    template <typename T = float>
    const T* side_input(uint64_t offset, size_t port = 1)
    {
        const auto* items =
            static_cast<const T*>(port < d_inputs.size() ? d_inputs[port] : nullptr);
        return items ? items + (offset - nitems_read(0)) : nullptr;
    }

    //! Room for more output.
    Out* append(size_t count) { return d_output.append(count); }

    //! In place of append(), for a block with a side output, whether that is connected or not.
    std::pair<Out*, float*> append_with_side(size_t count)
    {
        return {d_output.append(count), d_side_output.append(count)};
    }

    //! The stream offset of the next item of output.
    uint64_t output_offset() { return nitems_written(0) + d_output.size(); }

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
    bool has_room() const { return d_output.size() == 0 || d_output.fits(d_codeword_items); }

    bool input_done(int port)
    {
        const auto reader = detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done();
    }

    bool input_exhausted(int port) { return is_exhausted(*detail()->input(port)); }

    output_queue<Out> d_output;
    output_queue<float> d_side_output;
    gr_vector_const_void_star d_inputs; //!< GNU Radio's, during a call
    size_t d_codeword_items = 0;
    bool d_drained = false, d_abandoned = false;
    bool d_warned = false;
    std::vector<tag_t> d_found;
};

} // namespace gr::dbicm
