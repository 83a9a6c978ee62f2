// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <vector>

namespace gr::dbicm
{

/*!
 * A Kalman smoother that chooses its own bandwidth, for a gain or a phase.
 *
 * It runs a bank of Kalman filters, each with a random walk of the value (phase noise) or of its
 * slope (Doppler and drift) of another variance. It then smooths with the one that has the highest
 * likelihood, here and in the calls before. Values should be of the order of 1.
 */
class smoother
{
public:
    struct measurement {
        double position; //!< in symbols, and rising
        std::complex<double> value;
        double variance; //!< of each real part
    };

    //! \param parts 2 for complex values, and 1 for real ones
    explicit smoother(int parts) : d_parts(parts) {}

    //! Replaces each measurement by the best estimate at its position.
    void smooth(std::vector<measurement>& measurements);

    //! Whether the last call's values changed so slowly, that the measurements within a span of so
    //! many symbols could have been merged into one with no loss.
    bool is_slow(double span) const;

    static constexpr size_t bandwidths = 16;

private:
    size_t best_bandwidth(const std::vector<measurement>& measurements);

    int d_parts;
    size_t d_bandwidth = bandwidths - 1;
    double d_precision = INFINITY; //!< that the last call's measurements gave for each symbol
    std::array<double, bandwidths> d_past_scores{};
};

} // namespace gr::dbicm
