// SPDX-License-Identifier: GPL-3.0-or-later
#include "limiter.h"

#include <cmath>

namespace gr::dbicm
{
namespace
{

using kernels::phase_rows;
constexpr size_t phases = kernels::limiter_phases;
// A sample this near one of the limiter's own, in their spacing, needs no interpolation.
constexpr double negligible_offset = 1e-5;

} // namespace

limiter::limiter(const table_archive& tables)
    : d_ceiling(tables.array<float>("limiter_ceiling").at(0)),
      d_pulse(tables.array<float>("limiter_pulse")),
      d_filters(tables.array<float>("limiter_filters")),
      d_midpoints(tables.array<float>("limiter_midpoints")),
      d_steps(tables.array<step_weights>("limiter_weights")),
      d_output(read_filter_bank(tables, "limiter_output"))
{
}

void limiter::shape(const sample* symbols, double start, double step, sample* output, size_t count)
{
    constexpr size_t fresh_symbols = phase_rows::most_symbols - 2 * reach - 1;
    const auto most_samples = static_cast<size_t>(fresh_symbols / step);
    const size_t stretches = 2 * (count / (2 * most_samples) + 1); // as many for each thread
    d_second_thread.share(stretches, [&](size_t stretch, size_t worker) {
        const size_t done = count * stretch / stretches;
        const size_t samples = count * (stretch + 1) / stretches - done;
        if (samples == 0)
            return;
        const double time = start + done * step;
        const auto first = static_cast<size_t>(time) - reach;
        const auto last = static_cast<size_t>(time + (samples - 1) * step) + reach;
        workspace& rows = d_workspaces[worker];
        limit(symbols + first, last + 1 - first, rows);
        take_samples(rows, phases * (time - first), phases * step, output + done, samples);
        kernels::clip(output + done, samples, d_ceiling);
    });
}

//! The result is wrong near both ends, where the filters meet what an earlier call has left.
void limiter::limit(const sample* symbols, size_t count, workspace& rows) const
{
    float *reals = rows.scratch.row(0, 0), *imags = rows.scratch.row(0, 1);
    for (size_t k = 0; k < count; ++k) {
        reals[k] = symbols[k].real();
        imags[k] = symbols[k].imag();
    }
    count = (count + phase_rows::granule - 1) / phase_rows::granule * phase_rows::granule;
    rows.signal.clear();
    rows.error.clear();
    kernels::add_filtered(
        {d_pulse.data(), 1, d_pulse.size() / phases}, rows.scratch, rows.signal, count);

    const size_t size = d_filters.size() / d_steps.size();
    for (size_t i = 0; i < d_steps.size(); ++i) {
        const auto [before, after] = d_steps[i];
        kernels::weigh_clipping(
            rows.signal, rows.error, rows.scratch, d_ceiling, before, after, count);
        const kernels::phase_filter filter{&d_filters[i * size], phases, size / phases / phases};
        kernels::add_filtered(filter, rows.scratch, rows.error, count);
    }
    kernels::add_rows(rows.error, rows.signal, count);
    if (!d_midpoints.empty())
        dip_around_peaks(count, rows);
}

void limiter::dip_around_peaks(size_t count, workspace& rows) const
{
    rows.error.clear();
    const kernels::phase_filter halfway{
        d_midpoints.data(), phases, d_midpoints.size() / phases / phases};
    kernels::add_filtered(halfway, rows.signal, rows.error, count);
    // Symbol k has the peak k + 2, and then the gain k + 1.
    std::vector<float> values(count + 4, d_ceiling);
    for (const phase_rows* signal : {&rows.signal, &rows.error})
        kernels::raise_peaks(*signal, &values[2], count);
    const float ceiling = d_ceiling;
    for (size_t k = 0; k < count + 2; ++k)
        values[k] = ceiling / std::max(values[k], std::max(values[k + 1], values[k + 2]));
    kernels::apply_gains(values.data(), rows.signal, count);
}

//! The times count the limiter's own samples, of which a symbol has `phases`.
void limiter::take_samples(
    workspace& rows, double start, double step, sample* output, size_t count) const
{
    const auto copy = [&](size_t first, size_t stride, sample* to, size_t samples) {
        for (size_t i = 0, at = first; i < samples; ++i, at += stride)
            to[i] = {rows.signal.row(at % phases, 0)[at / phases],
                     rows.signal.row(at % phases, 1)[at / phases]};
    };
    const auto first = static_cast<size_t>(start);
    if (step == std::floor(step) && start - first < negligible_offset)
        return copy(first, static_cast<size_t>(step), output, count);
    rows.samples.resize(static_cast<size_t>(count * step) + d_output.taps + 2);
    copy(first + 1 - d_output.taps / 2, 1, rows.samples.data(), rows.samples.size());
    kernels::resample(d_output, rows.samples.data(), start - first, step, output, count);
}

} // namespace gr::dbicm
