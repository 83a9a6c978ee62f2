// SPDX-License-Identifier: GPL-3.0-or-later
#include "counts.h"
#include "link_blocks.h"
#include "stream_block.h"

namespace gr::dbicm
{
namespace
{

// For bytes with no length tag. A packet's header and CRC then cost 0.6%.
constexpr size_t untagged_packet_bytes = 2048;
// So long may a stop of the flowgraph go unnoticed.
constexpr double longest_wait_seconds = 0.05;

class byte_inlet_impl : public byte_inlet
{
public:
    byte_inlet_impl(std::shared_ptr<link_sender> sender, const std::string& length_tag)
        : gr::block("dbicm_link_tx", io_signature::make(1, 1, 1), io_signature::make(0, 0, 0)),
          d_sender(std::move(sender)), d_length_key(pmt::intern(length_tag))
    {
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    bool start() override
    {
        d_packet.clear();
        d_missing = 0;
        return true;
    }

    //! The last byte of a packet is consumed only once the sender has taken the packet.
    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        const auto* bytes = static_cast<const char*>(inputs[0]);
        size_t taken = 0;
        while (taken < static_cast<size_t>(available[0])) {
            if (d_sender->has_ended())
                return WORK_DONE;
            const size_t count = take(bytes + taken, available[0] - taken, nitems_read(0) + taken);
            if (count == 0)
                break;
            taken += count;
        }
        consume(0, static_cast<int>(taken));
        return static_cast<int>(taken);
    }

    bool stop() override
    {
        if (!is_exhausted(*detail()->input(0)))
            return true;
        if (d_missing > 0) {
            warn_of_short_packet();
            d_sender->add(d_packet, {});
        }
        d_sender->close();
        return true;
    }

private:
    //! Takes bytes up to the end of a packet, or none if the sender has no room.
    size_t take(const char* bytes, size_t count, uint64_t offset)
    {
        std::optional<uint64_t> length;
        count = std::min(count, d_missing ? d_missing : untagged_packet_bytes);
        get_tags_in_range(d_tags, 0, offset, offset + count, d_length_key);
        for (const tag_t& tag : d_tags)
            if (tag.offset > offset)
                count = std::min<size_t>(count, tag.offset - offset);
            else
                length = length_in(tag.value);
        if (length && d_missing > 0) {
            if (!send())
                return 0;
            warn_of_short_packet();
            d_missing = 0;
        }
        const size_t missing = length ? *length : d_missing ? d_missing : count;
        count = std::min(count, missing);
        d_packet.append(bytes, count);
        if (count == missing && !send()) {
            d_packet.resize(d_packet.size() - count);
            return 0;
        }
        d_missing = missing - count;
        return count;
    }

    bool send()
    {
        try {
            if (!d_sender->offer(d_packet, longest_wait_seconds))
                return false;
        } catch (const std::invalid_argument&) { // another thread has just closed the link
            return false;
        }
        d_packet.clear();
        return true;
    }

    std::optional<uint64_t> length_in(const pmt::pmt_t& value)
    {
        const auto length = count_from(value);
        if (length > 0u && length <= max_packet_bytes)
            return length;
        if (!std::exchange(d_warned_of_tag, true))
            d_logger->error("ignored the tag {} of {}: it must be a length from 1 byte to 1 GiB",
                            pmt::symbol_to_string(d_length_key),
                            pmt::write_string(value));
        return std::nullopt;
    }

    void warn_of_short_packet()
    {
        if (!std::exchange(d_warned_of_length, true))
            d_logger->warn("a packet ended {} bytes before its length tag says, and is sent so",
                           d_missing);
    }

    const std::shared_ptr<link_sender> d_sender;
    const pmt::pmt_t d_length_key;
    std::string d_packet;
    size_t d_missing = 0; //!< of a tagged packet
    std::vector<tag_t> d_tags;
    bool d_warned_of_tag = false, d_warned_of_length = false;
};

} // namespace

std::shared_ptr<byte_inlet> byte_inlet::make(std::shared_ptr<link_sender> sender,
                                             const std::string& length_tag)
{
    return gnuradio::make_block_sptr<byte_inlet_impl>(std::move(sender), length_tag);
}

} // namespace gr::dbicm
