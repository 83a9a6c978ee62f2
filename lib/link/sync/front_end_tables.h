// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/filter_bank.h"
#include "link/link_format.h"
#include "maths/waves.h"

namespace gr::dbicm
{

//! All that the stages of the receiver's front end share.
struct front_end_tables {
    explicit front_end_tables(const table_archive& tables)
        : format(tables), search_filter(read_filter_bank(tables, "search_filter")),
          channel_filter(read_filter_bank(tables, "channel_filter")),
          interpolator(read_filter_bank(tables, "interpolator")),
          d_pulse_spectrum(tables.array<float>("pulse_spectrum")),
          d_raised_cosine(tables.array<float>("raised_cosine"))
    {
    }

    //! Of the root raised cosine, at a bin of an FFT of `size` halves. It is 1 in the middle.
    float pulse_spectrum(size_t bin, size_t size) const
    {
        return d_pulse_spectrum[bin * (d_pulse_spectrum.size() / size)];
    }

    //! A path's response, indexed from its peak in either direction by the interpolator's phases.
    const float* raised_cosine() const { return &d_raised_cosine[d_raised_cosine.size() / 2]; }

    link_format format;
    kernels::filter_bank search_filter;  //!< from samples to halves, at any frequency offset
    kernels::filter_bank channel_filter; //!< the same once the offset is gone, and flat
    kernels::filter_bank interpolator;   //!< between halves

private:
    std::vector<float> d_pulse_spectrum, d_raised_cosine;
};

} // namespace gr::dbicm
