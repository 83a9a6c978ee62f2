// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

namespace gr::dbicm
{
namespace
{

// Enough known symbols that the taps' own noise costs about 0.01 dB.
constexpr double memory_symbols = 2000;
// An error that changes by this factor means another channel.
constexpr double jump = 1.4;

} // namespace

bool equaliser::fits(const sample* symbols, const std::vector<known_symbol>& known) const
{
    double error = 0;
    for (const auto& [position, value] : known) {
        sample estimate;
        apply(symbols + position, 1, &estimate);
        error += std::norm(estimate * static_cast<float>(1 - d_error) - value) / known.size();
    }
    return error < jump * d_error && jump * error > d_error;
}

void equaliser::train(const sample* symbols, const std::vector<known_symbol>& known)
{
    const double kept = memory_symbols / (memory_symbols + known.size());
    d_count = kept * d_count + known.size();

    for (size_t row = 0; row < size; ++row)
        for (size_t column = 0; column <= size; ++column) {
            sample sum = 0;
            for (const auto& [position, value] : known) {
                const sample* inputs = symbols + position - reach;
                sum += correlate(column < size ? inputs[column] : value, inputs[row]);
            }
            d_equations[row][column] = kept * d_equations[row][column] + std::complex<double>(sum);
        }
    solve();
}

void equaliser::solve()
{
    // Positive definite, so Gauss and Jordan need no pivoting.
    equations rows = d_equations;
    for (size_t i = 0; i < size; ++i)
        rows[i][i] += 1e-6 * d_count;
    for (size_t i = 0; i < size; ++i)
        for (size_t row = 0; row < size; ++row) {
            const auto factor = rows[row][i] / rows[i][i];
            for (size_t column = i; row != i && column <= size; ++column)
                rows[row][column] -= factor * rows[i][column];
        }
    double explained = 0;
    for (size_t i = 0; i < size; ++i) {
        const auto tap = rows[i][size] / rows[i][i];
        explained += std::real(tap * std::conj(d_equations[i][size]));
        d_taps[i] = sample(tap);
    }
    d_error = std::clamp((d_count - explained) / (d_count - size), 1e-6, 0.9);
    for (sample& tap : d_taps)
        tap /= static_cast<float>(1 - d_error);
}

void equaliser::apply(const sample* symbols, size_t count, sample* __restrict output) const
{
    std::fill_n(output, count, 0);
    for (size_t tap = 0; tap < size; ++tap) {
        const sample weight = std::conj(d_taps[tap]);
        const sample* inputs = symbols + tap - reach;
        for (size_t i = 0; i < count; ++i)
            output[i] += correlate(inputs[i], weight);
    }
}

} // namespace gr::dbicm
