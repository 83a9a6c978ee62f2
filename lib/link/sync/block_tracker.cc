// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_tracker.h"

#include <utility>

namespace gr::dbicm
{
namespace
{

constexpr size_t search_symbols = 1024;
// What it has learnt outlasts a fade of so many blocks.
constexpr int most_missed_blocks = 4;
// Below this, noise makes up a header with a right CRC too often to raise an alarm.
constexpr double least_foreign_snr = 1;

} // namespace

block_tracker::block_tracker(const table_archive& tables,
                             std::function<void(const slots&)> output,
                             std::function<void(const link_state&)> report)
    : d_tables(tables), d_output(std::move(output)), d_report(std::move(report))
{
}

void block_tracker::write(const sample* samples, size_t count)
{
    d_samples.insert(d_samples.end(), samples, samples + count);
    while (advance())
        forget_old_samples();
}

void block_tracker::finish()
{
    d_ended = true;
    while (advance()) {
    }
}

//! Takes one step, if the samples for it are there.
bool block_tracker::advance()
{
    if (d_candidate) {
        if (!has(d_candidate->horizon()))
            return false;
        try_candidate();
    } else if (!d_sightings.empty()) {
        examine_sighting();
    } else if (d_held || !d_followed) {
        return search();
    } else {
        if (!has(d_followed->horizon()) || d_followed->start() >= d_samples.size())
            return false;
        follow();
    }
    return true;
}

void block_tracker::follow()
{
    const bool lead_heard = d_followed->lead_heard();
    demodulated_block block = d_followed->demodulate(raw());
    if (lead_heard || block.usual)
        emit(block);
    else
        d_held = std::move(block);
}

bool block_tracker::search()
{
    const double symbol = format().samples_per_symbol;
    double symbols = search_symbols;
    if (d_held) {
        // The lead after it is the followed transmission's own.
        symbols = std::min(symbols, std::floor((d_held->end - d_scan) / symbol) - lead_symbols);
        if (symbols < 1) {
            settle_held_block();
            return true;
        }
    } else if (d_scan >= d_samples.size() || !has(d_scan + (symbols + examined_symbols) * symbol)) {
        return false;
    }
    const auto sightings = search_for_sync(d_tables, raw(), d_scan, static_cast<size_t>(symbols));
    d_sightings.assign(sightings.begin(), sightings.end());
    d_scan += symbols * symbol;
    return true;
}

void block_tracker::examine_sighting()
{
    const auto lead = examine(d_tables, raw(), d_sightings.front());
    d_sightings.pop_front();
    if (!lead)
        return;
    if (lead->reading.header.scheme(format())) {
        d_candidate.emplace(d_tables, raw(), *lead);
    } else if (lead->snr > least_foreign_snr) {
        d_held.reset();
        d_followed.reset();
        lose_lock(true);
    }
}

void block_tracker::try_candidate()
{
    block_demodulator candidate = *std::exchange(d_candidate, std::nullopt);
    const bool verified = candidate.lead_heard();
    const demodulated_block block = candidate.demodulate(raw());
    if (!verified && !block.evident)
        return;
    d_held.reset();
    d_followed = std::move(candidate);
    emit(block);
}

void block_tracker::settle_held_block()
{
    const demodulated_block block = *std::exchange(d_held, std::nullopt);
    if (block.evident)
        return emit(block);
    if (d_state.locked)
        lose_lock(false);
    if (++d_missed_blocks > most_missed_blocks)
        d_followed.reset();
}

void block_tracker::emit(const demodulated_block& block)
{
    const block_header& header = block.header;
    const block_layout& layout = format().layouts[block.scheme];
    size_t count =
        header.last_slots ? header.last_slots * layout.slot_symbols : layout.data_symbols();
    const double share_recorded = (d_samples.size() - block.start) / (block.end - block.start);
    if (share_recorded < 1) {
        const double symbols = share_recorded * layout.block_symbols() - lead_symbols;
        count = std::min<size_t>(
            count, std::max(symbols, 0.0) * layout.pilot_spacing / (layout.pilot_spacing + 1));
    }
    const bool follows = d_next_place == header.place;
    d_output({block.symbols.data(),
              block.noise_powers.data(),
              count,
              follows ? std::nullopt : std::optional(header.place),
              header.last_slots > 0});
    d_state = {true,
               false,
               block.mirrored,
               10 * std::log10(block.level / block.noise),
               block.frequency_offset};
    d_report(d_state);

    // If samples were dropped, the next block comes early. So a search starts inside this one.
    d_scan = block.start + lead_symbols * format().samples_per_symbol;
    d_sightings.clear();
    d_missed_blocks = 0;
    d_next_place = (header.place + layout.block_slots) % layout.frame_slots;
    if (header.last_slots) {
        d_followed.reset();
        d_next_place.reset();
        lose_lock(false);
    }
}

void block_tracker::lose_lock(bool other_scheme)
{
    d_state.locked = false;
    d_state.other_scheme = other_scheme;
    d_report(d_state);
}

void block_tracker::forget_old_samples()
{
    const double kept = search_symbols + 2 * block_demodulator::symbols_before;
    const double old = std::floor(d_scan - kept * format().samples_per_symbol);
    if (d_held || 2 * old < d_samples.size()) // not worth a copy yet
        return;
    d_samples.erase(d_samples.begin(), d_samples.begin() + static_cast<ptrdiff_t>(old));
    d_scan -= old;
    for (sighting& sighted : d_sightings)
        sighted.time -= old;
    for (auto* demodulator : {&d_candidate, &d_followed})
        if (*demodulator)
            (*demodulator)->forget(old);
}

} // namespace gr::dbicm
