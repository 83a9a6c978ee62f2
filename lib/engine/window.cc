// SPDX-License-Identifier: GPL-3.0-or-later
#include "window.h"

#include "open_window.h"

#include <climits>
#include <cmath>
#include <optional>
#include <utility>

namespace gr::dbicm
{
namespace
{

//! Random bits fail half of the checks.
bool looks_random(int unsatisfied, double checks)
{
    return unsatisfied >= checks / 2 - std::min(0.03 * checks, 2 * std::sqrt(checks));
}

// A visit is put off only if so many passes will follow. News that comes later than it would have
// then still has time to travel through the window.
constexpr int spare_passes = 3;

// What the budget charges for a demapper pass, in iterations.
constexpr int demap_cost = 4;
// Unused budget is saved for this many slots, to pay for a hard stretch.
constexpr int saved_slots = 32;

} // namespace

window::window(const receiver_tables& tables, const schedule& schedule, sink output)
    : d_tables(tables), d_schedule(schedule), d_output(std::move(output)),
      d_all_lanes(~lane_mask{0} >> (frame_lanes - tables.layout.frames)), d_demapper(tables),
      d_zeros(tables.layout.size, certain_llr), d_ring(schedule.window + tables.format.max_delay)
{
    for (entry& codeword : d_ring) {
        codeword.own_beliefs.resize(tables.layout.size);
        codeword.stale.resize(tables.distinct_delays.size());
    }
    for (int i = tables.format.max_delay; i < schedule.window; ++i)
        d_decoders.push_back(std::make_unique<ldpc_decoder>(tables.layout, schedule.soft));
    if (schedule.custom)
        d_open_window = std::make_unique<open_window>(*this);
    restart(0);
}

window::~window() = default;

window::entry& window::at(int64_t codeword)
{
    const auto size = static_cast<int64_t>(d_ring.size());
    return d_ring[(codeword + size) % size];
}

void window::restart(int64_t first_slot)
{
    d_idle_decoders.clear();
    for (const auto& decoder : d_decoders)
        d_idle_decoders.push_back(decoder.get());
    for (int64_t c = first_slot - d_tables.format.max_delay; c < first_slot; ++c)
        begin_codeword(c, nullptr);
    d_next_slot = d_oldest = first_slot;
    d_credit = int64_t{d_schedule.budget} * saved_slots;
    d_tuning_in = false;
    if (d_open_window)
        d_open_window->restart();
}

void window::tune_in(int64_t first_slot)
{
    restart(first_slot);
    d_tuning_in = true;
}

void window::begin_codeword(int64_t codeword, const uint8_t* truth)
{
    entry& begun = at(codeword);
    begun.reports.assign(d_tables.layout.frames, {codeword, false, false, false, 0, 0, {}});
    begun.beliefs = nullptr;
    begun.decoder = nullptr;
    begun.open = begun.passed = 0;
    begun.hears_itself = d_schedule.rule.hears_itself;
    begun.has_own_news = begun.llrs_assigned = false;
    begun.assigned_extrinsic.clear();
    begun.booked.assign(d_tables.distinct_delays.size(), 0);
    if (d_tables.format.is_fill(codeword)) {
        begun.beliefs = d_zeros.data();
    } else if (truth) {
        for (size_t bit = 0; bit < d_tables.format.n; ++bit)
            begun.own_beliefs[d_tables.bit_addresses[bit]] =
                truth[bit] ? -certain_llr : certain_llr;
        begun.beliefs = begun.own_beliefs.data();
    } else if (d_tables.layout.frames > 1) { // some lanes may be heard before others are visited
        std::fill(begun.own_beliefs.begin(), begun.own_beliefs.end(), 0);
    }
}

void window::push(const received_slot& slot, const solved_codeword* solved, const uint8_t* truth)
{
    const int64_t number = d_next_slot++;
    begin_codeword(number, truth);
    at(number).slot = &slot;
    d_credit = std::min(d_credit + d_schedule.budget, int64_t{d_schedule.budget} * saved_slots);

    if (newest() >= d_oldest && !d_tables.format.is_fill(newest())) {
        entry& whole = at(newest());
        if (solved) {
            whole.reports[0] = solved->report;
            whole.passed = d_all_lanes;
            whole.own_beliefs = solved->beliefs;
            whole.beliefs = whole.own_beliefs.data();
            announce(newest(), d_all_lanes);
        } else {
            whole.open = d_all_lanes;
            std::fill(whole.stale.begin(), whole.stale.end(), d_all_lanes);
        }
    }
    if (d_next_slot % d_tables.format.frame_slots == 0)
        drain(false);
    else
        settle(d_next_slot - d_schedule.window, d_all_lanes);
}

void window::drain(bool end_of_stream)
{
    if (end_of_stream && d_oldest <= newest() && d_schedule.revisits() && ends_in_tail())
        for (int64_t c = newest() + 1; c < d_next_slot; ++c) {
            at(c).beliefs = d_zeros.data();
            announce(c, d_all_lanes);
        }
    while (d_oldest <= newest())
        settle(d_oldest, at(d_oldest).open);
}

bool window::ends_in_tail()
{
    return d_next_slot > 0 && evidence_of_frame_end(*at(d_next_slot - 1).slot) > 0;
}

//! Passes over the window until codeword `due` passes or has had its chances, then slides.
void window::settle(int64_t due, lane_mask lanes)
{
    d_due = due;
    if (!d_open_window) {
        for (int left = d_schedule.iterations - 1; lanes && left >= 0; --left) {
            sweep(lanes, left);
            lanes &= due < d_oldest || d_tuning_in ? 0 : at(due).open;
        }
    } else if (d_oldest <= newest() && !d_tables.format.is_fill(d_oldest)) {
        d_open_window->run();
    }

    for (; d_oldest <= newest(); ++d_oldest) {
        if (d_tables.format.is_fill(d_oldest))
            continue;
        // A custom schedule sees the whole window, with the codewords that have passed.
        if (d_oldest > due && (at(d_oldest).open || d_open_window))
            break;
        let_go();
    }
}

void window::let_go()
{
    entry& leaving = at(d_oldest);
    codeword_report& report = leaving.reports[0];
    report.quality = leaving.slot->quality;
    report.budget_limited &= !report.passed;
    d_output({leaving.reports,
              leaving.open ? leaving.decisions : leaving.beliefs,
              leaving.decoder,
              leaving.assigned_extrinsic});
    leaving.open = 0;
    release_decoder(leaving);
}

//! One pass over the window.
void window::sweep(lane_mask lanes, int passes_left)
{
    const int max_delay = d_tables.format.max_delay;
    if (d_schedule.rule.order == visit_order::flooding) {
        // All see the beliefs from before the pass, so the codewords of a slot share its demapping.
        for (int64_t c = d_oldest; c <= newest(); ++c)
            book_visit(c, lanes);
        for (int64_t slot = d_oldest; slot < d_next_slot; ++slot) {
            demap(slot);
            if (slot - max_delay >= d_oldest)
                decode_booked(slot - max_delay, lanes, passes_left);
        }
        return;
    }
    const auto visit = [&](int64_t codeword) {
        if (book_visit(codeword, lanes))
            demap_booked(codeword);
        decode_booked(codeword, lanes, passes_left);
    };
    for (int64_t c = d_oldest; c <= newest(); ++c)
        visit(c);
    for (int64_t c = newest(); c >= d_oldest; --c)
        visit(c);
}

//! Returns those of the lanes that have news for this codeword.
lane_mask window::book_visit(int64_t codeword, lane_mask lanes)
{
    entry& visited = at(codeword);
    lanes &= visited.open & any_of(visited.stale);
    if (!lanes)
        return 0;
    // A first visit is always paid for: that is how the receiver finds a signal that has returned.
    if (!visited.decoder) {
        visited.decoder = d_idle_decoders.back();
        d_idle_decoders.pop_back();
        visited.decoder->reset();
        visited.decisions = visited.decoder->channel();
    } else if (d_schedule.budget && d_credit <= 0) {
        note_budget_limit();
        return 0;
    }
    for (size_t g = 0; g < visited.stale.size(); ++g) {
        visited.booked[g] = visited.stale[g] & lanes;
        visited.stale[g] &= ~lanes;
        d_credit -= visited.booked[g] ? demap_cost : 0;
        for_each_lane(visited.booked[g], [&](size_t i) { ++visited.reports[i].demapper_passes; });
    }
    return lanes;
}

void window::demap_booked(int64_t codeword)
{
    for (const int delay : d_tables.distinct_delays)
        demap(codeword + delay);
}

//! For the codewords that have booked this slot: one, unless each listens to all.
void window::demap(int64_t slot)
{
    const signal_format& format = d_tables.format;
    demapper::exchanges bits{};
    std::optional<int64_t> listener;
    for (size_t g = 0; g < d_tables.distinct_delays.size(); ++g) {
        const int delay = d_tables.distinct_delays[g];
        if (!at(slot - delay).booked[g])
            continue;
        listener = slot - delay;
        for (int i = 0; i < format.label_bits(); ++i)
            if (format.delays[i] == delay)
                bits[i].channel = at(*listener).decoder->channel();
    }
    if (!listener)
        return;
    for (int i = 0; i < format.label_bits(); ++i) {
        const int64_t codeword = slot - format.delays[i];
        const entry& source = at(codeword);
        const bool known_fill = source.beliefs == d_zeros.data() && d_schedule.rule.hears_earlier;
        const bool heard =
            codeword == *listener ? source.hears_itself : d_schedule.hears(codeword - *listener);
        if (known_fill || heard) {
            bits[i].beliefs = source.beliefs;
            bits[i].certain = known_fill || source.passed == d_all_lanes;
        }
    }
    d_demapper.demap(*at(slot).slot, bits);
}

void window::decode_booked(int64_t codeword, lane_mask lanes, int passes_left)
{
    entry& visited = at(codeword);
    const bool may_put_off = has_passes_to_spare(codeword, passes_left);
    const lane_mask booked = any_of(visited.booked);
    if (booked) {
        std::fill(visited.booked.begin(), visited.booked.end(), 0);
        visited.decoder->begin_visit(booked, d_schedule.ldpc_iterations);
        decode(codeword, booked, may_put_off);
    }
    if (!may_put_off)
        finish_visit(codeword, lanes & ~booked);
}

//! Runs the iterations that earlier visits have put off.
void window::finish_visit(int64_t codeword, lane_mask lanes)
{
    const entry& visited = at(codeword);
    lanes &= visited.decoder ? visited.decoder->unfinished() : 0;
    if (lanes && spare_credit() <= 0)
        note_budget_limit();
    else if (lanes)
        decode(codeword, lanes, false);
}

void window::decode(int64_t codeword, lane_mask lanes, bool may_put_off)
{
    entry& visited = at(codeword);
    ldpc_decoder& decoder = *visited.decoder;
    const bool is_thrifty = spare_credit() <= 0;
    const lane_mask stalling =
        may_put_off || (is_thrifty && d_schedule.adaptive) ? expects_news(codeword) : 0;
    int64_t limit = INT_MAX;
    if (d_schedule.budget) { // one visit as far as the credit goes, and more from spare credit
        const int64_t affordable = std::max<int64_t>(d_credit, d_schedule.budget / 2 + 1);
        limit = std::max(spare_credit(), std::min<int64_t>(affordable, d_schedule.ldpc_iterations));
    }
    const lane_mask passed = decoder.run(lanes, static_cast<int>(limit), stalling);

    const size_t checks = d_tables.layout.checks;
    const bool gives_up = d_schedule.adaptive && !d_open_window;
    lane_mask hopeless = 0;
    for_each_lane(lanes, [&](size_t i) {
        const ldpc_decoder::outcome& outcome = decoder.last_run(i);
        codeword_report& report = visited.reports[i];
        report.passed = outcome.passed;
        report.looks_random = !outcome.passed && looks_random(outcome.unsatisfied, checks);
        report.iterations += outcome.iterations;
        hopeless |= lane_mask{gives_up && report.looks_random} << i;
        d_credit = std::max<int64_t>(d_credit - outcome.iterations, -d_schedule.budget);
    });
    // Such a codeword has nothing to tell, and is left alone until it has news.
    hopeless = decoder.silent(hopeless);
    decoder.forgo_iterations(hopeless);
    if (!may_put_off && decoder.unfinished() & lanes) {
        note_budget_limit();
        decoder.forgo_iterations(lanes);
    }

    visited.decisions = decoder.posterior();
    if (d_schedule.rule.is_told_the_truth)
        return; // its beliefs stay the truth, so it leaves as an open codeword, with its posterior
    decoder.write_beliefs(lanes, passed, visited.own_beliefs.data());
    publish_beliefs(codeword, lanes & ~hopeless, passed);
}

void window::publish_beliefs(int64_t codeword, lane_mask changed, lane_mask passed)
{
    entry& visited = at(codeword);
    visited.beliefs = visited.own_beliefs.data();
    visited.has_own_news = true;
    visited.passed |= passed;
    visited.open &= ~passed;
    d_tuning_in &= !passed;
    if (!visited.open && !d_schedule.soft)
        release_decoder(visited);
    announce(codeword, changed);
}

//! A codeword gets one pass with each slot until it is due, and then all of the schedule's.
bool window::has_passes_to_spare(int64_t codeword, int passes_left) const
{
    return d_schedule.adaptive && codeword - d_due + passes_left >= spare_passes;
}

//! What may be spent on stalled codewords. Half of the savings are kept for those that follow.
int64_t window::spare_credit() const
{
    return d_schedule.budget ? d_credit - int64_t{d_schedule.budget} * saved_slots / 2 : INT_MAX;
}

//! Work that one codeword does not get is news that the others do not get.
void window::note_budget_limit()
{
    for (int64_t c = d_oldest; c <= newest(); ++c)
        at(c).reports[0].budget_limited = true;
}

//! Where priors may yet improve. Elsewhere, a visit that stalls has nothing to wait for.
lane_mask window::expects_news(int64_t codeword)
{
    lane_mask lanes = 0;
    for (const int own : d_tables.distinct_delays)
        for (const int other : d_tables.distinct_delays) {
            const int64_t source = codeword + own - other;
            const bool to_come = source > newest() && !at(source).beliefs && codeword > d_due;
            if (own == other ? at(codeword).hears_itself : d_schedule.hears(own - other))
                lanes |= to_come ? d_all_lanes : at(source).open;
        }
    return lanes;
}

//! Tells the codewords that share a slot with this one that its beliefs have changed.
void window::announce(int64_t codeword, lane_mask lanes)
{
    const auto& delays = d_tables.distinct_delays;
    for (const int own : delays)
        for (size_t g = 0; g < delays.size(); ++g) {
            const int64_t listener = codeword + own - delays[g];
            if (d_schedule.revisits() && d_schedule.hears(codeword - listener) &&
                listener >= d_oldest && listener <= newest())
                at(listener).stale[g] |= lanes;
        }
}

void window::release_decoder(entry& codeword)
{
    if (codeword.decoder)
        d_idle_decoders.push_back(std::exchange(codeword.decoder, nullptr));
}

} // namespace gr::dbicm
