// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_status.h"

namespace gr::dbicm
{
namespace
{

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds rate_step = 20ms;
// Packets come a subframe at a time, so a slow link's rate is taken over so many.
constexpr double least_rate_seconds = 1, least_rate_subframes = 4;

} // namespace

void link_status::add_codeword(bool failed, bool budget_limited)
{
    ++d_codewords;
    d_failed_codewords += failed;
    d_budget_limited_codewords += failed && budget_limited;
    (d_recent_failures <<= 1).set(0, failed);
}

void link_status::add_packet(size_t bytes)
{
    ++d_packets;
    const clock::time_point now = clock::now();
    if (d_arrivals.empty() || now > d_arrivals.back().time + rate_step)
        d_arrivals.push_back({now, 0});
    d_arrivals.back().bytes += bytes;
    while (now > d_arrivals.front().time + rate_span())
        d_arrivals.pop_front();
}

std::chrono::duration<double> link_status::rate_span() const
{
    return 1s * std::max(least_rate_seconds, least_rate_subframes * front_end.subframe_seconds);
}

double link_status::payload_rate() const
{
    const auto since = clock::now() - rate_span();
    double bytes = 0;
    for (const arrival& recent : d_arrivals)
        bytes += recent.time > since ? recent.bytes : 0;
    return 8 * bytes / rate_span().count();
}

double link_status::failed_share() const
{
    return static_cast<double>(d_recent_failures.count()) /
           std::clamp<uint64_t>(d_codewords, 1, d_recent_failures.size());
}

bool link_status::is_failing() const
{
    constexpr unsigned long long last_eight = 0xFF;
    return (d_recent_failures.to_ullong() & last_eight) == last_eight || failed_share() == 1;
}

//! Where every codeword fails there is none, whatever the pilots say.
double link_status::margin_db() const
{
    const double margin = front_end.effective_snr_db - schemes[front_end.scheme].needed_snr_db;
    return is_failing() && !front_end.pattern ? std::min(margin, 0.0) : margin;
}

std::string link_status::condition() const
{
    if (!front_end.locked)
        return front_end.other_scheme ? "other scheme" : "searching";
    if (front_end.pattern)
        return "test pattern";
    if (is_failing())
        return "failing";
    if (d_recent_failures.any())
        return "losing";
    return payload_rate() > 0 ? "delivering" : "idle";
}

} // namespace gr::dbicm
