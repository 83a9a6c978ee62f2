// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link_format.h"
#include "maths/dsp.h"
#include "maths/smoother.h"

namespace gr::dbicm
{

//! What is reported in place of a lower SNR, so that decibels stay finite.
constexpr double lowest_snr = 1e-3;

struct known_symbol {
    size_t position;
    sample value;
};

//! What the equaliser made of a subframe.
struct equalised_subframe {
    complex_vector symbols;           //!< from the preamble's first symbol on
    std::vector<float> blanked_share; //!< for each symbol, as equaliser::blanked_share gives it
    double noise;                     //!< as the preambles predict it, with the residual ISI
    double interference;              //!< that ISI, as a share of a symbol's power
    bool notched;                     //!< a part of the band is gone
};

//! The residual frequency around one symbol, in cycles a symbol.
struct frequency_measurement {
    double position, frequency, variance;
};

//! A subframe's data symbols at unit gain, and what its pilots tell of the channel.
struct tracked_subframe {
    complex_vector symbols;
    std::vector<float> noise_powers;
    complex_vector pilot_errors; //!< at unit gain too
    std::vector<smoother::measurement> gains;
    double level = 0;                                   //!< the gain's mean power
    double noise = 1;                                   //!< on the same scale
    std::array<frequency_measurement, 2> frequencies{}; //!< of either half
    bool steady = false;                                //!< the gain has no deep fade
    bool pilots_detected = false; //!< noise alone would not correlate with them so well

    double snr_db() const { return 10 * std::log10(std::max(level / noise, lowest_snr)); }
};

/*!
 * Follows the complex gain through a subframe: phase noise, fading and the residual frequency.
 *
 * Each pilot, and each piece of a preamble, measures the gain. A Kalman smoother interpolates those
 * at the bandwidth that predicts them best. Where there is no deep fade, amplitude and phase are
 * smoothed apart. The error on the known symbols gives the noise power.
 *
 * Input: equalised symbols. Output: the data symbols divided by the gain, and the noise power of
 * each.
 */
class gain_tracker
{
public:
    //! \param known the subframe's preamble, its pilots, and the next preamble if there is one
    tracked_subframe track(const subframe_layout& layout,
                           const equalised_subframe& subframe,
                           const std::vector<known_symbol>& known);

private:
    using path = std::vector<smoother::measurement>;

    void refine_in_polar_form(const path& measurements, path& gains);

    smoother d_gain{2}, d_amplitude{1}, d_phase{1};
};

} // namespace gr::dbicm
