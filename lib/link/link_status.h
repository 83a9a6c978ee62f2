// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/subframe_tracker.h"

#include <bitset>
#include <chrono>

namespace gr::dbicm
{

struct known_scheme {
    double needed_snr_db;
    std::string name;
};

//! All that link_rx reports. docs/reference.md explains the fields.
class link_status
{
public:
    void add_codeword(bool failed, bool budget_limited);
    void add_packet(size_t bytes);

    //! Calls `field` with the name and the value of each.
    template <typename Visitor>
    void visit(Visitor field) const
    {
        field("condition", condition());
        field("cause", std::string(name_of(front_end.cause)));
        field("locked", front_end.locked);
        field("other_scheme", front_end.other_scheme);
        field("mirrored", front_end.mirrored);
        field("scheme", uint64_t{front_end.scheme});
        field("scheme_name", schemes[front_end.scheme].name);
        field("snr_db", front_end.snr_db);
        field("margin_db", margin_db());
        field("frequency_offset", front_end.frequency_offset);
        field("input_level_db", front_end.input_level_db);
        field("antenna_levels_db", front_end.antenna_levels_db);
        field("antenna_snrs_db", front_end.antenna_snrs_db);
        field("clipping", front_end.clipping);
        field("payload_rate", payload_rate());
        field("failed_share", failed_share());
        field("codewords", d_codewords);
        field("failed_codewords", d_failed_codewords);
        field("budget_limited_codewords", d_budget_limited_codewords);
        field("packets", d_packets);
        field("lost_packets", lost_packets);
    }

    std::vector<known_scheme> schemes;
    link_state front_end;
    uint64_t lost_packets = 0;

private:
    using clock = std::chrono::steady_clock;
    struct arrival {
        clock::time_point time;
        size_t bytes;
    };

    std::string condition() const;
    bool is_failing() const;
    double margin_db() const;
    std::chrono::duration<double> rate_span() const;
    double payload_rate() const;
    double failed_share() const;

    uint64_t d_codewords = 0, d_failed_codewords = 0, d_budget_limited_codewords = 0, d_packets = 0;
    std::bitset<64> d_recent_failures; //!< the newest is bit 0
    std::deque<arrival> d_arrivals;    //!< packets that came together count as one
};

} // namespace gr::dbicm
