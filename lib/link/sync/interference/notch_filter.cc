// SPDX-License-Identifier: GPL-3.0-or-later
#include "notch_filter.h"

#include <cmath>
#include <numeric>

namespace gr::dbicm
{
namespace
{

// Wherever the signal lies in the searched range, most bins within this of the centre are its own.
constexpr double inner_band = 0.4, signal_band = 0.6;
// The widths that an interferer is looked for at, in symbol rates. A wide one may be weak.
constexpr double widths[] = {0.0015, 0.0075, 0.03};
// Chance passes this once in three million tries.
constexpr double deviations = 5;
// The least excess that is believed, with a model of the multipath and without one.
constexpr float least_excess = 1.5f, least_blind_excess = 4;
// A notch ends where the excess falls below this.
constexpr float skirt = 1.25f;
// Below this excess a noisy gain costs more than a blurred one, so the spectrum is then smoothed
// over so many independent measurements.
constexpr float strong_excess = 8;
constexpr double steady_measurements = 25;

//! The mean of the bins within this width, in symbol rates, around each.
bin_values smoothed(const bin_values& values, double width)
{
    const size_t size = values.size(), reach = std::min<size_t>(width * size / 4, size / 8);
    if (reach == 0)
        return values;
    bin_values means(size);
    double sum = std::accumulate(values.end() - reach - 1, values.end(), 0.0) +
                 std::accumulate(values.begin(), values.begin() + reach, 0.0);
    const double share = 1.0 / (2 * reach + 1);
    for (size_t i = 0; i < size; ++i) {
        sum += double{values[(i + reach) & (size - 1)]} - values[(i - reach - 1) & (size - 1)];
        means[i] = std::max(static_cast<float>(sum * share), 0.0f); // despite rounding
    }
    return means;
}

//! The chi-squared threshold for a mean of so many powers, by Wilson and Hilferty's approximation.
float chance_excess(double measurements)
{
    measurements = std::max(measurements, 1.0);
    return static_cast<float>(
        std::pow(1 - 1 / (9 * measurements) + deviations / (3 * std::sqrt(measurements)), 3));
}

bin_values inner_bins(const bin_values& values)
{
    const auto reach = static_cast<ptrdiff_t>(inner_band * values.size() / 2);
    bin_values inner(values.begin(), values.begin() + reach);
    inner.insert(inner.end(), values.end() - reach, values.end());
    return inner;
}

//! Marks the runs of excess that hold a bin whose evidence passes the threshold.
bool mark(const bin_values& excess,
          const bin_values& evidence,
          float threshold,
          std::vector<bool>& marks)
{
    const size_t last = excess.size() - 1;
    bool any = false;
    for (size_t seed = 0; seed <= last; ++seed) {
        if (!(evidence[seed] > threshold) || marks[seed])
            continue;
        any = marks[seed] = true;
        for (const size_t step : {size_t{1}, last})
            for (size_t i = (seed + step) & last; !marks[i] && excess[i] > skirt;
                 i = (i + step) & last)
                marks[i] = true;
    }
    return any;
}

} // namespace

bin_values power_spectrum(const sample* oversampled, size_t count, size_t bins)
{
    const size_t length = std::min(count, bins);
    complex_vector piece(bins), spectrum(bins);
    std::fill_n(piece.begin(), length, 1);
    rotate(piece.data(), length, 0.25 / length, 0.5 / length);
    bin_values taper(length), powers(bins);
    for (size_t i = 0; i < length; ++i)
        taper[i] = piece[i].imag() * piece[i].imag();
    const size_t hops = (2 * (count - length) + bins - 1) / bins; // they overlap by half or more
    for (size_t hop = 0; hop <= hops; ++hop) {
        const sample* first = oversampled + (hops ? (count - length) * hop / hops : 0);
        kernels::multiply(first, taper.data(), piece.data(), length);
        fft(piece.data(), spectrum);
        kernels::add_powers(spectrum.data(), powers.data(), bins);
    }
    return powers;
}

notch_filter::notch_filter(const bin_values& spectrum,
                           const bin_values& expected,
                           double symbols,
                           double period)
{
    const size_t size = spectrum.size();
    const bin_values shape = expected.empty() ? bin_values(size, 1) : expected;
    bin_values excess(size), evidence(size);
    for (size_t bin = 0; bin < size; ++bin)
        excess[bin] = spectrum[bin] / shape[bin];
    const double steady_width = steady_measurements / symbols;
    const float scale = quantile(inner_bins(smoothed(excess, steady_width)), 0.5);
    if (!(scale > 0))
        return;
    // Where little is expected, a small fault of the model would pass for an interferer.
    const float typical = quantile(inner_bins(shape), 0.5);
    for (size_t bin = 0; bin < size; ++bin) {
        excess[bin] /= scale;
        evidence[bin] = excess[bin] * std::min(shape[bin] / typical, 1.0f);
    }

    std::vector<bool> marks(size);
    bin_values rest = excess;
    bool any = false;
    for (const double width : widths) {
        const double measurements = std::max(width, 2.0 / size) * std::min(symbols, period);
        const float threshold = std::max(chance_excess(measurements),
                                         expected.empty() ? least_blind_excess : least_excess);
        const bin_values seeds = smoothed(evidence, width);
        if (!(seeds[index_of_largest(seeds.data(), size)] > threshold) ||
            !mark(smoothed(rest, width), seeds, threshold, marks))
            continue;
        any = true;
        for (size_t bin = 0; bin < size; ++bin) // so that a wider look does not blur its edges
            if (marks[bin])
                rest[bin] = evidence[bin] = 1;
    }
    if (!any)
        return;

    const bin_values sharp = smoothed(excess, widths[0] / 2);
    for (float& value : excess)
        value = std::min(value, strong_excess);
    const bin_values steady = smoothed(excess, steady_width);
    d_gains.assign(size, 1);
    for (size_t bin = 0; bin < size; ++bin)
        if (marks[bin])
            d_gains[bin] =
                1 / std::max(sharp[bin] > strong_excess ? sharp[bin]
                                                        : std::min(steady[bin], 2 * sharp[bin]),
                             1.0f);
}

bool notch_filter::cuts_signal() const
{
    for (size_t bin = 0; bin < d_gains.size(); ++bin)
        if (d_gains[bin] < 1 && 2 * std::abs(bin_frequency(bin, d_gains.size())) < signal_band)
            return true;
    return false;
}

std::vector<notch_filter::notch> notch_filter::notches() const
{
    std::vector<notch> found;
    const size_t bins = d_gains.size();
    for (size_t i = 0; i < bins; ++i) {
        const size_t bin = (i + bins / 2) % bins; // from the lowest frequency up
        const double low = 2 * bin_frequency(bin, bins) - 1.0 / bins, high = low + 2.0 / bins;
        if (d_gains[bin] >= 1)
            continue;
        if (found.empty() || d_gains[(bin + bins - 1) % bins] >= 1)
            found.push_back({low, high, 1});
        found.back() = {found.back().low, high, std::min(found.back().least_gain, d_gains[bin])};
    }
    return found;
}

void notch_filter::apply(complex_vector& oversampled, size_t margin) const
{
    const size_t count = oversampled.size(), bins = d_gains.size();
    for (size_t i = 0; i < margin; ++i) {
        const float fade = (1 - phasor((i + 0.5) / margin / 2).real()) / 2;
        oversampled[i] *= fade;
        oversampled[count - 1 - i] *= fade;
    }
    oversampled.resize(fft_size_for(std::max(count, bins)));
    complex_vector spectrum = fft(oversampled);
    const size_t finer = spectrum.size() / bins;
    for (size_t bin = 0; bin < bins; ++bin) {
        const float gain = d_gains[bin] / spectrum.size();
        const float step = (d_gains[(bin + 1) % bins] / spectrum.size() - gain) / finer;
        for (size_t i = 0; i < finer; ++i)
            spectrum[bin * finer + i] *= gain + step * i;
    }
    oversampled = inverse_fft(spectrum);
    oversampled.resize(count);
}

bin_values notch_filter::gains(size_t bins) const
{
    if (is_open())
        return {};
    const bin_values blurred = smoothed(d_gains, 2.0 / bins);
    bin_values coarse(bins);
    for (size_t bin = 0; bin < bins; ++bin)
        coarse[bin] = std::clamp(blurred[bin * d_gains.size() / bins], 0.0f, 1.0f);
    return coarse;
}

} // namespace gr::dbicm
