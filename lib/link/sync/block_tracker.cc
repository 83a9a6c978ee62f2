// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_tracker.h"

#include <utility>

namespace gr::dbicm
{
namespace
{

constexpr size_t search_symbols = 1024;
// After so many, no echo of a lead can pass for another one.
constexpr size_t echo_symbols = 24;
// What it has learnt outlasts a fade of so many blocks.
constexpr int most_missed_blocks = 4;
// It reports at least this often, so that a dead link says so.
constexpr double report_symbols = 1 << 16;

void describe(const demodulated_block& block, link_state& state)
{
    constexpr size_t stride = 64;
    double capacity = 0, count = 0;
    for (size_t i = 0; i < block.noise_powers.size(); i += stride, ++count)
        capacity += std::log1p(block.data_power / block.noise_powers[i]);
    // One block's figures scatter by 0.3 dB.
    const auto follow = [weight = state.locked ? 0.25 : 1](double& decibels, double ratio) {
        decibels += weight * (10 * std::log10(std::max(ratio, 1e-3)) - decibels);
    };
    follow(state.snr_db, block.level / block.noise);
    follow(state.effective_snr_db, std::expm1(capacity / count));
    state.locked = true;
    state.other_scheme = false;
    state.mirrored = block.mirrored;
    state.pattern = block.header.is_pattern();
    state.scheme = block.scheme;
    state.harm = block.harm;
}

} // namespace

block_tracker::block_tracker(const table_archive& tables,
                             sink output,
                             std::function<void(const link_state&)> report)
    : d_tables(tables), d_output(std::move(output)), d_report(std::move(report))
{
}

void block_tracker::write(const sample* samples, size_t count)
{
    d_samples.insert(d_samples.end(), samples, samples + count);
    while (advance())
        forget_old_samples();
    if ((d_unreported_samples += count) > report_symbols * format().samples_per_symbol)
        report();
}

void block_tracker::finish()
{
    d_ended = true;
    while (advance()) {
    }
    if (d_state.locked)
        lose_lock(false);
    else
        report();
}

void block_tracker::restart()
{
    d_samples.clear();
    d_sightings.clear();
    d_candidate.reset();
    d_followed.reset();
    d_held.reset();
    d_forgotten = d_scan = 0;
}

void block_tracker::retune(double frequency)
{
    const double step = frequency / format().samples_per_symbol;
    rotate(d_samples.data(), d_samples.size(), step * d_samples.size(), -step);
    for (sighting& sighted : d_sightings)
        sighted.frequency -= frequency;
    for (auto* demodulator : {&d_candidate, &d_followed})
        if (*demodulator)
            (*demodulator)->retune(frequency);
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
    } else if (!d_followed || d_held || suspect_symbols() >= 1) {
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
    if (lead_heard)
        return emit(std::move(block));
    // Pilots alone prove nothing: half a symbol off, each block is as noisy as the one before.
    d_held_fits = block.usual && d_followed->lead_heard();
    d_suspect_end = block.end;
    d_held = std::move(block);
}

//! The lead after them is the followed transmission's own.
double block_tracker::suspect_symbols() const
{
    return std::floor((d_suspect_end - d_scan) / format().samples_per_symbol) - lead_symbols;
}

bool block_tracker::search()
{
    const double symbol = format().samples_per_symbol;
    double symbols = search_symbols;
    if (d_followed) {
        symbols = std::min(symbols, suspect_symbols());
        if (symbols < 1) {
            settle_held_block();
            return true;
        }
    } else if (d_scan >= d_samples.size() || !has(d_scan + (symbols + examined_symbols) * symbol)) {
        return false;
    }
    const auto [sightings, crowded] =
        search_for_sync(d_tables, raw(), d_scan, static_cast<size_t>(symbols));
    // Starting anew on the held block's own lead would lose what is learnt.
    for (const sighting& sighted : sightings)
        if (!(d_held && d_held_fits && std::abs(sighted.time - d_held->start) < symbol))
            d_sightings.push_back(sighted);
    if (!d_state.locked && (crowded || d_state.harm == impairment::interference))
        d_state.harm = crowded ? impairment::interference : impairment::none;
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
    } else if (lead->is_foreign()) {
        d_held.reset();
        d_followed.reset();
        lose_lock(true);
    }
}

void block_tracker::try_candidate()
{
    block_demodulator candidate = *std::exchange(d_candidate, std::nullopt);
    const bool verified = candidate.lead_heard();
    demodulated_block block = candidate.demodulate(raw());
    if (!verified && !block.evident)
        return;
    d_held.reset();
    d_followed = std::move(candidate);
    emit(std::move(block));
}

void block_tracker::settle_held_block()
{
    demodulated_block block = *std::exchange(d_held, std::nullopt);
    if (block.evident) {
        emit(std::move(block));
        d_suspect_end = 0; // it has been searched
        return;
    }
    if (d_state.locked)
        lose_lock(false);
    if (++d_missed_blocks > most_missed_blocks)
        d_followed.reset();
}

void block_tracker::emit(demodulated_block&& block)
{
    const block_header header = block.header;
    const block_layout& layout = format().layouts[block.scheme];
    size_t count =
        header.last_slots ? header.last_slots * layout.slot_symbols : layout.data_symbols();
    const double share_recorded = (d_samples.size() - block.start) / (block.end - block.start);
    if (share_recorded < 1) {
        const double symbols = share_recorded * layout.block_symbols() - lead_symbols;
        count = std::min<size_t>(
            count, std::max(symbols, 0.0) * layout.pilot_spacing / (layout.pilot_spacing + 1));
    }

    // If samples were dropped, the next block comes early. So a search starts inside this one.
    const double symbol = format().samples_per_symbol;
    const bool is_sound = block.usual && !block.drowned;
    d_scan = block.start + echo_symbols * symbol;
    if (header.ends_burst() && is_sound) // but for what is too short to have drowned it
        d_scan = std::max(d_scan, block.end - 2 * lead_symbols * symbol);
    d_suspect_end = is_sound ? 0 : block.end;
    d_sightings.clear();
    d_missed_blocks = 0;
    if (count > 0) {
        block.symbols.resize(count);
        block.noise_powers.resize(count);
        block.start += d_forgotten;
        block.end += d_forgotten;
        describe(block, d_state);
        d_output(std::move(block));
        report();
    }
    if (header.ends_burst()) {
        d_followed.reset();
        lose_lock(false);
    }
}

void block_tracker::report()
{
    d_unreported_samples = 0;
    d_report(d_state);
}

void block_tracker::lose_lock(bool other_scheme)
{
    d_state.locked = false;
    d_state.other_scheme = other_scheme;
    report();
}

void block_tracker::forget_old_samples()
{
    const double kept = search_symbols + block_demodulator::symbols_before + lead_symbols;
    const double old = std::floor(d_scan - kept * format().samples_per_symbol);
    if (d_held || 2 * old < d_samples.size()) // not worth a copy yet
        return;
    d_samples.erase(d_samples.begin(), d_samples.begin() + static_cast<ptrdiff_t>(old));
    d_forgotten += old;
    d_scan -= old;
    d_suspect_end -= old;
    for (sighting& sighted : d_sightings)
        sighted.time -= old;
    for (auto* demodulator : {&d_candidate, &d_followed})
        if (*demodulator)
            (*demodulator)->forget(old);
}

} // namespace gr::dbicm
