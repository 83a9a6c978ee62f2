// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <vector>

namespace gr::dbicm
{

/*!
 * Smooths noisy readings of something that wanders at an unknown pace, such as a gain or a phase.
 *
 * It runs a Kalman filter for each of many paces, with a random walk of the value (phase noise) or
 * of its slope (Doppler and drift). It then smooths with the one that predicts best, here and in
 * the calls before. Values should be of the order of 1.
 */
class smoother
{
public:
    struct reading {
        double position; //!< in symbols, and rising
        std::complex<double> value;
        double variance; //!< of each real part
    };

    //! \param parts 2 for complex values, and 1 for real ones
    explicit smoother(int parts) : d_parts(parts) {}

    //! Replaces each reading by the best estimate at its position.
    void smooth(std::vector<reading>& readings);

    static constexpr size_t paces = 16;

private:
    size_t best_pace(const std::vector<reading>& readings);

    int d_parts;
    std::array<double, paces> d_past_scores{};
};

} // namespace gr::dbicm
