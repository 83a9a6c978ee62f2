// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end_tables.h"

#include <optional>

namespace gr::dbicm
{

//! The response to one symbol after the channel and the matched filter, at two samples a symbol.
struct pulse_response {
    static constexpr ptrdiff_t earliest = -32, size = 82;

    std::array<sample, size> oversampled{};
    double variance = INFINITY; //!< of each
};

/*!
 * The channel as a few discrete paths, from 12 symbols early to 20 late, with a total energy of 1.
 *
 * A preamble is too short to train the many taps of an equaliser. But a room has few paths that
 * matter, so a sparse fit (orthogonal least squares) places them well from one preamble, and more
 * preambles reveal the weaker ones.
 *
 * Input: a measured pulse response. Output: the channel's spectrum.
 */
class multipath_profile
{
public:
    //! One path, with no delay.
    multipath_profile() = default;

    //! \param significance how many times its variance a path's power must be
    multipath_profile(const front_end_tables& tables,
                      const pulse_response& measured,
                      float significance);

    //! Of the paths and the transmitter's pulse, for an FFT of `size` oversampled values.
    complex_vector spectrum(const front_end_tables& tables, size_t size) const;

    //! Each path's delay in symbols, and its gain. The first is the strongest.
    std::vector<std::pair<double, sample>> paths() const;

private:
    struct path {
        ptrdiff_t delay; //!< in the interpolator's phases
        sample gain;
    };

    void fit(const front_end_tables& tables, const pulse_response& measured, float significance);

    std::vector<path> d_paths{{0, 1}};
};

/*!
 * Averages the pulse responses of many preambles. It keeps averages of four lengths, and gives the
 * one that has predicted the recent preambles best.
 */
class response_averager
{
public:
    void add(const pulse_response& measured);
    pulse_response average() const;
    //! Whether that rests on many preambles.
    bool is_steady() const;

private:
    struct weighted_sum {
        std::array<sample, pulse_response::size> oversampled{};
        double weight = 0;
        double noise = 0; //!< the variance of each

        void add(const pulse_response& measured, float decay);
        pulse_response mean() const;
    };

    void score(const pulse_response& measured);

    pulse_response d_last;
    std::array<double, 4> d_misses{};   //!< how badly each sum has predicted recent preambles
    std::array<weighted_sum, 4> d_sums; //!< from the shortest memory to the longest
};

//! The multipath of one transmission: the profile that fits the average of its preambles.
class multipath_tracker
{
public:
    explicit multipath_tracker(multipath_profile first = {}) : d_profile(std::move(first)) {}

    const multipath_profile& profile() const { return d_profile; }

    void learn(const front_end_tables& tables, const pulse_response& measured)
    {
        d_memory.add(measured);
        d_steady_preambles = d_memory.is_steady() ? d_steady_preambles + 1 : 0;
        if (d_steady_preambles < settling_preambles || d_steady_preambles % refit_interval == 0)
            d_profile = {tables, d_memory.average(), significance};
    }

private:
    //! Noise passes for such a path in one fit of fifty.
    static constexpr float significance = 8;
    //! After so many preambles of a steady channel, each hardly moves the average.
    static constexpr size_t settling_preambles = 16, refit_interval = 4;

    size_t d_steady_preambles = 0;
    response_averager d_memory;
    multipath_profile d_profile;
};

} // namespace gr::dbicm
