// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packets/bch.h"
#include "link/packets/packet_stream.h"
#include "link_blocks.h"

#include <gnuradio/block_detail.h>

#include <condition_variable>

namespace gr::dbicm
{
namespace
{

constexpr size_t max_queue_bytes = size_t{1} << 26;
constexpr size_t queue_entry_bytes = 64;

class depacketizer_impl : public depacketizer
{
public:
    explicit depacketizer_impl(const table_archive& tables)
        : gr::block("dbicm_depacketizer", io_signature::make(1, 1, 1), io_signature::make(0, 0, 0)),
          d_code(tables), d_k(tables.number("k")), d_message(d_code.message_bytes()),
          d_reader(
              [this](uint32_t sequence, std::string_view payload) { deliver(sequence, payload); })
    {
        message_port_register_out(d_port);
    }

    std::optional<std::string> poll(double seconds) override
    {
        std::unique_lock lock(d_mutex);
        d_arrival.wait_for(lock, std::chrono::duration<double>(seconds), [&] {
            return d_ended || !d_queue.empty();
        });
        return d_queue.empty() ? std::nullopt : std::optional(pop());
    }

    bool ended() override
    {
        const std::lock_guard lock(d_mutex);
        return d_ended && d_queue.empty();
    }

    counts totals() override
    {
        const std::lock_guard lock(d_mutex);
        return {d_codewords, d_failed, d_packets, d_reader.lost_packets() + d_overflows};
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_ended = false;
        d_bits.clear();
        return true;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        if (detail() && detail()->done())
            d_reader.interrupt();
        d_ended = true;
        d_arrival.notify_all();
        return true;
    }

    //! It takes what there is: a limit on the scheduler may be less than a codeword.
    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        const auto* bits = static_cast<const uint8_t*>(inputs[0]);
        const size_t count = std::min<size_t>(available[0], d_k - d_bits.size());
        if (count == d_k) {
            decode(bits);
        } else {
            d_bits.insert(d_bits.end(), bits, bits + count);
            if (d_bits.size() == d_k) {
                decode(d_bits.data());
                d_bits.clear();
            }
        }
        consume_each(static_cast<int>(count));
        return 0;
    }

private:
    void decode(const uint8_t* bits)
    {
        const bool intact = d_code.decode(bits, d_message.data());
        const std::lock_guard lock(d_mutex);
        ++d_codewords;
        d_failed += !intact;
        if (intact)
            d_reader.read(d_message.data(), d_message.size());
        else
            d_reader.interrupt();
    }

    void deliver(uint32_t sequence, std::string_view payload)
    {
        ++d_packets;
        if (!pmt::is_null(message_subscribers(d_port))) {
            const auto metadata =
                pmt::dict_add(pmt::make_dict(), pmt::intern("sequence"), pmt::from_long(sequence));
            const auto* bytes = reinterpret_cast<const uint8_t*>(payload.data());
            message_port_pub(d_port,
                             pmt::cons(metadata, pmt::init_u8vector(payload.size(), bytes)));
            return;
        }
        for (; d_queued_bytes > max_queue_bytes; pop())
            if (d_overflows++ == 0)
                d_logger->warn("nothing reads the packets, so the oldest are dropped: connect the "
                               "port pdus, or call receive()");
        d_queue.emplace_back(payload);
        d_queued_bytes += payload.size() + queue_entry_bytes;
        d_arrival.notify_all();
    }

    std::string pop()
    {
        std::string payload = std::move(d_queue.front());
        d_queue.pop_front();
        d_queued_bytes -= payload.size() + queue_entry_bytes;
        return payload;
    }

    const pmt::pmt_t d_port = pmt::intern("pdus");
    const bch_code d_code;
    const size_t d_k;
    std::vector<uint8_t> d_bits; //!< of a codeword that came in parts
    std::vector<uint8_t> d_message;

    std::mutex d_mutex;
    std::condition_variable d_arrival;
    packet_reader d_reader;
    std::deque<std::string> d_queue;
    size_t d_queued_bytes = 0;
    uint64_t d_codewords = 0, d_failed = 0, d_packets = 0, d_overflows = 0;
    bool d_ended = false;
};

} // namespace

std::shared_ptr<depacketizer> depacketizer::make(const std::string& tables)
{
    return gnuradio::make_block_sptr<depacketizer_impl>(table_archive(tables));
}

} // namespace gr::dbicm
