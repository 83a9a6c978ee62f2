// SPDX-License-Identifier: GPL-3.0-or-later
#include "subframe_tracker.h"

#include <utility>

namespace gr::dbicm
{
namespace
{

constexpr size_t search_symbols = 1024;
// In symbols. After so many, no late path of a preamble can pass for another preamble.
constexpr size_t delay_spread = 24;
// The trackers keep their estimates through a fade of so many subframes.
constexpr int most_missed_subframes = 4;
// It reports at least this often, so that a dead link says so.
constexpr double report_symbols = 1 << 16;
// The weight of the newest subframe in the SNR that is shown. One alone scatters by 0.3 dB.
constexpr double snr_smoothing = 0.25;

void describe(const demodulated_subframe& subframe, link_state& state)
{
    const auto follow = [weight = state.locked ? snr_smoothing : 1](double& decibels,
                                                                    double ratio) {
        decibels += weight * (10 * std::log10(std::max(ratio, lowest_snr)) - decibels);
    };
    follow(state.snr_db, subframe.snr());
    for (size_t a = 0; a < subframe.antenna_snrs.size(); ++a)
        follow(state.antenna_snrs_db[a], subframe.antenna_snrs[a]);
    follow(state.effective_snr_db, subframe.effective_snr());
    state.locked = true;
    state.other_scheme = false;
    state.mirrored = subframe.mirrored;
    state.pattern = subframe.header.is_pattern();
    state.scheme = subframe.scheme;
    state.cause = subframe.cause;
}

} // namespace

subframe_tracker::subframe_tracker(const table_archive& tables,
                                   sink output,
                                   std::function<void(const link_state&)> report,
                                   bool with_estimates)
    : d_tables(tables), d_output(std::move(output)), d_report(std::move(report)),
      d_with_estimates(with_estimates), d_samples(tables.number("antennas")),
      d_band_watches(d_samples.size())
{
    d_state.antenna_snrs_db.resize(d_samples.size());
}

void subframe_tracker::write(const antenna_samples& fresh)
{
    const size_t count = fresh[0].count;
    for (size_t a = 0; a < fresh.size(); ++a)
        d_samples[a].append(fresh[a]);
    while (advance())
        forget_old_samples();
    if ((d_unreported_samples += count) > report_symbols * format().samples_per_symbol)
        report();
}

void subframe_tracker::finish()
{
    d_ended = true;
    while (advance()) {
    }
    if (d_state.locked)
        lose_lock(lock_loss::end_of_input);
    else
        report();
}

void subframe_tracker::restart()
{
    for (sample_store& samples : d_samples)
        samples.forget(samples.size());
    d_detections.clear();
    d_candidate.reset();
    d_followed.reset();
    d_held.reset();
    d_forgotten = d_scan = 0;
}

void subframe_tracker::retune(double frequency)
{
    const double step = frequency / format().samples_per_symbol;
    for (sample_store& samples : d_samples)
        rotate(samples.data(), stored(), step * stored(), -step);
    for (detection& candidate : d_detections)
        candidate.frequency -= frequency;
    for (auto* demodulator : {&d_candidate, &d_followed})
        if (*demodulator)
            (*demodulator)->retune(frequency);
}

//! Takes one step, if the samples for it are there.
bool subframe_tracker::advance()
{
    if (d_candidate) {
        if (!has(d_candidate->horizon()))
            return false;
        try_candidate();
    } else if (!d_detections.empty()) {
        examine_detection();
    } else if (!d_followed || d_held || unsearched_symbols() >= 1) {
        return search();
    } else {
        if (!has(d_followed->horizon()) || d_followed->start() >= stored())
            return false;
        follow();
    }
    return true;
}

void subframe_tracker::follow()
{
    const bool preamble_detected = d_followed->preamble_detected();
    demodulated_subframe subframe = d_followed->demodulate(raw(), d_with_estimates);
    if (preamble_detected)
        return emit(std::move(subframe));
    // Normal pilots alone prove nothing: if the timing is half a symbol off, every subframe is as
    // noisy as the one before. So the next preamble must confirm them.
    d_held_fits = subframe.pilot_noise_is_normal && d_followed->preamble_detected();
    d_search_end = subframe.end;
    d_held = std::move(subframe);
}

//! The search stops short of the next preamble, which belongs to the signal that we already track.
double subframe_tracker::unsearched_symbols() const
{
    return std::floor((d_search_end - d_scan) / format().samples_per_symbol) - preamble_symbols;
}

bool subframe_tracker::search()
{
    const double symbol = format().samples_per_symbol;
    double symbols = search_symbols;
    if (d_followed) {
        symbols = std::min(symbols, unsearched_symbols());
        if (symbols < 1) {
            settle_held_subframe();
            return true;
        }
    } else if (d_scan >= stored() || !has(d_scan + (symbols + examined_symbols) * symbol)) {
        return false;
    }
    const auto [detections, has_interferer] = search_for_sync(
        d_tables, raw(), d_scan, static_cast<size_t>(symbols), d_band_watches.data());
    // Skip the held subframe's own preamble: acquiring it again would discard the trackers'
    // history.
    for (const detection& candidate : detections)
        if (!(d_held && d_held_fits && std::abs(candidate.time - d_held->start) < symbol))
            d_detections.push_back(candidate);
    if (!d_state.locked && (has_interferer || d_state.cause == impairment::interference))
        d_state.cause = has_interferer ? impairment::interference : impairment::none;
    d_scan += symbols * symbol;
    return true;
}

void subframe_tracker::examine_detection()
{
    const auto preamble = examine(d_tables, raw(), d_detections.front());
    d_detections.pop_front();
    if (!preamble || preamble->power < d_least_power)
        return;
    if (preamble->reading.header.scheme(format())) {
        d_candidate.emplace(d_tables, raw(), *preamble);
    } else if (preamble->is_foreign() && !is_nulling_a_neighbour()) {
        d_held.reset();
        d_followed.reset();
        lose_lock(lock_loss::other_scheme);
    }
}

//! Several antennas can follow our signal while another link sends on top of it.
bool subframe_tracker::is_nulling_a_neighbour() const
{
    return d_samples.size() > 1 && d_followed && (!d_held || d_held->pilots_detected);
}

void subframe_tracker::try_candidate()
{
    subframe_demodulator candidate = *std::exchange(d_candidate, std::nullopt);
    const bool verified = candidate.preamble_detected();
    demodulated_subframe subframe = candidate.demodulate(raw(), d_with_estimates);
    if (!verified && !subframe.pilots_detected)
        return;
    d_held.reset();
    d_followed = std::move(candidate);
    emit(std::move(subframe));
}

void subframe_tracker::settle_held_subframe()
{
    demodulated_subframe subframe = *std::exchange(d_held, std::nullopt);
    if (subframe.pilots_detected) {
        emit(std::move(subframe));
        d_search_end = 0; // it has been searched
        return;
    }
    if (d_state.locked)
        lose_lock(lock_loss::signal_gone);
    if (++d_missed_subframes > most_missed_subframes)
        d_followed.reset();
}

void subframe_tracker::emit(demodulated_subframe&& subframe)
{
    const subframe_header header = subframe.header;
    const subframe_layout& layout = format().layouts[subframe.scheme];
    size_t count =
        header.last_slots ? header.last_slots * layout.slot_symbols : layout.data_symbols();
    // A recording may end inside the subframe.
    const double share_recorded = (stored() - subframe.start) / (subframe.end - subframe.start);
    if (share_recorded < 1) {
        const double symbols = share_recorded * layout.subframe_symbols() - preamble_symbols;
        count = std::min<size_t>(
            count, std::max(symbols, 0.0) * layout.pilot_spacing / (layout.pilot_spacing + 1));
    }

    // If samples were dropped, the next subframe comes early. So any search starts inside this one.
    const double symbol = format().samples_per_symbol;
    const bool is_clean = subframe.pilot_noise_is_normal && !subframe.may_hide_stronger_signal;
    d_scan = subframe.start + delay_spread * symbol;
    // After a clean burst, search only its very end, where a new signal would not yet have shown.
    if (header.ends_burst() && is_clean)
        d_scan = std::max(d_scan, subframe.end - 2 * preamble_symbols * symbol);
    d_search_end = is_clean ? 0 : subframe.end;
    d_detections.clear();
    d_missed_subframes = 0;
    if (count > 0) {
        subframe.symbols.resize(count);
        subframe.noise_powers.resize(count);
        subframe.start += d_forgotten;
        subframe.end += d_forgotten;
        describe(subframe, d_state);
        d_output(std::move(subframe));
        report();
    }
    if (header.ends_burst()) {
        d_followed.reset();
        lose_lock(lock_loss::end_of_burst);
    }
}

void subframe_tracker::report()
{
    d_unreported_samples = 0;
    d_report(d_state);
}

void subframe_tracker::lose_lock(lock_loss reason)
{
    d_state.locked = false;
    d_state.other_scheme = reason == lock_loss::other_scheme;
    d_state.last_loss = reason;
    report();
}

void subframe_tracker::forget_old_samples()
{
    const double kept = search_symbols + subframe_demodulator::symbols_before + preamble_symbols;
    const double old = std::floor(d_scan - kept * format().samples_per_symbol);
    if (d_held || old < 1)
        return;
    for (sample_store& samples : d_samples)
        samples.forget(static_cast<size_t>(old));
    d_forgotten += old;
    d_scan -= old;
    d_search_end -= old;
    for (detection& candidate : d_detections)
        candidate.time -= old;
    for (auto* demodulator : {&d_candidate, &d_followed})
        if (*demodulator)
            (*demodulator)->forget(old);
}

} // namespace gr::dbicm
