// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/filter_bank.h"
#include "link/link_format.h"
#include "maths/dsp.h"

namespace gr::dbicm
{

//! All that the stages of the receiver's front end share.
struct front_end_tables {
    explicit front_end_tables(const table_archive& tables)
        : format(tables), search_filter(read_filter_bank(tables, "search_filter")),
          channel_filter(read_filter_bank(tables, "channel_filter")),
          interpolator(read_filter_bank(tables, "interpolator")),
          half_pulse(tables.array<float>("half_pulse")),
          compression_curves(tables.array<float>("compression_curves")),
          radius_moments(tables.array<float>("radius_moments")),
          compression_knee(tables.array<float>("compression_knee").at(0)),
          d_raised_cosine(tables.array<float>("raised_cosine"))
    {
        const std::vector<float> finest = tables.array<float>("pulse_spectrum");
        d_pulse_spectra.resize(2 * finest.size());
        for (size_t size = 1; size <= finest.size(); size *= 2)
            for (size_t bin = 0; bin < size; ++bin)
                d_pulse_spectra[size + bin] = finest[bin * (finest.size() / size)];
    }

    //! Of the root raised cosine, at the bins of an FFT of `size` oversampled values. It is 1 at
    //! DC.
    const float* pulse_spectrum(size_t size) const { return &d_pulse_spectra[size]; }

    //! A path's response, indexed from its peak in either direction by the interpolator's phases.
    const float* raised_cosine() const { return &d_raised_cosine[d_raised_cosine.size() / 2]; }

    link_format format;
    kernels::filter_bank search_filter;  //!< to two samples a symbol, wide enough for any offset
    kernels::filter_bank channel_filter; //!< the same, flat over the signal once it is centred
    kernels::filter_bank interpolator;   //!< between oversampled values
    //! As python/dbicm/link/compression.py makes them. Each scheme has its own moments.
    std::vector<float> half_pulse, compression_curves, radius_moments;
    float compression_knee;

private:
    std::vector<float> d_pulse_spectra, d_raised_cosine;
};

} // namespace gr::dbicm
