// SPDX-License-Identifier: GPL-3.0-or-later
#include "open_window.h"

#include <cmath>

namespace gr::dbicm
{
namespace
{

llr_t quantised(float nats, llr_t limit)
{
    return static_cast<llr_t>(std::lrint(std::clamp<float>(nats * llr_scale, -limit, limit)));
}

} // namespace

void open_window::run()
{
    d_attended.assign(size(), false);
    d_window.d_schedule.custom(*this);

    bool returned = false;
    for (size_t position = 0; position < size(); ++position) {
        if (!d_attended[position] && !passed(position))
            d_conduct = conduct::irregular;
        returned |= d_attended[position] && position + 1 < size();
    }
    if (returned && d_conduct == conduct::unknown)
        d_conduct = conduct::returns;
    for (size_t position = 0; position < size(); ++position)
        finish_visit(position);
    if (number(0) <= d_window.d_due)
        ensure_demapped(0); // it leaves now, and needs decisions
}

//! Only the slots to come are sure to bring more calls, so passes within a call do not count.
bool open_window::may_put_off(size_t position) const
{
    return d_conduct == conduct::returns && d_window.has_passes_to_spare(number(position), 0);
}

void open_window::finish_visit(size_t position)
{
    if (!may_put_off(position))
        d_window.finish_visit(number(position), 1);
}

void open_window::ensure_demapped(size_t position)
{
    if (!at(position).decoder)
        demap(position, false);
}

bool open_window::demap(size_t position, bool own_priors)
{
    window::entry& codeword = at(position);
    if (!codeword.open)
        return false;
    const bool other_priors = own_priors ? codeword.has_own_news : codeword.hears_itself;
    if (other_priors || (codeword.llrs_assigned && any_of(codeword.stale)))
        std::fill(codeword.stale.begin(), codeword.stale.end(), 1);
    if (!d_window.book_visit(number(position), 1)) {
        d_attended[position] = true;
        finish_visit(position);
        return false;
    }
    codeword.hears_itself = own_priors && codeword.beliefs;
    codeword.has_own_news = !own_priors && codeword.beliefs;
    codeword.llrs_assigned = false;
    d_window.demap_booked(number(position));
    std::fill(codeword.booked.begin(), codeword.booked.end(), 0);
    return true;
}

bool open_window::decode(size_t position, int limit)
{
    window::entry& codeword = at(position);
    if (!codeword.open)
        return true;
    ensure_demapped(position);
    d_attended[position] = true;
    if (limit) {
        d_conduct = conduct::irregular;
        d_window.finish_visit(number(position), 1);
    }
    if (codeword.open) {
        codeword.assigned_extrinsic.clear();
        codeword.decoder->begin_visit(1, limit ? limit : d_window.d_schedule.ldpc_iterations);
        d_window.decode(number(position), 1, may_put_off(position));
    }
    return !codeword.open;
}

void open_window::read_llrs(size_t position, float* llrs)
{
    ldpc_decoder* decoder = at(position).decoder;
    for (const uint32_t address : d_window.d_tables.bit_addresses)
        *llrs++ = decoder ? decoder->channel()[address] / llr_scale : 0;
}

void open_window::write_llrs(size_t position, const float* llrs)
{
    window::entry& codeword = at(position);
    if (!codeword.open)
        return;
    d_conduct = conduct::irregular;
    ensure_demapped(position);
    codeword.llrs_assigned = true;
    for (const uint32_t address : d_window.d_tables.bit_addresses)
        codeword.decoder->channel()[address] = quantised(*llrs++, max_channel_llr);
}

void open_window::read_extrinsic(size_t position, float* llrs)
{
    const window::entry& codeword = at(position);
    if (!codeword.assigned_extrinsic.empty())
        std::copy_n(codeword.assigned_extrinsic.data(), codeword_bits(), llrs);
    else if (codeword.decoder)
        codeword.decoder->extrinsic_llrs(d_window.d_tables.bit_addresses, llrs);
    else
        std::fill_n(llrs, codeword_bits(), 0.0f);
}

void open_window::write_extrinsic(size_t position,
                                  const float* llrs,
                                  const uint8_t* bits,
                                  bool passes)
{
    window::entry& codeword = at(position);
    if (!codeword.open)
        return;
    d_conduct = conduct::irregular;
    ensure_demapped(position);
    codeword.decoder->forgo_iterations(1); // they would overwrite these LLRs
    codeword.assigned_extrinsic.assign(llrs, llrs + codeword_bits());
    codeword.assigned_decisions.resize(codeword.own_beliefs.size());
    for (size_t bit = 0; bit < codeword_bits(); ++bit) {
        const uint32_t address = d_window.d_tables.bit_addresses[bit];
        const llr_t decision = bits[bit] ? -certain_llr : certain_llr;
        codeword.assigned_decisions[address] = decision;
        codeword.own_beliefs[address] = passes ? decision : quantised(llrs[bit], certain_llr);
    }
    if (codeword.reports[0].iterations == 0)
        codeword.decisions = codeword.assigned_decisions.data();
    codeword.reports[0].passed = passes;
    d_window.publish_beliefs(number(position), 1, passes);
}

} // namespace gr::dbicm
