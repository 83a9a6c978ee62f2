// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packets/bch.h"
#include "link/packets/packet_stream.h"
#include "link_blocks.h"
#include "output_queue.h"
#include "tags.h"

#include <condition_variable>

namespace gr::dbicm
{
namespace
{

constexpr size_t full_queue_bytes = size_t{1} << 21;

class packetizer_impl : public packetizer
{
public:
    packetizer_impl(const table_archive& tables, bool burst, std::optional<idle_pacer> pacer)
        : gr::block("dbicm_packetizer", io_signature::make(0, 0, 0), io_signature::make(1, 1, 1)),
          d_code(tables), d_burst(burst), d_pacer(std::move(pacer)), d_k(tables.number("k")),
          d_message(d_code.message_bytes())
    {
        // No output multiple: a limit on the scheduler may be less than a codeword.
        d_min_output_buffer.assign(1, 2 * d_k);
        if (d_pacer)
            set_blkd_input_timer_value(1); // milliseconds until the pacer is asked again
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { handle(message); });
    }

    bool offer(const std::string& payload) override
    {
        std::unique_lock lock(d_mutex);
        const auto has_room = [&] { return !d_running || d_writer.backlog() < full_queue_bytes; };
        if (!d_room.wait_for(lock, std::chrono::milliseconds(100), has_room))
            return false;
        if (d_closed)
            throw std::invalid_argument(
                "the link_tx is closed, so this packet would never be sent");
        if (d_running && d_writer.backlog() == 0)
            wake();
        d_writer.add(payload);
        return true;
    }

    void close() override
    {
        const std::lock_guard lock(d_mutex);
        d_closed = true;
        wake();
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_running = true;
        d_writer.rewind();
        d_output.clear();
        if (d_pacer)
            d_pacer->restart();
        d_in_burst = false;
        return true;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        d_running = false;
        d_closed &= d_in_burst || d_writer.backlog() > 0;
        return true;
    }

    int general_work(int space,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        d_output.open(outputs[0], space);
        if (d_output.backed_up())
            return static_cast<int>(d_output.close());

        const bool sender_finished = finished();
        while (const pmt::pmt_t message = delete_head_nowait(d_port)) // it may have posted more
            handle(message);

        const bool early = d_pacer && !d_pacer->wants_codeword(*this);

        std::unique_lock lock(d_mutex);
        const bool closing = d_closed || sender_finished;
        const bool idles = !d_burst && !closing;
        if (d_writer.backlog() == 0 && !d_in_burst && !idles)
            return closing ? WORK_DONE : 0;
        // A small packet waits too: many of them would fill the buffers with idle bytes.
        if (idles && early && d_writer.backlog() < d_message.size())
            return 0;
        d_writer.fill(d_message.data(), d_message.size());
        d_in_burst = d_writer.backlog() > 0 || idles;
        lock.unlock();
        d_room.notify_all();

        uint8_t* bits = d_output.append(d_k);
        std::fill_n(bits, d_k, 0);
        d_code.encode(d_message.data(), bits);
        if (!d_in_burst)
            add_item_tag(0, nitems_written(0), end_key(), pmt::PMT_T);
        return static_cast<int>(d_output.close());
    }

private:
    void wake() { _post(d_port, pmt::PMT_NIL); }

    void handle(const pmt::pmt_t& message)
    {
        if (pmt::is_null(message))
            return;
        const pmt::pmt_t data = pmt::is_pair(message) ? pmt::cdr(message) : message;
        if (!pmt::is_u8vector(data) || pmt::length(data) > max_packet_bytes) {
            d_logger->error("dropped the message {}: it must be a PDU of bytes, and at most 1 GiB",
                            pmt::is_uniform_vector(data) ? "with a vector"
                                                         : pmt::write_string(message));
            return;
        }
        size_t size = 0;
        const uint8_t* bytes = pmt::u8vector_elements(data, size);
        const std::lock_guard lock(d_mutex);
        d_writer.add({reinterpret_cast<const char*>(bytes), size});
    }

    const pmt::pmt_t d_port = pmt::intern("pdus");
    const bch_code d_code;
    const bool d_burst;
    std::optional<idle_pacer> d_pacer;
    const int d_k;
    std::vector<uint8_t> d_message;
    output_queue<uint8_t> d_output;
    bool d_in_burst = false;

    std::mutex d_mutex;
    std::condition_variable d_room;
    packet_writer d_writer;
    bool d_running = false;
    bool d_closed = false;
};

} // namespace

std::shared_ptr<packetizer>
packetizer::make(const std::string& tables, bool burst, std::optional<idle_pacer> pacer)
{
    return gnuradio::make_block_sptr<packetizer_impl>(
        table_archive(tables), burst, std::move(pacer));
}

} // namespace gr::dbicm
