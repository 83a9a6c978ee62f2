// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/interference/notch_filter.h"
#include "link/sync/tuner.h"

namespace gr::dbicm
{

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
        // A tone then takes 2% of the band with it, which a sync word can spare.
        constexpr size_t bins = 512;
        const tuner own(raw, period, start, symbols);
        oversampled = own.oversample(raw, filter, start, period, {frequency}, symbols);
        raw_power = own.raw_power(1);
        const notch_filter notches(power_spectrum(oversampled.data(), oversampled.size(), bins),
                                   {},
                                   loud_symbols(),
                                   symbols);
        if (notches.is_open())
            return;
        has_interferer = notches.cuts_signal();
        oversampled = own.oversample(
            raw, filter, start - margin * period, period, {frequency}, symbols + 2 * margin);
        notches.apply(oversampled, 2 * margin);
        oversampled.erase(oversampled.begin(), oversampled.begin() + 2 * margin);
        oversampled.resize(2 * symbols);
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
};

} // namespace gr::dbicm
