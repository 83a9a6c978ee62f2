// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp.h"

#include "kernels/tuning.h"

#include <dlfcn.h>
#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <mutex>

namespace gr::dbicm
{
namespace
{

//! FFTW has one thread count for the whole process, and GNU Radio leaves it as its last FFT wanted
//! it. Transforms as short as ours are far slower with threads. Not every FFTW has them.
void plan_for_one_thread()
{
    const auto count = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "fftwf_planner_nthreads"));
    if (count && count() > 1) // otherwise the next call may start FFTW anew, and void all plans
        reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "fftwf_plan_with_nthreads"))(1);
}

// GNU Radio's own FFT class times its plans, so its rounding would differ from run to run, and it
// needs a home folder to write to.
void transform(const sample* input, complex_vector& output, int sign)
{
    struct plan {
        std::once_flag made;
        fftwf_plan steps;
    };
    static std::array<plan, 2 * 32> plans;

    auto* from = reinterpret_cast<fftwf_complex*>(const_cast<sample*>(input));
    auto* to = reinterpret_cast<fftwf_complex*>(output.data());
    plan& own = plans[2 * __builtin_ctzl(output.size()) + (sign == FFTW_FORWARD)];
    std::call_once(own.made, [&] {
        const std::lock_guard lock(gr::fft::planner::mutex());
        plan_for_one_thread();
        own.steps =
            fftwf_plan_dft_1d(static_cast<int>(output.size()), from, to, sign, FFTW_ESTIMATE);
    });
    fftwf_execute_dft(own.steps, from, to);
}

} // namespace

void rotate(sample* values, size_t count, chirp turn)
{
    kernels::tune(values, count, {1, 0}, {}, {0, turn.frequency, turn.drift}, values);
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

void fft(const sample* values, complex_vector& spectrum)
{
    transform(values, spectrum, FFTW_FORWARD);
}

void inverse_fft(const complex_vector& spectrum, complex_vector& values)
{
    transform(spectrum.data(), values, FFTW_BACKWARD);
}

complex_vector fft(const complex_vector& values)
{
    complex_vector spectrum(values.size());
    fft(values.data(), spectrum);
    return spectrum;
}

complex_vector inverse_fft(const complex_vector& spectrum)
{
    complex_vector values(spectrum.size());
    inverse_fft(spectrum, values);
    return values;
}

} // namespace gr::dbicm
