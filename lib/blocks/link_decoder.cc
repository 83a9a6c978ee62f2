// SPDX-License-Identifier: GPL-3.0-or-later
#include "counts.h"
#include "link/packets/packet_queue.h"
#include "link_blocks.h"
#include "source_clock.h"
#include "stream_block.h"

namespace gr::dbicm
{
namespace
{

class link_decoder_impl : public link_decoder, public stream_block<sample, uint8_t>
{
public:
    link_decoder_impl(link_receiver::scheme_list schemes,
                      const std::optional<std::string>& length_tag)
        : gr::block("dbicm_link_decoder",
                    io_signature::makev(2, 2, {sizeof(sample), sizeof(float)}),
                    io_signature::make(1, 1, 1)),
          d_length_key(length_tag ? pmt::intern(*length_tag) : pmt::pmt_t()),
          d_receiver(std::move(schemes),
                     [this](const auto&... packet) { return deliver(packet...); })
    {
        configure(1, 1);
        message_port_register_out(d_pdu_port);
        message_port_register_out(d_status_port);
    }

    void set_pattern_sink(pattern_sink sink) override { d_receiver.set_pattern_sink(sink); }
    std::optional<std::string> poll(double seconds) override { return d_queue.pop(seconds); }
    bool ended() override { return d_queue.is_exhausted(); }
    link_status status() override { return d_receiver.status(); }
    void report(const link_state& front_end) override { publish(d_receiver.status(&front_end)); }

    uint64_t add_list(link_receiver::scheme_list schemes) override
    {
        return d_receiver.add_list(std::move(schemes));
    }

    bool stop() override
    {
        d_queue.set_ended(true);
        return true;
    }

private:
    size_t take(const sample* items, size_t count, uint64_t offset) override
    {
        if (d_receiver.missing_symbols() == 0) {
            get_tags_in_range(d_tags, 0, offset, offset + 1, subframe_key());
            if (d_tags.empty()) // lock() and unlock() drop items
                return 1;
            subframe_note note;
            std::memcpy(static_cast<void*>(&note), pmt::blob_data(d_tags[0].value), sizeof(note));
            d_receiver.begin_subframe(note);
        }
        count = std::min(count, d_receiver.missing_symbols());
        d_receiver.write(items, side_input(offset), count);
        return count;
    }

    void drain() override
    {
        d_receiver.finish();
        publish(status());
    }

    void restart() override
    {
        d_receiver.restart();
        d_queue.set_ended(false);
    }

    size_t deliver(uint32_t sequence, std::string_view payload, const arrival& origin)
    {
        const bool has_subscriber = !pmt::is_null(message_subscribers(d_pdu_port));
        if (has_subscriber)
            publish(sequence, payload, origin);
        if (d_length_key)
            write_bytes(sequence, payload);
        return has_subscriber || d_length_key ? 0 : keep(payload);
    }

    void publish(uint32_t sequence, std::string_view payload, const arrival& origin)
    {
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
    }

    void write_bytes(uint32_t sequence, std::string_view payload)
    {
        // A step backward is a sender that has started again, and counts from 0.
        const uint32_t skipped = sequence - d_next_sequence;
        if (skipped != 0)
            d_gap = d_gap.value_or(0) + (skipped >> 31 ? sequence : skipped);
        d_next_sequence = sequence + 1;
        if (payload.empty())
            return;
        if (const auto gap = std::exchange(d_gap, std::nullopt))
            add_item_tag(0, output_offset(), d_gap_key, count_to_pmt(*gap));
        add_item_tag(0, output_offset(), d_length_key, count_to_pmt(payload.size()));
        std::copy(payload.begin(), payload.end(), append(payload.size()));
    }

    size_t keep(std::string_view payload)
    {
        const size_t dropped = d_queue.push(payload);
        if (dropped && !std::exchange(d_warned, true))
            d_logger->warn("nothing reads the packets, so the oldest are dropped: connect the "
                           "port pdus, or call receive()");
        return dropped;
    }

    void publish(const link_status& status)
    {
        if (pmt::is_null(message_subscribers(d_status_port)))
            return;
        pmt::pmt_t fields = pmt::make_dict();
        status.visit([&](const char* name, const auto& value) {
            fields = pmt::dict_add(fields, pmt::intern(name), to_pmt(value));
        });
        message_port_pub(d_status_port, fields);
    }

    static pmt::pmt_t to_pmt(bool value) { return pmt::from_bool(value); }
    static pmt::pmt_t to_pmt(double value) { return pmt::from_double(value); }
    static pmt::pmt_t to_pmt(uint64_t value) { return count_to_pmt(value); }
    static pmt::pmt_t to_pmt(const std::vector<double>& values)
    {
        pmt::pmt_t list = pmt::make_vector(values.size(), pmt::PMT_NIL);
        for (size_t i = 0; i < values.size(); ++i)
            pmt::vector_set(list, i, to_pmt(values[i]));
        return list;
    }
    static pmt::pmt_t to_pmt(const std::string& value) { return pmt::intern(value); }

    const pmt::pmt_t d_pdu_port = pmt::intern("pdus"), d_status_port = pmt::intern("status");
    const pmt::pmt_t d_gap_key = pmt::intern("dbicm_gap");
    const pmt::pmt_t d_length_key; //!< null if the stream output stays empty
    uint32_t d_next_sequence = 0;
    std::optional<uint64_t> d_gap; //!< the packets that are missing before the next byte
    link_receiver d_receiver;
    packet_queue d_queue;
    std::vector<tag_t> d_tags;
    bool d_warned = false;
};

} // namespace

std::shared_ptr<link_decoder> link_decoder::make(link_receiver::scheme_list schemes,
                                                 const std::optional<std::string>& length_tag)
{
    return gnuradio::make_block_sptr<link_decoder_impl>(std::move(schemes), length_tag);
}

} // namespace gr::dbicm
