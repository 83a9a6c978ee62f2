// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link_status.h"

#include <gnuradio/block.h>
#include <gnuradio/dbicm/settings.h>

// The parts of link_tx and link_rx. Only Python's hierarchical blocks are public.
namespace gr::dbicm
{

//! A scheme's tables: those of its engine, and those that the link adds.
using scheme_tables = std::pair<std::string, std::string>;

//! PDUs in, and samples out.
class link_sender : virtual public gr::block
{
public:
    //! Gives the scheme that a message names, or says why not and gives nothing.
    using scheme_finder = std::function<std::optional<scheme_tables>(const std::string&)>;

    static std::shared_ptr<link_sender>
    make(const scheme_tables& tables, bool burst, scheme_finder find_scheme);

    //! Queues a packet. Returns false, and does not, if the queue stays full for a moment.
    virtual bool offer(const std::string& payload) = 0;
    //! Ends the frame with the next codeword, and goes on in this scheme.
    virtual void set_scheme(const scheme_tables& tables) = 0;
    //! Ends the stream once the queue is empty.
    virtual void close() = 0;
};

//! The synchroniser's symbols and noise powers in, and PDUs out. Its stream output stays empty:
//! only a block that has one learns of the end of its input in time to drain its window.
class link_decoder : virtual public gr::block
{
public:
    struct scheme {
        scheme_tables tables;
        receiver_settings settings;
        double needed_snr_db;
    };

    static std::shared_ptr<link_decoder> make(std::vector<scheme> schemes);

    //! The next packet, while nothing is connected to the message port.
    virtual std::optional<std::string> poll(double seconds) = 0;
    virtual bool ended() = 0;
    virtual link_status status() = 0;
    //! Publishes the status. The synchroniser calls it, from its own thread.
    virtual void report(const link_state& front_end) = 0;
};

//! Samples in, and symbols at unit gain out, beside the noise power of each.
class synchronizer : virtual public gr::block
{
public:
    static std::shared_ptr<synchronizer> make(const std::string& tables,
                                              std::shared_ptr<link_decoder> decoder);

    //! From now on, blocks of the test pattern wait for poll_pattern(), and hold up the samples.
    virtual void keep_pattern() = 0;
    virtual std::optional<demodulated_block> poll_pattern() = 0;
};

//! What the synchroniser tells the decoder of a block, in a tag on its first symbol.
struct block_note {
    uint32_t scheme, place, symbols, is_pattern, ends_burst;

    static const pmt::pmt_t& key()
    {
        static const pmt::pmt_t key = pmt::intern("dbicm_block");
        return key;
    }

    pmt::pmt_t to_pmt() const
    {
        return pmt::init_u32vector(5, {scheme, place, symbols, is_pattern, ends_burst});
    }

    static block_note from_pmt(const pmt::pmt_t& value)
    {
        const std::vector<uint32_t> fields = pmt::u32vector_elements(value);
        return {fields[0], fields[1], fields[2], fields[3], fields[4]};
    }
};

} // namespace gr::dbicm
