// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interference/burst_blanker.h"
#include "interference/notch_filter.h"
#include "link/subframe_header.h"
#include "multipath_profile.h"

namespace gr::dbicm
{

//! What one preamble measures, given the multipath profile so far.
struct preamble_fit {
    double middle = 0;          //!< the symbol that the gain is for
    sample gain = 0, slope = 0; //!< the slope is the gain's change from one symbol to the next
    double delay = 0;           //!< in symbols
    double delay_variance = INFINITY;
    double noise = 1;   //!< at the matched filter's output
    double symbols = 0; //!< how many undisturbed ones the fit rests on
    pulse_response response;

    double snr() const { return power(gain) / noise; }
    double frequency() const
    {
        return std::imag(slope * std::conj(gain)) / (2 * M_PI * power(gain));
    }
    //! A likelihood-ratio test against noise alone, which passes it a few times in a million.
    bool detected() const
    {
        constexpr double least_symbols = 8, least_log_ratio = 12;
        return symbols > least_symbols && symbols * std::log1p(snr()) > least_log_ratio;
    }
};

//! What several antennas measure together, with a noise power of 1. It has no response.
preamble_fit joint_fit(const std::vector<preamble_fit>& fits);

/*!
 * Estimates the channel from one preamble.
 *
 * It passes the known symbols through the multipath profile, and fits a gain, the gain's slope (a
 * frequency) and a delay to the matched filter's output, by weighted least squares. What is left
 * gives the noise power, and its correlation with the known symbols corrects the pulse response.
 *
 * Input: the oversampled signal. Output: a preamble_fit, and the header's LLRs.
 */
class channel_estimator
{
public:
    //! It looks at so many symbols before the preamble and after it, if they are there.
    static constexpr ptrdiff_t before = 48, after = 24;

    //! \param start the preamble's first symbol in `oversampled`
    //! \param relative_noise for each of its symbols, as click_meter gives it
    channel_estimator(const front_end_tables& tables,
                      const complex_vector& oversampled,
                      ptrdiff_t start,
                      const std::vector<symbol_span>& blanked = {},
                      const notch_filter& notches = {},
                      const std::vector<float>& relative_noise = {});

    /*!
     * \param known the preamble's first symbols
     * \param delay a guess, which must be right to a third of a symbol
     * \param noise_to_signal a guess. It decides how far unknown neighbours count as interference.
     */
    preamble_fit fit(const multipath_profile& multipath,
                     const std::vector<sample>& known,
                     double delay,
                     double noise_to_signal) const;

    //! Where the known symbols correlate best, to half a symbol and within so many symbols.
    double strongest_delay(const std::vector<sample>& known, int reach) const;

    //! What the fit leaves of the preamble: its noise and interference after the matched filter.
    //! The edges, where the unknown neighbours reach, are left out.
    complex_vector residual(const multipath_profile& multipath,
                            const std::vector<sample>& known,
                            const preamble_fit& fit) const;

    header_llrs header(const multipath_profile& multipath, const preamble_fit& fit) const;

private:
    complex_vector spectrum_of(const std::vector<sample>& known) const;
    complex_vector spectrum_at(double delay) const;
    std::vector<float>
    weights(const pulse_response& pulse, size_t known, double noise_to_signal) const;

    const front_end_tables& d_tables;
    const notch_filter d_notches;
    complex_vector d_spectrum;
    std::vector<float>
        d_present; //!< for each sample, 0 where it is missing, and less than 1 in a click
};

} // namespace gr::dbicm
