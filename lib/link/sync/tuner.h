// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/filters.h"
#include "kernels/tuning.h"
#include "maths/constant_estimate.h"

namespace gr::dbicm
{

//! The radio's samples. Times are indices into them, and silence lies to either side.
//! One that is not finite counts as silence too.
struct raw_samples {
    const sample* values;
    size_t count;

    raw_samples until(double time) const
    {
        return {values, static_cast<size_t>(std::clamp<double>(time, 0, count))};
    }
};

//! The same stretch of time from each antenna.
using antenna_samples = std::vector<raw_samples>;

inline antenna_samples until(antenna_samples antennas, double time)
{
    for (raw_samples& raw : antennas)
        raw = raw.until(time);
    return antennas;
}

template <typename Samples>
antenna_samples samples_of(const std::vector<Samples>& antennas)
{
    antenna_samples raw;
    for (const Samples& samples : antennas)
        raw.push_back({samples.data(), samples.size()});
    return raw;
}

/*!
 * Undoes what the receiving radio did, and resamples.
 *
 * It scales the samples to a power of about 1, subtracts DC, and cancels the image of IQ imbalance.
 * Both are estimated blindly, from the mean of x and of x squared. It then undoes a mirrored
 * spectrum, mixes the carrier's offset away, and resamples with a polyphase filter.
 *
 * Input: the radio's samples. Output: the oversampled signal.
 */
class tuner
{
public:
    //! It takes the level and a first guess of DC from these symbols.
    tuner(raw_samples raw, double samples_per_symbol, double start, size_t symbols);

    //! Learns DC from a stretch of signal, and IQ imbalance if its symbols are circular.
    void learn(raw_samples raw, double start, size_t symbols, bool circular);

    //! \param period in samples
    //! \param offset what to remove, counted from `start`
    //! \param output an old one, whose memory it may use
    complex_vector oversample(raw_samples raw,
                              const kernels::filter_bank& filter,
                              double start,
                              double period,
                              chirp offset,
                              size_t symbols,
                              complex_vector output = {}) const;

    //! The samples, scaled and without DC.
    complex_vector scaled(raw_samples raw, ptrdiff_t first, size_t count) const;

    //! In the radio's units.
    sample dc_offset() const { return (d_first_dc + d_dc.value()) / d_scale; }
    sample image() const { return d_image.value(); }
    //! Turns a power of its output into the radio's units.
    double raw_power(double power) const { return power / d_scale / d_scale; }

    bool mirrored = false;

private:
    void take_level(raw_samples raw, double start, size_t symbols);
    kernels::input_scaling scaling() const { return {d_scale, d_first_dc + d_dc.value()}; }
    //! Fills `values` from sample `first` on, less `image` times their conjugates.
    void tune(raw_samples raw,
              ptrdiff_t first,
              sample image,
              kernels::oscillator mixer,
              sample* values,
              ptrdiff_t count) const;

    double d_samples_per_symbol;
    float d_scale = 1;
    sample d_first_dc = 0;
    constant_estimate d_dc, d_image;
};

} // namespace gr::dbicm
