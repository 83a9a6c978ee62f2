// SPDX-License-Identifier: GPL-3.0-or-later
#include "idle_pacer.h"
#include "link/packets/message_sender.h"
#include "link/packets/packet_stream.h"
#include "link_blocks.h"
#include "output_queue.h"
#include "source_clock.h"

#include <condition_variable>

namespace gr::dbicm
{
namespace
{

// A sender that can wait does so from this length on, which keeps the latency low.
constexpr size_t full_queue_bytes = size_t{1} << 21;
// PDUs cannot wait. This holds a large file of them, and is safe on a small computer.
constexpr size_t most_queue_bytes = size_t{1} << 28;
constexpr long least_buffer_samples = 1 << 17; // the pacer decides how much of it is used

std::unique_ptr<message_sender> sender_of(const scheme_tables& tables)
{
    return std::make_unique<message_sender>(table_archive(tables.first),
                                            table_archive(tables.second));
}

class link_sender_impl : public link_sender
{
public:
    link_sender_impl(const scheme_tables& tables, bool burst, scheme_finder find_scheme)
        : gr::block("dbicm_link_sender",
                    io_signature::make(0, 0, 0),
                    io_signature::make(1, 1, sizeof(sample))),
          d_burst(burst), d_find_scheme(std::move(find_scheme)), d_sender(sender_of(tables))
    {
        // No output multiple: a limit on the scheduler may be less than a subframe.
        d_min_output_buffer.assign(
            1, std::max<long>(least_buffer_samples, 4 * d_sender->subframe_samples()));
        if (!burst)
            set_blkd_input_timer_value(1); // milliseconds until the pacer is asked again
        // Only close() ends it, and not the end of a block that sends it messages.
        message_port_register_in(d_wake_port);
        for (const pmt::pmt_t& port : {d_wake_port, pmt::intern("system")})
            set_msg_handler(port, [](const pmt::pmt_t&) {});
        const pmt::pmt_t scheme_port = pmt::intern("scheme");
        message_port_register_in(scheme_port);
        set_msg_handler(scheme_port, [this](const pmt::pmt_t& message) { handle_scheme(message); });
    }

    bool offer(const std::string& payload, double seconds) override
    {
        std::unique_lock lock(d_mutex);
        const auto has_room = [&] {
            return !d_has_started || d_writer.backlog() < full_queue_bytes;
        };
        if (!d_room.wait_for(lock, std::chrono::duration<double>(seconds), has_room))
            return false;
        if (d_closed)
            throw std::invalid_argument(
                "the link_tx is closed, so this packet would never be sent");
        queue(payload, {});
        return true;
    }

    void add(std::string_view payload, std::optional<radio_time> time) override
    {
        const std::lock_guard lock(d_mutex);
        if (d_writer.memory() >= most_queue_bytes) {
            if (d_dropped++ == 0)
                d_logger->warn("PDUs come faster than the link sends them. {} MiB wait, so further "
                               "ones are dropped, and counted in dropped_packets(). A source that "
                               "can wait, such as a file, belongs on the byte input",
                               most_queue_bytes >> 20);
            return;
        }
        if (time && !d_burst && !std::exchange(d_warned, true))
            d_logger->warn("tx_time applies only in burst mode, so packets go at once");
        queue(payload, d_burst ? time : std::nullopt);
    }

    uint64_t dropped_packets() override
    {
        const std::lock_guard lock(d_mutex);
        return d_dropped;
    }

    bool has_ended() override
    {
        const std::lock_guard lock(d_mutex);
        return d_closed || !d_running;
    }

    void set_feeder(feeder feed) override { d_feed = std::move(feed); }

    void set_scheme(const scheme_tables& tables) override
    {
        auto sender = sender_of(tables);
        const std::lock_guard lock(d_mutex);
        d_next_sender = std::move(sender);
    }

    void set_amplitude(float amplitude) override
    {
        const std::lock_guard lock(d_mutex);
        (d_next_sender ? d_next_sender : d_sender)->set_amplitude(amplitude);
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
        keep_buffer_sizes(d_min_output_buffer, d_max_output_buffer);
        d_running = d_has_started = true;
        d_closed &= !d_feed; // a feeder never runs out, and was closed only to end the last run
        d_writer.rewind();
        d_sender->reset();
        d_output.clear();
        d_pacer.restart();
        d_in_frame = d_on_air = false;
        return true;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        d_running = false;
        d_closed &= d_on_air || d_writer.backlog() > 0;
        return true;
    }

