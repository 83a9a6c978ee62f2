// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_status.h"
#include "packets/message_receiver.h"

#include <map>

namespace gr::dbicm
{

//! A scheme's tables: those of its engine, and those that the link adds.
using scheme_tables = std::pair<std::string, std::string>;

//! What the synchroniser says of a subframe, beside its symbols.
struct subframe_note {
    uint64_t list; //!< of schemes, as link_receiver::add_list() numbers them
    size_t scheme, symbols;
    subframe_header header;
    arrival origin;
    gain_curve compression;
    double start, end, input_power, input_noise; //!< as in demodulated_subframe
};

//! A subframe of the test pattern: its symbols, and the noise power of each.
using pattern_sink =
    std::function<void(const subframe_note&, const complex_vector&, const std::vector<float>&)>;

//! From the symbols of subframes to packets, in whichever of its schemes is sent. It keeps the
//! link's status, which any thread may use.
class link_receiver
{
public:
    struct scheme {
        std::optional<scheme_tables> tables; //!< or else they are loaded when it is first heard
        receiver_settings settings;
        known_scheme facts;
    };
    struct scheme_list {
        std::vector<scheme> schemes;
        std::function<scheme_tables(size_t index)> load;
    };
    //! Returns how many packets it has had to drop.
    using packet_sink = std::function<size_t(uint32_t sequence, std::string_view, const arrival&)>;

    link_receiver(scheme_list schemes, packet_sink output);

    //! From any thread. The status changes to this list at once, and the decoder with the first
    //! subframe that has the number which this returns.
    uint64_t add_list(scheme_list schemes);

    void set_pattern_sink(pattern_sink sink) { d_pattern_sink = std::move(sink); }

    size_t missing_symbols() const { return d_missing; }
    void begin_subframe(const subframe_note& note);
    //! At most the missing ones.
    void write(const sample* symbols, const float* noise_powers, size_t count);
    void finish();
    void restart();

    //! With a state, that first replaces the front end's.
    link_status status(const link_state* front_end = nullptr);

private:
    void take_up_list(uint64_t number);
    void take_up(size_t index);
    void
    read(const uint8_t* message, size_t size, const arrival& origin, const codeword_report& report);

    scheme_list d_list;
    uint64_t d_list_number = 0;
    size_t d_scheme = 0;
    std::optional<message_receiver> d_messages;
    subframe_note d_note{};
    size_t d_missing = 0;
    pattern_sink d_pattern_sink;
    complex_vector d_pattern_symbols;
    std::vector<float> d_pattern_noise;

    std::mutex d_mutex;
    std::map<uint64_t, scheme_list> d_coming_lists;
    uint64_t d_lists = 0;
    link_status d_status;
    packet_reader d_reader;
    uint64_t d_dropped = 0;
};

} // namespace gr::dbicm
