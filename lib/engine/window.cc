// SPDX-License-Identifier: GPL-3.0-or-later
#include "window.h"

#include <cmath>
#include <optional>
#include <utility>

namespace gr::dbicm
{
namespace
{

//! Random bits fail half of the checks. A codeword that is no better has nothing to tell.
bool looks_random(int unsatisfied, double checks)
{
    return unsatisfied >= checks / 2 - std::min(0.03 * checks, 2 * std::sqrt(checks));
}

// What the budget charges for a demapper pass, in iterations.
constexpr int demap_cost = 4;
// Unused budget is saved for this many slots, to pay for a hard stretch.
constexpr int saved_slots = 32;

} // namespace

window::window(const receiver_tables& tables, const schedule& schedule, sink output)
    : d_tables(tables), d_schedule(schedule), d_output(std::move(output)), d_demapper(tables),
      d_zeros(tables.layout.size, certain_llr), d_ring(schedule.window + tables.format.max_delay)
{
    for (entry& codeword : d_ring)
        codeword.own_beliefs.resize(tables.layout.size);
    for (int i = tables.format.max_delay; i < schedule.window; ++i)
        d_decoders.push_back(std::make_unique<ldpc_decoder>(tables.layout));
    restart(0);
}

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
}

void window::tune_in(int64_t first_slot)
{
    restart(first_slot);
    d_tuning_in = true;
}

void window::begin_codeword(int64_t codeword, const uint8_t* truth)
{
    entry& begun = at(codeword);
    begun.report = {codeword, false, false, 0, 0, {}};
    begun.beliefs = nullptr;
    begun.decoder = nullptr;
    begun.open = false;
    begun.booked_delays = 0;
    if (d_tables.format.is_fill(codeword)) {
        begun.beliefs = d_zeros.data();
    } else if (truth) {
        for (size_t bit = 0; bit < d_tables.format.n; ++bit)
            begun.own_beliefs[d_tables.bit_addresses[bit]] =
                truth[bit] ? -certain_llr : certain_llr;
        begun.beliefs = begun.own_beliefs.data();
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
            whole.report = solved->report;
            whole.own_beliefs = solved->beliefs;
            whole.beliefs = whole.own_beliefs.data();
            announce(newest());
        } else {
            whole.open = true;
            whole.stale_delays = ~0u;
        }
    }
    if (d_next_slot % d_tables.format.frame_slots == 0)
        drain(false);
    else
        settle(d_next_slot - d_schedule.window);
}

void window::drain(bool end_of_stream)
{
    if (end_of_stream && d_oldest <= newest() && d_schedule.revisits() &&
        d_demapper.is_last_of_frame(*at(d_next_slot - 1).slot))
        for (int64_t c = newest() + 1; c < d_next_slot; ++c) {
            at(c).beliefs = d_zeros.data();
            announce(c);
        }
    while (d_oldest <= newest())
        settle(d_oldest);
}

//! Passes over the window until codeword `due` passes or has had its chances, then slides.
void window::settle(int64_t due)
{
    for (int pass = 1; sweep() && pass < d_schedule.iterations; ++pass)
        if (due < d_oldest || !at(due).open || d_tuning_in)
            break;

    for (; d_oldest <= newest() && (d_oldest <= due || !at(d_oldest).open); ++d_oldest) {
        if (d_tables.format.is_fill(d_oldest))
            continue;
        entry& leaving = at(d_oldest);
        leaving.report.quality = leaving.slot->quality;
        d_output(leaving.report, leaving.open ? leaving.decoder->posterior() : leaving.beliefs);
        close(leaving);
    }
}

//! One pass over the window. Returns whether it visited anything.
bool window::sweep()
{
    bool visited = false;
    const auto book = [&](int64_t codeword) {
        if (wants_visit(codeword)) {
            book_visit(codeword);
            visited = true;
        }
    };
    const int max_delay = d_tables.format.max_delay;
    if (d_schedule.decoder == decoder_kind::id) {
        // All see the beliefs from before the pass, so the codewords of a slot share its demapping.
        for (int64_t c = d_oldest; c <= newest(); ++c)
            book(c);
        for (int64_t slot = d_oldest; slot < d_next_slot; ++slot) {
            demap(slot);
            if (slot - max_delay >= d_oldest)
                decode(slot - max_delay);
        }
        return visited;
    }
    const auto visit = [&](int64_t codeword) {
        book(codeword);
        for (const int delay : d_tables.distinct_delays)
            demap(codeword + delay);
        decode(codeword);
    };
    for (int64_t c = d_oldest; c <= newest(); ++c)
        visit(c);
    for (int64_t c = newest(); c >= d_oldest; --c)
        visit(c);
    return visited;
}

