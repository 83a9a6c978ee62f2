// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "idle_pacer.h"
#include "link/sync/block_tracker.h"

#include <gnuradio/block.h>

// The parts of link_tx and link_rx. Only Python's hierarchical blocks are public.
namespace gr::dbicm
{

//! PDUs in, and the information bits of codewords out.
class packetizer : virtual public gr::block
{
public:
    //! With no pacer, idle codewords come as fast as they are taken.
    static std::shared_ptr<packetizer>
    make(const std::string& tables, bool burst, std::optional<idle_pacer> pacer);

    //! Queues a packet. Returns false, and does not, if the queue stays full for a moment.
    virtual bool offer(const std::string& payload) = 0;
    //! Ends the stream once the queue is empty.
    virtual void close() = 0;
};

//! The information bits of codewords in, and PDUs out.
class depacketizer : virtual public gr::block
{
public:
    struct counts {
        uint64_t codewords, failed_codewords, packets, lost_packets;
    };

    static std::shared_ptr<depacketizer> make(const std::string& tables);

    //! The next packet, while nothing is connected to the message port.
    virtual std::optional<std::string> poll(double seconds) = 0;
    virtual bool ended() = 0;
    virtual counts totals() = 0;
};

//! Slots in, and shaped samples out.
class framer : virtual public gr::block
{
public:
    static std::shared_ptr<framer> make(const std::string& tables);
};

//! Samples in, and slots at unit gain out, beside the noise power of each symbol.
class synchronizer : virtual public gr::block
{
public:
    static std::shared_ptr<synchronizer> make(const std::string& tables);

    virtual link_state state() = 0;
};

} // namespace gr::dbicm
