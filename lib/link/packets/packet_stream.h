// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loss_counter.h"

#include <cmath>
#include <functional>
#include <optional>
#include <random>
#include <string>

// Packets of any length, laid end to end across the codewords. docs/link-format.md defines it.
namespace gr::dbicm
{

constexpr size_t max_packet_bytes = size_t{1} << 30;

//! On a radio's clock. One double would be too coarse for a sample, in seconds since 1970.
struct radio_time {
    uint64_t seconds;
    double fraction;

    radio_time after(double later) const
    {
        const double whole = std::floor(fraction + later);
        return {seconds + static_cast<uint64_t>(whole), fraction + later - whole};
    }
};

//! Of the subframe in which a codeword or a packet begins.
struct arrival {
    uint64_t offset; //!< of its sync word, among the input's samples
    std::optional<radio_time> time;
    float snr_db;
};

class packet_writer
{
public:
    //! A packet with a time is held, with all that follow it, until a burst can begin with it.
    void add(std::string_view payload, std::optional<radio_time> time = {});
    size_t backlog() const { return d_backlog; }
    //! With what each packet costs beside its bytes.
    size_t memory() const { return d_backlog + d_packets.size() * sizeof(queued); }

    //! Whether fill() has more to send in this burst.
    bool has_more() const { return !d_packets.empty() && !d_packets.front().time; }

    //! Gives the time that the burst's first packet asks for.
    std::optional<radio_time> begin_burst();

    //! Fills one codeword's message, with idle bytes once the packets run out.
    void fill(uint8_t* message, size_t size, bool starts_packets);

    //! A packet that was under way will start again.
    void rewind();

private:
    struct queued {
        std::string bytes;
        std::optional<radio_time> time;
    };

    std::deque<queued> d_packets;
    size_t d_sent = 0; //!< bytes of the first packet
    size_t d_backlog = 0;
    uint32_t d_sequence = 0;
    uint16_t d_codeword = 0;
    std::minstd_rand d_idle_bytes;
};

class packet_reader
{
public:
    using sink = std::function<void(uint32_t sequence, std::string_view payload, const arrival&)>;

    explicit packet_reader(sink output) : d_output(std::move(output)) {}

    void read(const uint8_t* message, size_t size, const arrival& origin);

    //! The stream is broken here, so a packet that is under way is lost.
    void interrupt();

    uint64_t lost_packets() const { return d_losses.lost(); }

private:
    void take(std::string_view& bytes);
    void complete();

    sink d_output;
    std::string d_packet; //!< so far
    arrival d_origin{};   //!< of that packet
    uint16_t d_next_codeword = 0;
    loss_counter d_losses;
};

} // namespace gr::dbicm
