// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packets/packet_stream.h"
#include "link_blocks.h"
#include "source_clock.h"

namespace gr::dbicm
{
namespace
{

class pdu_inlet_impl : public pdu_inlet
{
public:
    explicit pdu_inlet_impl(std::shared_ptr<link_sender> sender)
        : gr::block("dbicm_link_tx", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_sender(std::move(sender))
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { handle(message); });
    }

    bool stop() override
    {
        if (!finished())
            return true;
        while (const pmt::pmt_t message = delete_head_nowait(d_port)) // posted just before its end
            handle(message);
        d_logger->info("a block that feeds the port pdus has finished, so the link ends once its "
                       "packets are sent");
        d_sender->close();
        return true;
    }

private:
    void handle(const pmt::pmt_t& message)
    {
        const pmt::pmt_t data = pmt::is_pair(message) ? pmt::cdr(message) : message;
        if (!pmt::is_u8vector(data) || pmt::length(data) > max_packet_bytes) {
            d_logger->error("dropped the message {}: it must be a PDU of bytes, and at most 1 GiB. "
                            "Make one with the block Tagged Stream to PDU, or with "
                            "pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))",
                            pmt::is_uniform_vector(data) ? "with a vector"
                                                         : pmt::write_string(message));
            return;
        }
        size_t size = 0;
        const uint8_t* bytes = pmt::u8vector_elements(data, size);
        d_sender->add({reinterpret_cast<const char*>(bytes), size}, time_of(message));
    }

    std::optional<radio_time> time_of(const pmt::pmt_t& message)
    {
        // Not dict_ref, which throws on metadata that is no dictionary.
        pmt::pmt_t rest = pmt::is_pair(message) ? pmt::car(message) : pmt::PMT_NIL;
        for (; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            const pmt::pmt_t entry = pmt::car(rest);
            if (!pmt::is_pair(entry) || !pmt::eq(pmt::car(entry), d_time_key))
                continue;
            const auto time = time_from(pmt::cdr(entry));
            if (!time)
                d_logger->error("tx_time is {}, and must be seconds, or a tuple of whole seconds "
                                "and a fraction: the packet goes at once",
                                pmt::write_string(pmt::cdr(entry)));
            return time;
        }
        return std::nullopt;
    }

    const pmt::pmt_t d_port = pmt::intern("pdus"), d_time_key = pmt::intern("tx_time");
    const std::shared_ptr<link_sender> d_sender;
};

} // namespace

std::shared_ptr<pdu_inlet> pdu_inlet::make(std::shared_ptr<link_sender> sender)
{
    return gnuradio::make_block_sptr<pdu_inlet_impl>(std::move(sender));
}

} // namespace gr::dbicm
