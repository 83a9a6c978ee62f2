// SPDX-License-Identifier: GPL-3.0-or-later
// The test radio's two streams. Both keep real time, and their air is a file of complex floats.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <filesystem>
#include <fstream>
#include <thread>
#include <utility>
#include <vector>

#include <fcntl.h>
#include <unistd.h>

namespace test_radio
{

using sample = std::complex<float>;
using count = long long;
constexpr double clock_at_start = 100; // seconds, on a radio that keeps time
constexpr double pi = 3.14159265358979323846;

inline double now()
{
    const auto since = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since).count();
}

inline void pause(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(std::max(seconds, 0.0)));
}

struct pace {
    double rate;
    count queue;             // samples that it can hold
    bool is_strict;          // or else time stands still while a loaded machine is late
    std::vector<count> gaps; // it overflows, or underruns, after so many samples
};

//! Takes samples until its queue is full. Only whole buffers leave it, at its rate.
class transmitter
{
public:
    transmitter(const std::filesystem::path& air, pace pace, count buffer)
        : d_path(air), d_file(air, std::ios::binary), d_pace(std::move(pace)), d_buffer(buffer)
    {
    }

    int write(const sample* samples, count size, double timeout)
    {
        play();
        if (!d_pace.gaps.empty() && taken >= d_pace.gaps.front()) {
            d_pace.gaps.erase(d_pace.gaps.begin());
            ++underruns;
        }
        size = std::min(size, d_pace.queue);
        const double wait = (taken + size - d_played - d_pace.queue - d_buffer) / d_pace.rate;
        pause(std::min(wait, timeout));
        if (wait > timeout)
            return SOAPY_SDR_TIMEOUT;
        if (std::any_of(samples, samples + size, [](sample x) { return x != sample{}; })) {
            d_file.seekp(taken * sizeof(sample)); // zeros stay holes in the file
            d_file.write(reinterpret_cast<const char*>(samples), size * sizeof(sample)).flush();
        }
        play();
        taken += size;
        return static_cast<int>(size);
    }

    //! It is silent until its clock shows this time.
    void hold_until(double time)
    {
        taken = std::max(taken, std::llround((time - clock_at_start) * d_pace.rate));
    }

    //! What has not left by now never does.
    void cut_off()
    {
        play();
        std::filesystem::resize_file(d_path, static_cast<count>(d_played) * sizeof(sample));
    }

    count taken = 0;
    std::atomic<int> underruns = 0; // that are yet to be reported

private:
    void play()
    {
        const double time = now(), whole = taken / d_buffer * d_buffer;
        const double due = d_played + (time - d_time) * d_pace.rate;
        underruns += d_pace.is_strict && due > whole && d_played < whole;
        d_played = std::min(due, whole);
        d_time = time;
    }

    const std::filesystem::path d_path;
    std::ofstream d_file;
    pace d_pace;
    const count d_buffer;
    double d_played = 0, d_time = now();
};

//! Hears the air from its start, at its own rate and frequency, and then silence or the air again.
class receiver
{
public:
    static constexpr count lost_at_gap = 5000;

    //! `step` is the air's samples for each of its own, and `turn` their offset in cycles.
    receiver(const std::filesystem::path& air, pace pace, double step, double turn, bool loops)
        : d_pace(std::move(pace)), d_step(step), d_turn(turn), d_loops(loops)
    {
        d_air.resize(std::filesystem::exists(air) ? file_size(air) / sizeof(sample) : 0);
        std::ifstream(air, std::ios::binary)
            .read(reinterpret_cast<char*>(d_air.data()), d_air.size() * sizeof(sample));
        while (!d_loops && !d_air.empty() && d_air.back() == sample{})
            d_air.pop_back();
    }

    //! In place of all that: hears what another radio adds to its air from now on, or silence.
    //! It may erase what it has heard, so that a long run does not fill the disk.
    void follow(const std::filesystem::path& air, bool erases)
    {
        d_live = air, d_live_place = live_size(), d_erases = erases;
    }

