// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_tracker.h"

#include <utility>

namespace gr::dbicm
{

block_tracker::block_tracker(const table_archive& tables,
                             std::function<void(const slots&)> output,
                             std::function<void(const link_state&)> report)
    : d_format(tables), d_filter(tables), d_detector(d_format, d_filter),
      d_demodulator(tables, d_format, d_filter), d_output(std::move(output)),
      d_report(std::move(report)),
      d_margin(d_demodulator.samples_before() + 4 * d_format.samples_per_symbol),
      d_samples(d_margin), d_scan(d_margin)
{
}

void block_tracker::write(const sample* samples, size_t count)
{
    d_samples.resize(d_samples.size() + count);
    std::transform(samples, samples + count, d_samples.end() - count, [](sample value) {
        return std::norm(value) < 1e12f ? value : 0; // also for NaN
    });
    while (advance())
        forget_old_samples();
}

void block_tracker::finish()
{
    d_end = d_samples.size();
    const std::vector<sample> silence(2 * d_demodulator.samples_after());
    write(silence.data(), silence.size());
}

//! Takes one step, if the samples for it are there.
bool block_tracker::advance()
{
    const size_t symbol = d_format.samples_per_symbol;
    const size_t lead = link_format::lead_symbols * symbol + d_margin;
    if (d_found) {
        if (!has(d_found->time, d_demodulator.samples_after()))
            return false;
        demodulate();
    } else if (d_expected) {
        if (!has(*d_expected, lead))
            return false;
        examine(*d_expected);
    } else if (!d_candidates.empty()) {
        const double time = d_candidates.front();
        d_candidates.pop_front();
        examine(time);
    } else {
        if (!has(d_scan, sync_detector::scan_symbols * symbol + lead))
            return false;
        const std::vector<double> times = d_detector.scan(d_samples.data(), d_scan);
        d_candidates.assign(times.begin(), times.end());
        d_scan += sync_detector::scan_symbols * symbol;
    }
    return true;
}

void block_tracker::examine(double time)
{
    auto sync = d_detector.measure(d_samples.data(), time);
    if (sync && !sync->header && d_expected) // one bad header need not cost the block
        sync->header = {link_format::version, d_format.fingerprint, *d_next_place, 0};
    if (!sync || !sync->header) {
        if (d_expected)
            lose_lock(false);
        return;
    }
    const block_header& header = *sync->header;
    if (header.version == link_format::version && header.fingerprint == d_format.fingerprint &&
        header.place < d_format.frame_slots && header.last_slots <= d_format.block_slots)
        d_found = sync;
    else
        lose_lock(true);
}

void block_tracker::demodulate()
{
    const auto sync = *std::exchange(d_found, std::nullopt);
    const block_header& header = *sync.header;
    const double next = d_demodulator.demodulate(d_samples.data(), sync, d_expected);

    size_t count =
        header.last_slots ? header.last_slots * d_format.slot_symbols : d_format.data_symbols();
    const double share_recorded = (d_end - sync.time) / (next - sync.time);
    if (share_recorded < 1) {
        const double symbols =
            share_recorded * d_format.block_symbols() - link_format::lead_symbols;
        count = std::min<size_t>(
            count, std::max(symbols, 0.0) * d_format.pilot_spacing / (d_format.pilot_spacing + 1));
    }
    const bool follows = d_next_place == header.place;
    d_output({d_demodulator.data().data(),
              count,
              follows ? std::nullopt : std::optional(header.place),
              header.last_slots > 0});
    d_state = {
        true, false, -10 * std::log10(d_demodulator.noise_power()), d_demodulator.frequency()};
    d_report(d_state);

    // If samples were dropped, the next block comes early. So a search starts inside this one.
    d_scan = sync.time + link_format::lead_symbols * d_format.samples_per_symbol;
    d_candidates.clear();
    d_expected = next;
    d_next_place = (header.place + d_format.block_slots) % d_format.frame_slots;
    if (header.last_slots) {
        lose_lock(false);
        d_next_place.reset();
    }
}

void block_tracker::lose_lock(bool other_scheme)
{
    d_expected.reset();
    d_state.locked = false;
    d_state.other_scheme = other_scheme;
    d_report(d_state);
}

void block_tracker::forget_old_samples()
{
    const double scan = sync_detector::scan_symbols * d_format.samples_per_symbol;
    const double old = std::floor(d_scan - scan - d_margin);
    if (2 * old < d_samples.size()) // not worth a copy yet
        return;
    d_samples.erase(d_samples.begin(), d_samples.begin() + static_cast<ptrdiff_t>(old));
    d_scan -= old;
    d_end -= old;
    for (double& time : d_candidates)
        time -= old;
    if (d_expected)
        *d_expected -= old;
    if (d_found)
        d_found->time -= old;
}

} // namespace gr::dbicm
