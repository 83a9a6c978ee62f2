// SPDX-License-Identifier: GPL-3.0-or-later
#include "limiter.h"

#include "sync/maths/dsp.h"

namespace gr::dbicm
{
namespace
{

using kernels::phase_rows;
constexpr size_t phases = kernels::limiter_phases;

DBICM_WIDE_LOOPS void clip(sample* samples, size_t count, float ceiling)
{
    for (size_t i = 0; i < count; ++i)
        samples[i] *= ceiling / std::sqrt(std::max(power(samples[i]), ceiling * ceiling));
}

DBICM_WIDE_LOOPS void add(const phase_rows& error, phase_rows& signal, size_t count)
{
    for (size_t row = 0; row < 2 * phases; ++row) {
        const float* __restrict from = error.row(row / 2, row % 2);
        float* __restrict to = signal.row(row / 2, row % 2);
        for (size_t k = 0; k < count; ++k)
            to[k] += from[k];
    }
}

DBICM_WIDE_LOOPS void interleave(const phase_rows& signal, sample* samples, size_t count)
{
    auto* __restrict parts = reinterpret_cast<float*>(samples);
    for (size_t k = 0; k < count; ++k)
        for (size_t row = 0; row < 2 * phases; ++row)
            parts[2 * phases * k + row] = signal.row(row / 2, row % 2)[k];
}

//! A quadratic spline through the gains, which is never above the largest of three in a row.
DBICM_WIDE_LOOPS void apply_gains(const float* gains, phase_rows& signal, size_t count)
{
    for (size_t row = 0; row < 2 * phases; ++row) {
        const float late = (row / 2 + 0.5f) / phases, early = 1 - late;
        float* __restrict values = signal.row(row / 2, row % 2);
        for (size_t k = 0; k < count; ++k)
            values[k] *= early * early / 2 * gains[k] + (0.5f + late * early) * gains[k + 1] +
                         late * late / 2 * gains[k + 2];
    }
}

} // namespace

limiter::limiter(const table_archive& tables)
    : d_ceiling(tables.array<float>("limiter_ceiling").at(0)),
      d_pulse(tables.array<float>("limiter_pulse")),
      d_filters(tables.array<float>("limiter_filters")),
      d_midpoints(tables.array<float>("limiter_midpoints")),
      d_steps(tables.array<step_weights>("limiter_weights")),
      d_output(read_filter_bank(tables, "limiter_output")),
      d_limited(phases * phase_rows::most_symbols)
{
}

void limiter::shape(const sample* symbols, double start, double step, sample* output, size_t count)
{
    constexpr size_t fresh_symbols = phase_rows::most_symbols - 2 * reach - 1;
    const auto most_samples = static_cast<size_t>(fresh_symbols / step);
    for (size_t done = 0; done < count; done += most_samples) {
        const size_t samples = std::min(most_samples, count - done);
        const double time = start + done * step;
        const auto first = static_cast<size_t>(time) - reach;
        const auto last = static_cast<size_t>(time + (samples - 1) * step) + reach;
        limit(symbols + first, last + 1 - first);
        const double oldest_tap = phases * (time - first) + 1 - d_output.taps / 2;
        kernels::resample(
            d_output, d_limited.data(), oldest_tap, phases * step, output + done, samples);
        clip(output + done, samples, d_ceiling);
    }
}

//! The result is wrong near both ends, where the filters meet what an earlier call has left.
void limiter::limit(const sample* symbols, size_t count)
{
    float *reals = d_scratch.row(0, 0), *imags = d_scratch.row(0, 1);
    for (size_t k = 0; k < count; ++k) {
        reals[k] = symbols[k].real();
        imags[k] = symbols[k].imag();
    }
    count += -count % phase_rows::margin;
    d_signal.clear();
    d_error.clear();
    kernels::add_filtered({d_pulse.data(), 1, d_pulse.size() / phases}, d_scratch, d_signal, count);

    const size_t size = d_filters.size() / d_steps.size();
    for (size_t i = 0; i < d_steps.size(); ++i) {
        const auto [before, after] = d_steps[i];
        kernels::weigh_clipping(d_signal, d_error, d_scratch, d_ceiling, before, after, count);
        const kernels::phase_filter filter{&d_filters[i * size], phases, size / phases / phases};
        kernels::add_filtered(filter, d_scratch, d_error, count);
    }
    add(d_error, d_signal, count);
    if (!d_midpoints.empty())
        dip_around_peaks(count);
    interleave(d_signal, d_limited.data(), count);
}

void limiter::dip_around_peaks(size_t count)
{
    d_error.clear();
    const kernels::phase_filter halfway{
        d_midpoints.data(), phases, d_midpoints.size() / phases / phases};
    kernels::add_filtered(halfway, d_signal, d_error, count);
    // Symbol k has the peak k + 2, and then the gain k + 1.
    std::vector<float> values(count + 4, d_ceiling);
    for (const phase_rows* signal : {&d_signal, &d_error})
        kernels::raise_peaks(*signal, &values[2], count);
    for (size_t k = 0; k < count + 2; ++k)
        values[k] = d_ceiling / std::max(values[k], std::max(values[k + 1], values[k + 2]));
    apply_gains(values.data(), d_signal, count);
}

} // namespace gr::dbicm
