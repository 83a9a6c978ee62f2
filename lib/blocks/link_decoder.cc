// SPDX-License-Identifier: GPL-3.0-or-later
#include "counts.h"
#include "link/packets/message_receiver.h"
#include "link/packets/packet_stream.h"
#include "link_blocks.h"
#include "source_clock.h"
#include "stream_block.h"

#include <condition_variable>

namespace gr::dbicm
{
namespace
{

constexpr size_t max_queue_bytes = size_t{1} << 26;
constexpr size_t queue_entry_bytes = 64;

std::vector<known_scheme> facts_of(const std::vector<link_decoder::scheme>& schemes)
{
    std::vector<known_scheme> values;
    for (const auto& scheme : schemes)
        values.push_back(scheme.facts);
    return values;
}

class link_decoder_impl : public link_decoder, public stream_block<sample, uint8_t>
{
public:
    link_decoder_impl(std::vector<scheme> schemes, scheme_loader load)
        : gr::block("dbicm_link_decoder",
                    io_signature::makev(2, 2, {sizeof(sample), sizeof(float)}),
                    io_signature::make(1, 1, 1)),
          d_schemes(std::move(schemes)), d_load(std::move(load)), d_status(facts_of(d_schemes)),
          d_reader([this](const auto&... packet) { deliver(packet...); })
    {
        configure(1, 1);
        message_port_register_out(d_pdu_port);
        message_port_register_out(d_status_port);
        take_up(0);
    }

    bool may_pause() const override
    {
        return std::any_of(
            d_schemes.begin(), d_schemes.end(), [](const scheme& own) { return !own.tables; });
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

    link_status status() override
    {
        const std::lock_guard lock(d_mutex);
        return d_status;
    }

    void report(const link_state& front_end) override
    {
        const std::lock_guard lock(d_mutex);
        d_status.front_end = front_end;
        publish_status();
    }

    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        d_ended = true;
        d_arrival.notify_all();
        return true;
    }

private:
    size_t take(const sample* items, size_t count, uint64_t offset) override
    {
        if (d_block.symbols == 0 && !begin_block(offset))
            return 1;
        count = std::min<size_t>(count, d_block.symbols);
        d_block.symbols -= count;
        if (d_block.header.is_pattern())
            return count;
        d_receiver->write(items, side_input(offset), count);
        if (d_block.symbols == 0 && d_block.header.ends_burst())
            d_receiver->finish();
        return count;
    }

    bool begin_block(uint64_t offset)
    {
        get_tags_in_range(d_notes, 0, offset, offset + 1, block_note::key());
        if (d_notes.empty()) // lock() and unlock() drop items
            return false;
        d_block = block_note::from_pmt(d_notes.front().value);
        if (d_block.header.is_pattern())
            return true;
        if (d_block.scheme != d_scheme) {
            d_receiver->finish();
            take_up(d_block.scheme);
        }
        d_receiver->begin_block(d_block.header.place, d_block.origin, d_block.compression);
        return true;
    }

    //! Only one scheme's decoder exists at a time, so a long list costs little memory.
    void take_up(size_t index)
    {
        scheme& own = d_schemes[d_scheme = index];
        if (!own.tables)
            own.tables = d_load(index);
        d_receiver.emplace(table_archive(own.tables->first),
                           table_archive(own.tables->second),
                           own.settings,
                           [this](const auto&... codeword) { read(codeword...); });
    }

    void
    read(const uint8_t* message, size_t size, const arrival& origin, const codeword_report& report)
    {
        const std::lock_guard lock(d_mutex);
        d_status.add_codeword(!message, report.budget_limited);
        if (message)
            d_reader.read(message, size, origin);
        else
            d_reader.interrupt();
        d_status.lost_packets = d_reader.lost_packets() + d_overflows;
    }

    void drain() override
    {
        d_receiver->finish();
        const std::lock_guard lock(d_mutex);
        d_reader.interrupt();
        d_status.lost_packets = d_reader.lost_packets() + d_overflows;
        publish_status();
    }

    void restart() override
    {
        take_up(d_scheme);
        d_block = {};
        const std::lock_guard lock(d_mutex);
        d_ended = false;
    }

    void deliver(uint32_t sequence, std::string_view payload, const arrival& origin)
    {
        d_status.add_packet(payload.size());
        if (!pmt::is_null(message_subscribers(d_pdu_port))) {
            pmt::pmt_t metadata = pmt::make_dict();
            const auto add = [&](const char* key, const pmt::pmt_t& value) {
                metadata = pmt::dict_add(metadata, pmt::intern(key), value);
            };
            add("sequence", count_to_pmt(sequence));
            add("snr_db", pmt::from_double(origin.snr_db));
            add("offset", pmt::from_uint64(origin.offset));
            if (origin.time)
                add("rx_time", dbicm::to_pmt(*origin.time));
            const auto* bytes = reinterpret_cast<const uint8_t*>(payload.data());
            message_port_pub(d_pdu_port,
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

    void publish_status()
    {
        if (pmt::is_null(message_subscribers(d_status_port)))
            return;
        pmt::pmt_t fields = pmt::make_dict();
        d_status.visit([&](const char* name, const auto& value) {
            fields = pmt::dict_add(fields, pmt::intern(name), to_pmt(value));
        });
        message_port_pub(d_status_port, fields);
    }

    static pmt::pmt_t to_pmt(bool value) { return pmt::from_bool(value); }
    static pmt::pmt_t to_pmt(double value) { return pmt::from_double(value); }
    static pmt::pmt_t to_pmt(uint64_t value) { return count_to_pmt(value); }
    static pmt::pmt_t to_pmt(const std::string& value) { return pmt::intern(value); }

    const pmt::pmt_t d_pdu_port = pmt::intern("pdus"), d_status_port = pmt::intern("status");
    std::vector<scheme> d_schemes;
    const scheme_loader d_load;
    size_t d_scheme = 0;
    std::optional<message_receiver> d_receiver;
    block_note d_block{}; //!< with the symbols that are still to come
    std::vector<tag_t> d_notes;

    std::mutex d_mutex;
    std::condition_variable d_arrival;
    link_status d_status;
    packet_reader d_reader;
    std::deque<std::string> d_queue;
    size_t d_queued_bytes = 0;
    uint64_t d_overflows = 0;
    bool d_ended = false;
};

} // namespace

std::shared_ptr<link_decoder> link_decoder::make(std::vector<scheme> schemes, scheme_loader load)
{
    return gnuradio::make_block_sptr<link_decoder_impl>(std::move(schemes), std::move(load));
}

} // namespace gr::dbicm
