// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/maths/dsp.h"

namespace gr::dbicm
{

//! By the bins of an FFT of the oversampled signal.
using bin_values = std::vector<float>;

//! Welch's estimate, at any scale.
bin_values power_spectrum(const sample* oversampled, size_t count, size_t bins);

/*!
 * Whitens whatever stands out of a spectrum, and leaves all else exactly as it is.
 *
 * Its gain is the expected power over the measured one. That is Wiener's filter for the signal and
 * its noise, so with the equaliser behind it the whole is the linear MMSE receiver.
 *
 * Input: a power spectrum. It then filters the oversampled signal, by one long FFT.
 */
class notch_filter
{
public:
    //! It passes everything.
    notch_filter() = default;

    /*!
     * \param expected the shape of the signal and its noise. With none, multipath may shape them
     * too, so only what stands far out is taken.
     * \param symbols how many the spectrum rests on
     * \param period after so many symbols the payload may repeat, which makes lines of its own
     */
    notch_filter(const bin_values& spectrum,
                 const bin_values& expected,
                 double symbols,
                 double period);

    bool is_open() const { return d_gains.empty(); }
    //! Whether it has a notch within the signal's band.
    bool cuts_signal() const;

    //! So many samples at either end are faded out, since an abrupt end would splatter.
    void apply(complex_vector& oversampled, size_t margin) const;

    struct notch {
        double low, high; //!< in cycles a symbol, from the signal's centre
        float least_gain;
    };
    std::vector<notch> notches() const;

    //! At a coarser resolution. Empty if it is open.
    bin_values gains(size_t bins) const;

private:
    bin_values d_gains;
};

} // namespace gr::dbicm
