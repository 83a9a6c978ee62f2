// SPDX-License-Identifier: GPL-3.0-or-later
#include "waves.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <mutex>

namespace gr::dbicm
{
namespace
{

// GNU Radio's own FFT class times its plans, so its rounding would differ from run to run, and it
// needs a home folder to write to.
wave transform(const wave& input, int sign)
{
    struct plan {
        std::once_flag made;
        fftwf_plan steps;
    };
    static std::array<plan, 2 * 32> plans;

    wave output(input.size());
    auto* from = reinterpret_cast<fftwf_complex*>(const_cast<sample*>(input.data()));
    auto* to = reinterpret_cast<fftwf_complex*>(output.data());
    plan& own = plans[2 * __builtin_ctzl(input.size()) + (sign == FFTW_FORWARD)];
    std::call_once(own.made, [&] {
        const std::lock_guard lock(gr::fft::planner::mutex());
        own.steps =
            fftwf_plan_dft_1d(static_cast<int>(input.size()), from, to, sign, FFTW_ESTIMATE);
    });
    fftwf_execute_dft(own.steps, from, to);
    return output;
}

} // namespace

float energy(const sample* values, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    float sum = 0;
    for (size_t i = 0; i < 2 * count; ++i)
        sum += parts[i] * parts[i];
    return sum;
}

void rotate(sample* values, size_t count, double start, double step)
{
    constexpr size_t run = 64;
    const auto turn = std::polar(1.0, 2 * M_PI * step);
    std::array<sample, run> turns;
    std::complex<double> across = 1;
    for (size_t i = 0; i < run; ++i, across *= turn)
        turns[i] = sample(across);
    auto phase = std::polar(1.0, 2 * M_PI * start);
    for (size_t first = 0; first < count; first += run, phase *= across) {
        const sample common(phase);
        for (size_t i = 0, length = std::min(run, count - first); i < length; ++i)
            values[first + i] *= turns[i] * common;
    }
}

float quantile(std::vector<float> values, double share)
{
    const auto place = values.begin() + static_cast<ptrdiff_t>(share * (values.size() - 1));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

double peak_offset(double left, double middle, double right)
{
    const double curvature = left - 2 * middle + right;
    return curvature < 0 ? std::clamp((left - right) / (2 * curvature), -1.0, 1.0) : 0;
}

wave fft(const wave& values)
{
    return transform(values, FFTW_FORWARD);
}

wave inverse_fft(const wave& spectrum)
{
    return transform(spectrum, FFTW_BACKWARD);
}

} // namespace gr::dbicm
