// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link_receiver.h"
#include "link/sync/front_end.h"

#include <gnuradio/block.h>
#include <gnuradio/dbicm/settings.h>

// The parts of link_tx and link_rx. Only Python's hierarchical blocks are public.
namespace gr::dbicm
{

//! Packets in, and samples out.
class link_sender : virtual public gr::block
{
public:
    //! Gives the scheme that a message names, or says why not and gives nothing.
    using scheme_finder = std::function<std::optional<scheme_tables>(const std::string&)>;

    //! Takes the bytes that the next codeword has room for. Gives packets, and any new scheme.
    using feeder =
        std::function<std::pair<std::vector<std::string>, std::optional<scheme_tables>>(size_t)>;

    static std::shared_ptr<link_sender>
    make(const scheme_tables& tables, bool burst, scheme_finder find_scheme);

    //! Queues a packet. Returns false, and does not, if the queue stays full for so long. It is
    //! never full before the first start.
    virtual bool offer(const std::string& payload, double seconds) = 0;
    //! For what cannot wait. The queue may grow much longer, and beyond that the packet is dropped.
    //! A time begins a burst of its own.
    virtual void add(std::string_view payload, std::optional<radio_time> time) = 0;
    virtual uint64_t dropped_packets() = 0;
    //! Whether it takes no more packets in this run of the flowgraph.
    virtual bool has_ended() = 0;
    //! Before the start. Every codeword is then made only just in time, as an idle one is.
    virtual void set_feeder(feeder feed) = 0;
    //! Ends the frame with the next codeword, and goes on in this scheme.
    virtual void set_scheme(const scheme_tables& tables) = 0;
    //! Of the symbols, in the scheme that was last set.
    virtual void set_amplitude(float amplitude) = 0;
    //! Ends the stream once the queue is empty.
    virtual void close() = 0;
};

//! PDUs in, for a sender. GNU Radio tells a block that one of its sources has finished, but not on
//! which port. So the port whose source may end the link has a block of its own.
class pdu_inlet : virtual public gr::block
{
public:
    static std::shared_ptr<pdu_inlet> make(std::shared_ptr<link_sender> sender);
};

//! A stream of bytes in, for a sender. It waits while the sender's queue is full.
class byte_inlet : virtual public gr::block
{
public:
    static std::shared_ptr<byte_inlet> make(std::shared_ptr<link_sender> sender,
                                            const std::string& length_tag);
};

//! The synchroniser's symbols and noise powers in, and packets out. It has a stream output even
//! where that stays empty: only such a block learns of the end of its input in time to drain its
//! window.
class link_decoder : virtual public gr::block
{
public:
    //! With a key for their length tags, the packets' bytes go to the stream output.
    static std::shared_ptr<link_decoder> make(link_receiver::scheme_list schemes,
                                              const std::optional<std::string>& length_tag);

    //! Before the start.
    virtual void set_pattern_sink(pattern_sink sink) = 0;
    //! The next packet, while nothing is connected to the message port.
    virtual std::optional<std::string> poll(double seconds) = 0;
    virtual bool ended() = 0;
    virtual link_status status() = 0;
    //! Publishes the status. The synchroniser calls it, from its own thread.
    virtual void report(const link_state& front_end) = 0;
    //! Likewise from the synchroniser's thread. See link_receiver::add_list().
    virtual uint64_t add_list(link_receiver::scheme_list schemes) = 0;
};

//! Samples in, and symbols at unit gain out, beside the noise power of each.
class synchronizer : virtual public gr::block
{
public:
    static std::shared_ptr<synchronizer> make(const std::string& tables,
                                              front_end::observer observe,
                                              std::shared_ptr<link_decoder> decoder);

    //! Before the start. It makes the buffers so long that a radio does not overflow while the
    //! decoder loads a scheme.
    virtual void allow_for_pauses() = 0;
    //! From the next sample on it searches anew, for these schemes.
    virtual void set_schemes(const std::string& tables,
                             front_end::observer observe,
                             link_receiver::scheme_list schemes) = 0;
};

//! The key of the tag on a subframe's first symbol, whose value is the bytes of its subframe_note.
inline const pmt::pmt_t& subframe_key()
{
    static_assert(std::is_trivially_copyable_v<subframe_note>);
    static const pmt::pmt_t key = pmt::intern("dbicm_block");
    return key;
}

} // namespace gr::dbicm