bool window::wants_visit(int64_t codeword)
{
    const entry& candidate = at(codeword);
    // A first visit is always paid for: that is how the receiver finds a signal that has returned.
    const bool affordable = !d_schedule.budget || d_credit > 0 || !candidate.decoder;
    return candidate.open && candidate.stale_delays && affordable;
}

void window::book_visit(int64_t codeword)
{
    entry& visited = at(codeword);
    if (!visited.decoder) {
        visited.decoder = d_idle_decoders.back();
        d_idle_decoders.pop_back();
        visited.decoder->reset();
    }
    visited.booked_delays = std::exchange(visited.stale_delays, 0);
    for (size_t g = 0; g < d_tables.distinct_delays.size(); ++g)
        if (visited.booked_delays >> g & 1) {
            ++visited.report.demapper_passes;
            d_credit -= demap_cost;
        }
}

//! For the codewords that have booked this slot: one, unless each listens to all.
void window::demap(int64_t slot)
{
    const signal_format& format = d_tables.format;
    demapper::exchanges bits{};
    std::optional<int64_t> listener;
    for (size_t g = 0; g < d_tables.distinct_delays.size(); ++g) {
        const int delay = d_tables.distinct_delays[g];
        if (!(at(slot - delay).booked_delays >> g & 1))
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
        const bool known_fill =
            source.beliefs == d_zeros.data() && d_schedule.decoder != decoder_kind::bicm;
        if (known_fill || d_schedule.listens(codeword - *listener)) {
            bits[i].beliefs = source.beliefs;
            bits[i].certain = known_fill || source.report.passed;
        }
    }
    d_demapper.demap(*at(slot).slot, bits);
}

void window::decode(int64_t codeword)
{
    entry& visited = at(codeword);
    if (!std::exchange(visited.booked_delays, 0))
        return;
    int limit = d_schedule.ldpc_iterations;
    if (d_schedule.budget)
        limit = static_cast<int>(
            std::min<int64_t>(limit, std::max<int64_t>(d_credit, d_schedule.budget / 2 + 1)));
    const auto outcome =
        visited.decoder->decode(limit, d_schedule.adaptive && expects_news(codeword));
    visited.report.passed = outcome.passed;
    visited.report.hopeless =
        !outcome.passed && looks_random(outcome.unsatisfied, d_tables.layout.checks);
    visited.report.iterations += outcome.iterations;
    d_credit = std::max<int64_t>(d_credit - outcome.iterations, -d_schedule.budget);

    if (d_schedule.decoder == decoder_kind::genie)
        return; // its beliefs are the truth, so it leaves as an open codeword, with its posterior
    visited.decoder->write_beliefs(outcome.passed, visited.own_beliefs.data());
    visited.beliefs = visited.own_beliefs.data();
    if (outcome.passed) {
        close(visited);
        d_tuning_in = false;
    }
    if (!d_schedule.adaptive || !visited.report.hopeless)
        announce(codeword);
}

//! Whether priors may yet improve. If not, a visit that stalls has nothing to wait for.
bool window::expects_news(int64_t codeword)
{
    for (const int own : d_tables.distinct_delays)
        for (const int other : d_tables.distinct_delays) {
            const int64_t source = codeword + own - other;
            const bool to_come = source > newest() && !at(source).beliefs;
            if (d_schedule.listens(own - other) && (to_come || at(source).open))
                return true;
        }
    return false;
}

//! Tells the codewords that share a slot with this one that its beliefs have changed.
void window::announce(int64_t codeword)
{
    const auto& delays = d_tables.distinct_delays;
    for (const int own : delays)
        for (size_t g = 0; g < delays.size(); ++g) {
            const int64_t listener = codeword + own - delays[g];
            if (d_schedule.revisits() && d_schedule.listens(codeword - listener) &&
                listener >= d_oldest && listener <= newest())
                at(listener).stale_delays |= 1u << g;
        }
}

void window::close(entry& codeword)
{
    if (codeword.decoder)
        d_idle_decoders.push_back(codeword.decoder);
    codeword.decoder = nullptr;
    codeword.open = false;
}

} // namespace gr::dbicm
