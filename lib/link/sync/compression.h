// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end_tables.h"
#include "gain_tracker.h"
#include "kernels/symbols.h"
#include "link/gain_curve.h"

namespace gr::dbicm
{

/*!
 * Estimates the AM/AM and AM/PM curve of the transmitter's limiter and amplifier.
 *
 * All pilots have one radius, but the neighbouring symbols move the envelope around each of them.
 * So it rebuilds that envelope, and regresses the pilots' errors on a few shapes of distortion. A
 * limiter takes more from the outer points than pilots can show. The deficit in the data's power
 * gives that part.
 *
 * Input: a subframe at unit gain. Output: a gain curve, which the demapper applies to its points.
 */
class compression_estimator
{
public:
    void learn(const front_end_tables& tables,
               size_t scheme,
               const tracked_subframe& subframe,
               const kernels::symbol_sums& sums);

    //! Flat until the compression stands out of the noise, so that a linear radio pays nothing.
    const gain_curve& curve() const { return d_curve; }

    //! The power of the data, where the pilots' is 1.
    float data_power() const { return (1 - d_shrinkage) * (1 - d_shrinkage); }

    //! Adds what the data suffers from distortion, beyond the pilots.
    void add_distortion(std::vector<float>& noise_powers) const;

    //! The regressors: the pilot itself, the ISI from its neighbours, and the shapes of distortion.
    static constexpr size_t shapes = 2, regressors = 2 + shapes;

    //! The normal equations: the regressors' correlations, and in the last row those with the
    //! error.
    using products = std::array<std::array<std::complex<double>, regressors>, regressors + 1>;

private:
    void draw_curve(const front_end_tables& tables, size_t scheme);

    products d_sums{};
    std::array<std::complex<double>, regressors> d_weights{};
    double d_deficit = 0, d_deficit_weight = 0; //!< of the data's power, and 1 over its variance
    double d_settled_pilots = 0; //!< since the start, or since the data's power last changed
    gain_curve d_curve;
    float d_shrinkage = 0; //!< of the data's amplitude
};

} // namespace gr::dbicm
