// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/maths/dsp.h"

namespace gr::dbicm
{

/*!
 * Nulls an interferer that comes from another direction than the signal.
 *
 * It subtracts from each antenna what a short filter predicts of its interference from the antennas
 * before it (Gram-Schmidt). That loses nothing, and leaves the antennas' noises uncorrelated. So
 * the later stages combine its outputs as they would any antennas: the first still holds the
 * interferer and gets little weight, and the others are clean.
 *
 * Input and output: each antenna's oversampled signal.
 */
class spatial_canceller
{
public:
    using signals = std::vector<complex_vector>;

    //! Takes out all that the antennas share, the signal too. A search needs no more: this turns
    //! an interferer that is 10 dB stronger than the signal into one that is 10 dB weaker.
    //! Returns the least share of an antenna's power that is left.
    double decorrelate(signals& antennas);

    //! Takes the noise and interference of its outputs, with no signal. Returns whether that has
    //! changed the filters much.
    bool learn(signals residuals);

    void apply(signals& antennas) const;
    bool is_active() const { return !d_links.empty(); }

private:
    static constexpr size_t reach = 8, taps = 2 * reach + 1;
    using filter = std::array<sample, taps>;

    struct link {
        size_t from, to;
        filter weights{};
        double updates = 0; //!< since it last changed much
    };
    struct prediction {
        filter weights;
        double left; //!< the share of the target's power that it does not explain
    };

    static prediction predict(const complex_vector& source, const complex_vector& target);
    static void
    subtract(const filter& weights, const complex_vector& source, complex_vector& target);

    std::vector<link> d_links; //!< in the order in which they are applied
};

} // namespace gr::dbicm
