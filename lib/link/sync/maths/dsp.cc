// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp.h"

#include <dlfcn.h>
#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <cstring>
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
void transform(const complex_vector& input, complex_vector& output, int sign)
{
    struct plan {
        std::once_flag made;
        fftwf_plan steps;
    };
    static std::array<plan, 2 * 32> plans;

    if (output.size() != input.size())
        output =
            complex_vector(input.size()); // quicker than a resize, which fills one value at a time
    auto* from = reinterpret_cast<fftwf_complex*>(const_cast<sample*>(input.data()));
    auto* to = reinterpret_cast<fftwf_complex*>(output.data());
    plan& own = plans[2 * __builtin_ctzl(input.size()) + (sign == FFTW_FORWARD)];
    std::call_once(own.made, [&] {
        const std::lock_guard lock(gr::fft::planner::mutex());
        plan_for_one_thread();
        own.steps =
            fftwf_plan_dft_1d(static_cast<int>(input.size()), from, to, sign, FFTW_ESTIMATE);
    });
    fftwf_execute_dft(own.steps, from, to);
}

} // namespace

DBICM_WIDE_LOOPS float energy(const sample* values, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    float sum = 0;
    for (size_t i = 0; i < 2 * count; ++i)
        sum += parts[i] * parts[i];
    return sum;
}

DBICM_WIDE_LOOPS void rotate(sample* values, size_t count, double start, double step)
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

DBICM_WIDE_LOOPS void rotate(sample* values, size_t count, chirp turn)
{
    // Each of a run's phasors moves by a step of its own, and all steps change alike. Floats keep
    // that exact enough for so many runs.
    constexpr size_t run = 32, stretch = 64 * run;
    using exact = std::complex<double>;
    const auto turned = [](double cycles) {
        return std::polar(1.0, 2 * M_PI * (cycles - std::floor(cycles)));
    };
    const sample acceleration(turned(turn.drift * run * run));
    const exact speeding = turned(turn.drift), widening = turned(turn.drift * run);
    std::array<sample, run> phasors, steps;
    for (size_t first = 0; first < count; first += stretch) {
        exact phase = turned(first * turn.at(first / 2.0)), next = turned(turn.at(first + 0.5));
        exact step = turned(run * turn.at(first + run / 2.0));
        for (size_t i = 0; i < run; ++i, phase *= next, next *= speeding, step *= widening) {
            phasors[i] = sample(phase);
            steps[i] = sample(step);
        }
        for (size_t at = first; at < std::min(first + stretch, count); at += run)
            for (size_t i = 0, length = std::min(run, count - at); i < length; ++i) {
                values[at + i] *= phasors[i];
                phasors[i] *= steps[i];
                steps[i] *= acceleration;
            }
    }
}

DBICM_WIDE_LOOPS size_t index_of_largest(const float* values, size_t count)
{
    // Such floats are ordered as their bits are, and only integers vectorise here.
    const auto bits = [values](int i) {
        int32_t value;
        std::memcpy(&value, values + i, sizeof(value));
        return value;
    };
    int32_t largest = 0;
    for (int i = 0; i < static_cast<int>(count); ++i)
        largest = std::max(largest, bits(i));
    int index = 0;
    for (int i = 0; i < static_cast<int>(count); ++i)
        index = std::max(index, bits(i) == largest ? i : 0);
    return index;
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

void fft(const complex_vector& values, complex_vector& spectrum)
{
    transform(values, spectrum, FFTW_FORWARD);
}

complex_vector fft(const complex_vector& values)
{
    complex_vector spectrum;
    fft(values, spectrum);
    return spectrum;
}

complex_vector inverse_fft(const complex_vector& spectrum)
{
    complex_vector values;
    transform(spectrum, values, FFTW_BACKWARD);
    return values;
}

} // namespace gr::dbicm
