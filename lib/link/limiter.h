// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filter_bank.h"
#include "kernels/limit.h"
#include "second_thread.h"

#include <array>

namespace gr::dbicm
{

//! Shapes symbols into samples that stay within full scale, however strong the symbols are.
//! python/dbicm/link/limiter.py has the method. It keeps nothing from one call to the next, so
//! two threads can each take stretches of the signal.
class limiter
{
public:
    using sample = kernels::sample;

    //! A sample depends on the symbols up to this far from its time.
    static constexpr size_t reach = 48;

    explicit limiter(const table_archive& tables);

    //! Sample i lies at the time `start + i step`, where symbol k has its peak at time k.
    void shape(const sample* symbols, double start, double step, sample* output, size_t count);

private:
    struct step_weights {
        float before, after;
    };

    struct workspace {
        kernels::phase_rows signal, error, scratch;
        std::vector<sample> samples;
    };

    void limit(const sample* symbols, size_t count, workspace& rows) const;
    void dip_around_peaks(size_t count, workspace& rows) const;
    void
    take_samples(workspace& rows, double start, double step, sample* output, size_t count) const;

    const float d_ceiling;
    const std::vector<float> d_pulse, d_filters, d_midpoints;
    const std::vector<step_weights> d_steps;
    const kernels::filter_bank d_output;
    std::array<workspace, 2> d_workspaces;
    second_thread d_second_thread;
};

} // namespace gr::dbicm
