// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_blanker.h"
#include "notch_filter.h"

#include <functional>

namespace gr::dbicm
{

/*!
 * Removes interference from the subframes of one transmission, in three steps: it blanks bursts of
 * noise, subtracts tones, and notches other narrow signals. While the band is clean, it looks for
 * the last two only now and then.
 *
 * Input and output: the oversampled signal.
 */
class interference_canceller
{
public:
    //! With steady interference, a subframe is read with so many more symbols to either side.
    static constexpr size_t widest_margin = 512;

    struct subframe_facts {
        size_t used;      //!< symbols, up to where the filler starts
        size_t period;    //!< of a payload that repeats, or 0 if it may have lines at any time
        double frequency; //!< the offset that the tuner has removed
        bool suspicious;  //!< whether the noise has just risen
        //! The spectrum of the signal and its noise, for so many bins. Empty while that is unknown.
        std::function<bin_values(size_t)> expected;
    };

    //! \param has_interferer whether the search has already met interference
    explicit interference_canceller(bool has_interferer) : d_active(has_interferer) {}

    size_t margin() const { return d_active ? widest_margin : 0; }

    //! Takes a signal with margins of so many symbols, and cuts those off. Returns what is blanked.
    std::vector<symbol_span>
    clean(complex_vector& oversampled, size_t margin, const subframe_facts& subframe);

    //! What the last subframe went through.
    const notch_filter& notches() const { return d_notches; }
    //! As burst_blanker::steps gives them. They are not blanked.
    const std::vector<symbol_span>& steps() const { return d_steps; }

private:
    bool cancel_steady(complex_vector& oversampled, size_t margin, const subframe_facts& subframe);
    void remember(bin_values spectrum, double symbols, double frequency);

    burst_blanker d_blanker;
    notch_filter d_notches;
    std::vector<symbol_span> d_steps;
    bool d_active;
    size_t d_quiet_subframes = 0;
    bin_values d_spectrum; //!< over the last few subframes
    double d_symbols = 0, d_frequency = 0;
};

} // namespace gr::dbicm
