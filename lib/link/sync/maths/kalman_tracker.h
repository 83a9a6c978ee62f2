// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::dbicm
{

//! A Kalman filter of a value, its rate and its acceleration: a clock's time, or a frequency.
class kalman_tracker
{
public:
    struct variances {
        double value, rate, acceleration = 0;
    };

    kalman_tracker(double value, double rate, variances initial) : value(value), rate(rate)
    {
        add(initial, 1);
    }

    double at(double symbols) const
    {
        return value + symbols * (rate + symbols * acceleration / 2);
    }
    double rate_at(double symbols) const { return rate + symbols * acceleration; }
    double variance_at(double symbols) const
    {
        return dot(reach(symbols), covariance_with(symbols));
    }

    //! Takes in a measurement that was made so many symbols ahead.
    void update(double symbols, double measured, double variance)
    {
        const double innovation = measured - at(symbols);
        // Widen the covariance until the innovation is no more than three standard deviations.
        constexpr double most_variances = 3 * 3;
        if (const double factor =
                (innovation * innovation / most_variances - variance) / variance_at(symbols);
            factor > 1)
            for (column& row : d_covariance)
                for (double& entry : row)
                    entry *= factor;
        const double total = variance_at(symbols) + variance;
        const column with = covariance_with(symbols);
        value += with[0] / total * innovation;
        rate += with[1] / total * innovation;
        acceleration += with[2] / total * innovation;
        for (size_t i = 0; i < with.size(); ++i)
            for (size_t j = 0; j < with.size(); ++j)
                d_covariance[i][j] -= with[i] * with[j] / total;
    }

    //! \param wander the process noise: the variance that each state gains in one symbol
    void advance(double symbols, variances wander)
    {
        value = at(symbols);
        rate = rate_at(symbols);
        const auto moved = [&](const column& x) {
            return column{dot(reach(symbols), x), x[1] + symbols * x[2], x[2]};
        };
        const column a = moved(d_covariance[0]), b = moved(d_covariance[1]),
                     c = moved(d_covariance[2]);
        for (size_t i = 0; i < a.size(); ++i)
            d_covariance[i] = moved({a[i], b[i], c[i]});
        add(wander, symbols);
    }

    double value, rate, acceleration = 0;

private:
    using column = std::array<double, 3>;

    static column reach(double symbols) { return {1, symbols, symbols * symbols / 2}; }
    static double dot(const column& a, const column& b)
    {
        return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }

    column covariance_with(double symbols) const
    {
        const column to = reach(symbols);
        return {dot(d_covariance[0], to), dot(d_covariance[1], to), dot(d_covariance[2], to)};
    }

    void add(variances more, double times)
    {
        d_covariance[0][0] += more.value * times;
        d_covariance[1][1] += more.rate * times;
        d_covariance[2][2] += more.acceleration * times;
    }

    std::array<column, 3> d_covariance{};
};

} // namespace gr::dbicm
