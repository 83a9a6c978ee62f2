// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gain_path.h"
#include "link/link_format.h"
#include "maths/dsp.h"

namespace gr::dbicm
{

//! What is reported in place of a lower SNR, so that decibels stay finite.
constexpr double lowest_snr = 1e-3;

//! A known symbol is used if blanking took less than this share of it.
constexpr float most_blanked_share = 0.05f;
//! Data symbols are scaled up for the share that they lost, to at most this.
constexpr float most_restored_share = 0.9f;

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
    //! Each symbol's noise, as a multiple of `noise`. It is empty if all have the same.
    std::vector<float> relative_noise{};
    float noise_rise = 1; //!< by which clicks raise the mean noise

    float relative_noise_at(size_t symbol) const
    {
        return relative_noise.empty() ? 1 : relative_noise[symbol];
    }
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
    gain_path gains;
    double level = 0;                                   //!< the gain's mean power
    double noise = 1;                                   //!< on the same scale, between any clicks
    double noise_rise = 1;                              //!< by which clicks raise its mean
    std::array<frequency_measurement, 2> frequencies{}; //!< of either half
    bool steady = false;                                //!< the gain has no deep fade
    bool pilots_detected = false; //!< noise alone would not correlate with them so well

    double snr() const { return level / (noise * noise_rise); }
    double snr_db() const { return 10 * std::log10(std::max(snr(), lowest_snr)); }
};

//! The gain at each pilot, and at each piece of a preamble.
gain_path measure_gains(const subframe_layout& layout,
                        const equalised_subframe& subframe,
                        const std::vector<known_symbol>& known);

/*!
 * Follows the complex gain through a subframe: phase noise, fading and the residual frequency.
 *
 * Each pilot, and each piece of a preamble, measures the gain. A Kalman smoother interpolates those
 * at the bandwidth that predicts them best. Where there is no deep fade, amplitude and phase are
 * smoothed apart. While the gain changes slowly, it smooths the means of a few measurements,
 * which is as good and takes less work. The error on the known symbols gives the noise power.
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
    gain_path smoothed(const gain_path& measurements, double merged_span);
    gain_path smoothed_at_every_place(const gain_path& measurements);
    bool is_slow(double span) const;
    void refine_in_polar_form(const gain_path& measurements, gain_path& gains);

    smoother d_gain{2}, d_amplitude{1}, d_phase{1};
    bool d_steady = false;
};

} // namespace gr::dbicm