    int read(sample* samples, count size, double timeout, long long& nanoseconds)
    {
        if (!d_live.empty())
            return read_live(samples, size);
        const auto ready = static_cast<count>((now() - d_start) * d_pace.rate) - d_place;
        if (d_pace.is_strict && ready > d_pace.queue) {
            d_place += ready;
            return SOAPY_SDR_OVERFLOW;
        }
        if (!d_pace.gaps.empty() && given == d_pace.gaps.front()) {
            d_pace.gaps.erase(d_pace.gaps.begin());
            d_place += lost_at_gap;
            return SOAPY_SDR_OVERFLOW;
        }
        size = d_pace.gaps.empty() ? size : std::min(size, d_pace.gaps.front() - given);
        const double wait = (size - ready) / d_pace.rate;
        pause(std::min(wait, timeout));
        if (wait > timeout)
            return SOAPY_SDR_TIMEOUT;
        nanoseconds = std::llround((clock_at_start + d_place / d_pace.rate) * 1e9);
        // A plain copy, where that will do, keeps the model's own work out of a benchmark.
        if (d_step == 1 && d_turn == 0 && d_place + size <= static_cast<count>(d_air.size()))
            std::copy_n(&d_air[std::exchange(d_place, d_place + size)], size, samples);
        else
            std::generate_n(samples, size, [this] { return heard(d_place++); });
        given += size;
        return static_cast<int>(size);
    }

    count given = 0;
    bool has_heard = false; // any of the air that it follows

private:
    static constexpr count reach = 8; // of the interpolator, to either side

    count live_size() const
    {
        return std::filesystem::exists(d_live) ? file_size(d_live) / sizeof(sample) : 0;
    }

    void erase_heard() const
    {
        constexpr count page = 1 << 20, lag = 2 * page;
        const count end = d_live_place * sizeof(sample) / page * page;
        const int file = open(d_live.c_str(), O_WRONLY);
        if (end >= lag)
            fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, end - lag, lag);
        close(file);
    }

    int read_live(sample* samples, count size)
    {
        if (!d_pace.gaps.empty() && given >= d_pace.gaps.front()) {
            d_pace.gaps.erase(d_pace.gaps.begin());
            d_live_place += lost_at_gap;
            return SOAPY_SDR_OVERFLOW;
        }
        for (const double end = now() + 0.2; live_size() <= d_live_place && now() < end;)
            pause(0.002);
        std::fill_n(samples, size, sample{});
        if (const count ready = std::min(live_size() - d_live_place, size); ready > 0) {
            std::ifstream(d_live, std::ios::binary)
                .seekg(d_live_place * sizeof(sample))
                .read(reinterpret_cast<char*>(samples), ready * sizeof(sample));
            d_live_place += size = ready;
            has_heard = true;
            if (d_erases)
                erase_heard();
        }
        given += size;
        return static_cast<int>(size);
    }

    sample air(count index) const
    {
        const auto size = static_cast<count>(d_air.size());
        return index >= 0 && size && (d_loops || index < size) ? d_air[index % size] : sample{};
    }

    sample heard(count index) const
    {
        const double place = index * d_step;
        const auto nearest = static_cast<count>(place);
        if (!d_loops && nearest > static_cast<count>(d_air.size()) + reach)
            return {};
        std::complex<double> sum = air(nearest);
        if (place != nearest) {
            sum = 0;
            for (count i = nearest - reach + 1; i <= nearest + reach; ++i) {
                const double x = pi * (place - i), window = std::cos(x / (2 * reach));
                sum += std::complex<double>(air(i)) * (std::sin(x) / x * window * window);
            }
        }
        return sample(d_turn ? sum * std::polar(1.0, 2 * pi * d_turn * index) : sum);
    }

    std::vector<sample> d_air;
    pace d_pace;
    const double d_step, d_turn, d_start = now();
    const bool d_loops;
    bool d_erases = false;
    count d_place = 0, d_live_place = 0;
    std::filesystem::path d_live;
};

} // namespace test_radio