    int general_work(int space,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        d_output.open(outputs[0], space);
        // Returning nothing puts the thread to sleep, so it goes on until a subframe is whole.
        while (d_output.size() == 0) {
            const bool early = !d_burst && !d_pacer.wants_codeword(*this,
                                                                   d_sender->subframe_samples(),
                                                                   d_sender->waiting_samples());

            std::unique_lock lock(d_mutex);
            const bool idles = !d_burst && !d_closed;
            if (d_feed && idles) {
                if (early)
                    return 0;
                ask_feeder(lock);
            }
            if (d_next_sender && !d_in_frame)
                d_sender = std::move(d_next_sender);
            if (d_writer.backlog() == 0 && !d_on_air && !idles)
                return d_closed ? WORK_DONE : 0;
            // A small packet waits too: many of them would fill the buffer with idle bytes.
            if (idles && early && d_writer.backlog() < d_sender->message_bytes())
                return 0;
            const auto time = d_on_air ? std::nullopt : d_writer.begin_burst();
            d_message.resize(d_sender->message_bytes());
            // The old scheme may be the one that fails, so its last codeword takes no new packet.
            d_writer.fill(d_message.data(), d_message.size(), !d_next_sender);
            const bool more = d_writer.has_more() || idles;
            d_in_frame = more && !d_next_sender;
            lock.unlock();
            d_room.notify_all();
            send_message(more, time);
        }
        return static_cast<int>(d_output.close());
    }

private:
    //! The radio's burst goes on through a change of scheme.
    void send_message(bool more, const std::optional<radio_time>& time)
    {
        const auto tag = [this](const char* key, int offset, const pmt::pmt_t& value) {
            add_item_tag(0, nitems_written(0) + d_output.size() + offset, pmt::intern(key), value);
        };
        if (!std::exchange(d_on_air, more))
            tag("tx_sob", 0, pmt::PMT_T);
        if (time)
            tag("tx_time", 0, to_pmt(*time));
        d_sender->send(
            d_message.data(), !d_in_frame, [this](size_t count) { return d_output.append(count); });
        if (!more)
            tag("tx_eob", -1, pmt::PMT_T);
    }

    //! It runs Python, whose threads may be waiting for the lock.
    void ask_feeder(std::unique_lock<std::mutex>& lock)
    {
        const size_t room = d_sender->message_bytes();
        const size_t wanted =
            d_next_sender && d_in_frame ? 0 : room - std::min(room, d_writer.backlog());
        lock.unlock();
        const auto [packets, tables] = d_feed(wanted);
        if (tables)
            set_scheme(*tables);
        lock.lock();
        for (const std::string& packet : packets)
            d_writer.add(packet);
    }

    void wake() { _post(d_wake_port, pmt::PMT_NIL); }

    void queue(std::string_view payload, std::optional<radio_time> time)
    {
        if (d_running && d_writer.backlog() == 0)
            wake();
        d_writer.add(payload, time);
    }

    void handle_scheme(const pmt::pmt_t& message)
    {
        const pmt::pmt_t name = pmt::is_pair(message) ? pmt::cdr(message) : message;
        if (!pmt::is_symbol(name))
            d_logger->error(
                "ignored the scheme message {}: it must be the name of a preset, or the "
                "path of a scheme file",
                pmt::write_string(message));
        else if (const auto tables = d_find_scheme(pmt::symbol_to_string(name)))
            set_scheme(*tables);
    }

    const pmt::pmt_t d_wake_port = pmt::intern("wake");
    const bool d_burst;
    const scheme_finder d_find_scheme;
    feeder d_feed;
    std::unique_ptr<message_sender> d_sender;
    idle_pacer d_pacer;
    std::vector<uint8_t> d_message;
    output_queue<sample> d_output;
    bool d_in_frame = false;
    bool d_on_air = false;

    std::mutex d_mutex;
    std::condition_variable d_room;
    packet_writer d_writer;
    std::unique_ptr<message_sender> d_next_sender;
    uint64_t d_dropped = 0;
    bool d_running = false, d_has_started = false;
    bool d_closed = false;
    bool d_warned = false;
};

} // namespace

std::shared_ptr<link_sender>
link_sender::make(const scheme_tables& tables, bool burst, scheme_finder find_scheme)
{
    return gnuradio::make_block_sptr<link_sender_impl>(tables, burst, std::move(find_scheme));
}

} // namespace gr::dbicm
