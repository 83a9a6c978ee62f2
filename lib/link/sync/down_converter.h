// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/filter_bank.h"
#include "maths/dsp.h"

namespace gr::dbicm
{

/*!
 * A digital down-converter: mixes a narrow signal to the centre, low-pass filters it and decimates
 * it. Frequencies here are in cycles an input sample.
 *
 * GNU Radio's own cannot be retuned at a known sample, nor start again on samples that are past.
 */
class down_converter
{
public:
    explicit down_converter(const table_archive& tables)
        : d_filter(read_filter_bank(tables, "decimator")), d_factor(tables.number("decimation"))
    {
        restart(0);
    }

    size_t factor() const { return d_factor; }
    double centre() const { return d_centre; }

    //! The first output will be centred on the next input sample.
    void restart(double centre)
    {
        d_mixed.assign(d_filter.taps / 2 - 1, 0);
        d_centre = centre;
        d_phase = 0;
    }

    //! The phase of the next output stays as it would have been.
    void retune(double change)
    {
        const double next = d_filter.taps / 2 - 1;
        rotate(d_mixed.data(), d_mixed.size(), change * next, -change);
        d_phase += change * (d_mixed.size() - next);
        d_centre += change;
    }

    complex_vector convert(const sample* samples, size_t count)
    {
        d_mixed.insert(d_mixed.end(), samples, samples + count);
        rotate(d_mixed.data() + d_mixed.size() - count, count, -d_phase, -d_centre);
        d_phase = std::fmod(d_phase + d_centre * count, 1);
        if (d_mixed.size() < d_filter.taps)
            return {};
        complex_vector output((d_mixed.size() - d_filter.taps) / d_factor + 1);
        kernels::resample(d_filter, d_mixed.data(), 0, d_factor, output.data(), output.size());
        d_mixed.erase(d_mixed.begin(), d_mixed.begin() + output.size() * d_factor);
        return output;
    }

private:
    const kernels::filter_bank d_filter;
    const size_t d_factor;
    complex_vector d_mixed; //!< from the next output's first tap on
    double d_centre, d_phase;
};

} // namespace gr::dbicm
