// SPDX-License-Identifier: GPL-3.0-or-later
#include "spike_blanker.h"

#include "kernels/tuning.h"

#include <cfloat>

namespace gr::dbicm
{
namespace
{

constexpr size_t window = 1024; // samples, whose peak sets the limit for the next
// 50 dB. Up to there a spike does no harm in an FFT, and the burst blanker takes it.
constexpr float spike_ratio = 300;
// More samples in a row are a signal that begins, or a step in gain.
constexpr int longest_spike = 4;

float limit_above(float peak)
{
    return std::min(spike_ratio * peak, FLT_MAX);
}

} // namespace

const sample* spike_blanker::clean(const sample* samples, size_t count)
{
    d_copy.clear();
    for (size_t start = 0; start < count;) {
        const size_t end = std::min(count, start + window - d_place);
        if (const float peak = kernels::largest_magnitude(samples + start, end - start);
            peak <= d_limit) {
            d_peak = std::max(d_peak, peak);
            d_run = 0;
        } else {
            if (d_copy.empty())
                d_copy.assign(samples, samples + count);
            for (size_t i = start; i < end; ++i)
                d_copy[i] = is_spike(kernels::largest_magnitude(samples + i, 1)) ? 0 : samples[i];
        }
        d_place = (d_place + end - start) % window;
        if (d_place == 0)
            d_limit = limit_above(std::exchange(d_peak, 0));
        start = end;
    }
    return d_copy.empty() ? samples : d_copy.data();
}

bool spike_blanker::is_spike(float size)
{
    if (!(size <= FLT_MAX))
        return true;
    if (size > d_limit) {
        if (++d_run <= longest_spike)
            return true;
        d_limit = limit_above(size);
    }
    d_peak = std::max(d_peak, size);
    d_run = 0;
    return false;
}

} // namespace gr::dbicm
