// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <random>
#include <string>

// Packets of any length, laid end to end across the codewords. docs/link-format.md defines it.
namespace gr::dbicm
{

constexpr size_t max_packet_bytes = size_t{1} << 30;

class packet_writer
{
public:
    void add(std::string_view payload);
    size_t backlog() const { return d_backlog; }

    //! Fills one codeword's message, with idle bytes once the packets run out.
    void fill(uint8_t* message, size_t size, bool starts_packets);

    //! A packet that was under way will start again.
    void rewind();

private:
    std::deque<std::string> d_packets;
    size_t d_sent = 0; //!< bytes of the first packet
    size_t d_backlog = 0;
    uint32_t d_sequence = 0;
    uint16_t d_codeword = 0;
    std::minstd_rand d_idle_bytes;
};

class packet_reader
{
public:
    using sink = std::function<void(uint32_t sequence, std::string_view payload)>;

    explicit packet_reader(sink output) : d_output(std::move(output)) {}

    void read(const uint8_t* message, size_t size);

    //! The stream is broken here, so a packet that is under way is lost.
    void interrupt();

    //! Damaged ones, and those that only a gap in the sequence numbers reveals.
    uint64_t lost_packets() const { return d_lost; }

private:
    void take(std::string_view& bytes);
    void complete();

    sink d_output;
    std::string d_packet; //!< so far
    uint16_t d_next_codeword = 0;
    std::optional<uint32_t> d_next_sequence;
    uint64_t d_lost = 0;
    uint32_t d_damaged_since_delivery = 0;
};

} // namespace gr::dbicm
