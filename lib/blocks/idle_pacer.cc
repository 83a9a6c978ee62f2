// SPDX-License-Identifier: GPL-3.0-or-later
#include "idle_pacer.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <cmath>
#include <utility>

namespace gr::dbicm
{
namespace
{

using namespace std::chrono_literals;

constexpr double lead_seconds = 0.008;                      // a few of the system's time slices
constexpr double refill_margin = 1.5, refill_half_life = 2; // the latter in seconds
constexpr double longest_refill = 0.012; // one long pause is no reason to stay slow
constexpr auto rate_interval = 20ms;
constexpr double rate_memory = 0.7; // radios take samples in gulps, so the rate falls only slowly
constexpr auto stall = 100ms;
constexpr auto calm = 5s;

double seconds(std::chrono::duration<double> span)
{
    return span.count();
}

//! The items that wait for the slowest reader, beyond those that it needs to run at all.
double surplus(gr::buffer& buffer)
{
    double most = 0;
    for (size_t i = 0; i < buffer.nreaders(); ++i) {
        gr::buffer_reader& reader = *buffer.reader(i);
        const gr::block_sptr block = reader.link();
        const double need = block->output_multiple() / block->relative_rate() + block->history();
        const gr::thread::scoped_lock lock(*buffer.mutex());
        // The scheduler tells a block that its reader has ended only once its buffer is full.
        if (buffer.done())
            return 0;
        most = std::max(most, reader.items_available() - need);
    }
    return most;
}

} // namespace

void idle_pacer::restart()
{
    d_least_subframes = 1;
    d_trial_subframes = 0;
    d_rate.reset();
    d_taken = d_refill_seconds = 0;
    d_measured = d_moved = d_adjusted = d_filled = clock::now();
}

bool idle_pacer::wants_codeword(gr::block& source, double subframe, double coming)
{
    const clock::time_point now = clock::now();
    gr::buffer& buffer = *source.detail()->output(0);
    const double ready = surplus(buffer);
    if (now > d_measured + rate_interval)
        measure_rate(source.nitems_written(0) - ready, now);

    const double lead =
        std::max(lead_seconds, refill_margin * d_refill_seconds) * d_rate.value_or(0);
    // What is coming waits for the rest of its subframe, so it cannot be all of the lead.
    const double least = (d_least_subframes + d_trial_subframes) * subframe;
    const bool wants = coming + ready < std::max(least, lead) || ready < lead / 2;
    if (!wants || ready >= buffer.bufsize() / 2.0 || !d_rate)
        d_filled = now;
    d_refill_seconds = std::clamp(seconds(now - d_filled), d_refill_seconds, longest_refill);
    return wants || !d_rate;
}

void idle_pacer::measure_rate(double taken, clock::time_point now)
{
    const double elapsed = seconds(now - d_measured);
    d_rate = std::max((taken - d_taken) / elapsed, rate_memory * d_rate.value_or(0));
    d_refill_seconds *= std::exp2(-elapsed / refill_half_life);
    if (taken > d_taken) {
        d_moved = now;
        // The reader may have stalled for reasons of its own, so one stall at most doubles the
        // lead.
        d_least_subframes += std::min(std::exchange(d_trial_subframes, 0), d_least_subframes);
    }
    d_taken = taken;
    d_measured = now;

    // A reader may wait for more samples than it declares, and would then wait for ever.
    if (now > d_moved + stall) {
        ++d_trial_subframes;
        d_moved = d_adjusted = now;
    } else if (now > d_adjusted + calm) {
        d_least_subframes = std::max(d_least_subframes - 1, 1);
        d_adjusted = now;
    }
}

} // namespace gr::dbicm
