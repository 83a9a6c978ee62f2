// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <deque>
#include <optional>
#include <string>

namespace gr::dbicm
{

//! Received packets that wait for a script to take them. Any thread may use it.
class packet_queue
{
public:
    //! Returns how many of the oldest it dropped to make room.
    size_t push(std::string_view packet)
    {
        const std::lock_guard lock(d_mutex);
        size_t dropped = 0;
        for (; d_bytes > most_bytes; ++dropped)
            take_oldest();
        d_packets.emplace_back(packet);
        d_bytes += packet.size() + entry_bytes;
        d_change.notify_all();
        return dropped;
    }

    //! Gives nothing after so many seconds, or once the stream has ended.
    std::optional<std::string> pop(double seconds)
    {
        std::unique_lock lock(d_mutex);
        d_change.wait_for(lock, std::chrono::duration<double>(seconds), [&] {
            return d_ended || !d_packets.empty();
        });
        return d_packets.empty() ? std::nullopt : std::optional(take_oldest());
    }

    void set_ended(bool ended)
    {
        const std::lock_guard lock(d_mutex);
        d_ended = ended;
        d_change.notify_all();
    }

    bool is_exhausted()
    {
        const std::lock_guard lock(d_mutex);
        return d_ended && d_packets.empty();
    }

private:
    static constexpr size_t most_bytes = size_t{1} << 26;
    static constexpr size_t entry_bytes = 64; //!< what even an empty packet costs

    std::string take_oldest()
    {
        std::string packet = std::move(d_packets.front());
        d_packets.pop_front();
        d_bytes -= packet.size() + entry_bytes;
        return packet;
    }

    std::mutex d_mutex;
    std::condition_variable d_change;
    std::deque<std::string> d_packets;
    size_t d_bytes = 0;
    bool d_ended = false;
};

} // namespace gr::dbicm
