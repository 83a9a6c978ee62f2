// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interference/burst_blanker.h"
#include "interference/notch_filter.h"

namespace gr::dbicm
{

/*!
 * The linear MMSE equaliser for a known channel, with the matched filter, scaled to unit gain.
 *
 * It works by overlap-save: it weights each bin of an FFT, and folds the spectrum onto the symbol
 * rate.
 *
 * Input: the oversampled signal. Output: one value for each symbol.
 */
class equaliser
{
public:
    //! A subframe's equaliser has FFTs of this size, and reaches so many symbols to either side.
    static constexpr size_t fft_size = 2048, reach = 96;

    //! \param channel as multipath_profile::spectrum gives it
    //! \param notches that the input has passed through
    //! \param total_snr with several antennas, the sum of their folded_snr(). This is then one
    //!                  antenna's part of their joint equaliser.
    equaliser(const complex_vector& channel,
              double noise_to_signal,
              const notch_filter& notches,
              const bin_values& total_snr = {});

    //! The SNR at each frequency, once the spectrum is folded onto the symbol rate.
    static bin_values
    folded_snr(const complex_vector& channel, double noise_to_signal, const notch_filter& notches);

    //! The noise and the residual ISI after the joint equaliser, as shares of a symbol's power.
    static std::pair<double, double> performance(const bin_values& total_snr);

    //! Gives the symbols of one FFT of the input, taken as periodic.
    complex_vector apply_to_spectrum(const complex_vector& spectrum) const;

    //! Gives symbols, from `reach` symbols into the input on. Symbol k is sampled late, by
    //! `delay + k drift` symbols.
    complex_vector apply(const complex_vector& oversampled, double delay, double drift) const;

    //! For each symbol that `apply` gives, the share of the taps' energy that met blanked input.
    std::vector<float>
    blanked_share(const std::vector<symbol_span>& blanked, size_t symbols, double delay) const;

    //! Output k of `apply` has the share i of this of the noise in input symbol k + i.
    std::vector<float> noise_spread(double delay) const;

    //! The mean gain that it would have if it were not scaled, over its antenna's SNR.
    double weight() const { return d_weight; }
    double noise_gain() const { return d_noise_gain; }
    //! The residual intersymbol interference, as a share of a symbol's power.
    double interference() const { return d_interference; }

private:
    void design(const complex_vector& channel,
                double noise_to_signal,
                bin_values passed,
                const bin_values& total_snr);
    std::array<float, reach> tap_energies() const;

    complex_vector d_weights;
    double d_weight, d_noise_gain, d_interference;
};

//! Advances the oversampled signal that has this spectrum, by so many symbols.
void advance_spectrum(complex_vector& spectrum, double symbols);

} // namespace gr::dbicm
