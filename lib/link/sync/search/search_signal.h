// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/interference/notch_filter.h"
#include "link/sync/tuner.h"

#include <functional>

namespace gr::dbicm
{

//! Decides which stretches of one antenna's samples a search examines for narrow interference.
class band_watch
{
public:
    bool is_due(double power)
    {
        const bool has_changed = power > change * d_power || change * power < d_power;
        if (!has_changed && ++d_clean_stretches % look_interval != 0)
            return false;
        d_power = power;
        return true;
    }

    //! The next stretch is then examined too.
    void note_interference() { d_power = 0; }

private:
    // An interferer that raises the power by less hardly harms a search, and is soon found anyway.
    static constexpr double change = 1.1;
    static constexpr size_t look_interval = 8;

    double d_power = 0;
    size_t d_clean_stretches = 0;
};

//! The oversampled signal for a search. Notches remove only what stands far out of its spectrum.
struct search_signal {
    //! It may read so many more symbols to either side.
    static constexpr size_t margin = 128;

    //! The arguments are those of tuner::oversample.
    search_signal(raw_samples raw,
                  const kernels::filter_bank& filter,
                  double start,
                  double period,
                  double frequency,
                  size_t symbols)
    {
        const tuner own(raw, period, start, symbols);
        d_oversample = [=, &filter](size_t more) {
            return own.oversample(
                raw, filter, start - more * period, period, {frequency}, symbols + 2 * more);
        };
        oversampled = d_oversample(0);
        raw_power = own.raw_power(1);
    }

    //! Returns whether it found anything to notch.
    bool notch()
    {
        // A tone then takes 2% of the band with it, which a sync word can spare.
        constexpr size_t bins = 512;
        const size_t count = oversampled.size();
        const notch_filter notches(
            power_spectrum(oversampled.data(), count, bins), {}, loud_symbols(), count / 2);
        if (notches.is_open())
            return false;
        has_interferer = notches.cuts_signal();
        oversampled = d_oversample(margin);
        notches.apply(oversampled, 2 * margin);
        oversampled.erase(oversampled.begin(), oversampled.begin() + 2 * margin);
        oversampled.resize(count);
        return true;
    }

    complex_vector oversampled;
    double raw_power;            //!< what a power of 1 is in the radio's units
    bool has_interferer = false; //!< an interferer was in the signal's band

private:
    //! The effective number of symbols. At a burst's edge it is small, so the spectrum is noisy.
    double loud_symbols() const
    {
        constexpr size_t piece = 16;
        double sum = 1e-30, squares = 1e-60;
        for (size_t first = 0; first + 2 * piece <= oversampled.size(); first += 2 * piece) {
            const double own = energy(&oversampled[first], 2 * piece);
            sum += own;
            squares += own * own;
        }
        return piece * sum * sum / squares;
    }

    std::function<complex_vector(size_t)> d_oversample; //!< with so many more symbols at each end
};

} // namespace gr::dbicm
