// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_estimator.h"

namespace gr::dbicm
{

/*!
 * Averages the signal's power and the noise power over the preambles, and starts again when they
 * jump.
 *
 * Input: preamble fits. Output: powers at the matched filter's output, on the tuner's scale.
 */
class noise_tracker
{
public:
    double level() const { return d_level; }
    double last_level() const { return d_last_level; }
    double noise() const { return d_noise; }
    double noise_to_signal() const { return d_noise / d_level; }

    //! Whether the last preamble was noisier than those before.
    bool rose() const { return d_rose; }

    //! Whether another signal covers this preamble: the noise is up and the SNR is down. A fade
    //! would only lower the SNR, and a step in gain would only raise the noise.
    bool is_jammed(const preamble_fit& preamble) const
    {
        return preamble.noise > jamming * d_noise &&
               preamble.snr() < std::min(d_last_level / d_noise / jamming, ample_snr);
    }

    void learn(const preamble_fit& preamble)
    {
        d_rose = preamble.noise > rise * d_noise;
        const bool jumped = std::abs(std::log(preamble.noise / d_noise)) >
                            jump_deviations / std::sqrt(preamble.symbols);
        d_symbols = (jumped ? 0 : std::min(d_symbols, memory_symbols)) + preamble.symbols;
        d_noise += (preamble.noise - d_noise) * preamble.symbols / d_symbols;
        const double level = std::max<double>(power(preamble.gain), least_level);
        d_level = jumped || d_last_level == 0 ? level : (level + d_last_level) / 2;
        d_last_level = level;
    }

    //! For a preamble that was blanked or silent throughout.
    void hear_nothing() { d_level = d_last_level = least_level; }

    //! Takes the noise on a subframe's pilots. Returns whether it is no worse than on the last.
    bool pilot_noise_is_normal(double pilot_noise)
    {
        return pilot_noise < abnormal * std::exchange(d_pilot_noise, pilot_noise);
    }

private:
    static constexpr double least_level = 1e-30; //!< so that a ratio to it stays finite
    //! Chance gives one preamble in twenty such a rise, which costs only a look for interference.
    static constexpr double rise = 1.15;
    //! A subframe's 80 pilots or more never give this by chance.
    static constexpr double abnormal = 1.5;
    //! Half a symbol off or under a burst, a preamble is at least so much noisier.
    static constexpr double jamming = 2.5;
    //! Above this the noise is mostly what the fit leaves out, which differs from preamble to
    //! preamble.
    static constexpr double ample_snr = 1000;
    //! Chance passes this once in 100000 preambles, so beyond it the average starts again.
    static constexpr double jump_deviations = 4.5;
    //! So many give the noise to 0.13 dB.
    static constexpr double memory_symbols = 1000;

    double d_noise = 1, d_symbols = 0, d_level = 1, d_last_level = 0;
    double d_pilot_noise = INFINITY;
    bool d_rose = false;
};

} // namespace gr::dbicm
