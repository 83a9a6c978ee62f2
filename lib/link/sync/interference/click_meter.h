// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/gain_tracker.h"

namespace gr::dbicm
{

/*!
 * Gives each symbol a noise power of its own, where the noise comes in clicks.
 *
 * A click is short, and so it is wide. Outside the signal's band it shows even when it is far
 * weaker than the signal. So this measures the power there, symbol by symbol, and takes its excess
 * e over the quiet level. The noise of a symbol is then 1 + s e times the quiet noise. The slope s
 * is the one that makes the errors on the known symbols likeliest, so it is 0 if that power comes
 * from a neighbour or from the limiter. While the noise is Gaussian, it looks only now and then.
 *
 * Input: the oversampled signal. Output: each symbol's noise, as a multiple of the quiet noise.
 */
class click_meter
{
public:
    /*!
     * \param used symbols, up to where the filler starts
     * \param noise the quiet noise in the signal's band, or 0 if that is not known
     * \param suspicious whether the noise has just risen
     */
    void measure(const complex_vector& oversampled, size_t used, double noise, bool suspicious);

    //! By the symbols of the oversampled signal. It is empty if all have the same noise.
    std::vector<float> relative_noise() const { return relative(d_excess); }

    //! The same for the equaliser's output, from which it first learns the slope.
    //! \param spread output k has the share spread[i] of the noise of input k + i
    std::vector<float> learn(const equalised_subframe& subframe,
                             const std::vector<known_symbol>& known,
                             const std::vector<float>& spread);

    bool is_active() const { return !d_excess.empty(); }

private:
    static constexpr std::array<float, 7> slopes{0, 0.125f, 0.25f, 0.5f, 1, 2, 4};

    std::vector<float> relative(std::vector<float> excess) const;

    std::vector<float> d_excess; //!< empty while the noise is Gaussian
    size_t d_quiet_subframes = 0;
    std::array<double, slopes.size()> d_scores{}; //!< log-likelihoods
    float d_slope = 0;
};

} // namespace gr::dbicm
