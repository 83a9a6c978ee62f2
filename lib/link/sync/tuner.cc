// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuner.h"

namespace gr::dbicm
{
namespace
{

constexpr size_t piece_symbols = 64;
// The mean of N random symbols has 1 / N of their power. A first guess of DC must have so much
// more.
constexpr double significant_dc = 4;
// It resamples so many outputs at a time, whose inputs then stay in the first cache.
constexpr size_t outputs_at_once = 1984;

} // namespace

tuner::tuner(raw_samples raw, double samples_per_symbol, double start, size_t symbols)
    : d_samples_per_symbol(samples_per_symbol)
{
    take_level(raw, start, symbols);
}

void tuner::take_level(raw_samples raw, double start, size_t symbols)
{
    const size_t first = raw.until(start).count;
    const size_t count = raw.until(start + symbols * d_samples_per_symbol).count - first;
    const float largest = kernels::largest_magnitude(raw.values + first, count);
    if (largest == 0 || !std::isfinite(largest))
        return;
    const auto usable = [](double scale) {
        return static_cast<float>(std::clamp(scale, 1e-37, 1e37));
    };
    kernels::input_scaling rough{usable(1.0 / largest), 0};
    double variance = 0;
    // Under a strong DC, floats lose the variance. A second pass then takes it without the DC.
    for (int pass = 0; pass < 2 && variance <= power(rough.dc); ++pass) {
        const auto sums = kernels::sum_parts(raw.values + first, count, rough);
        const sample mean = sample(sums.i, sums.q) / static_cast<float>(count);
        variance = (sums.ii + sums.qq) / count - power(mean);
        rough.dc += mean;
    }
    variance = std::max(variance, 1e-12 * power(rough.dc));
    d_scale = usable(rough.scale / std::sqrt(variance));
    if (power(rough.dc) * symbols > significant_dc * variance)
        d_first_dc = rough.dc * (d_scale / rough.scale);
}

void tuner::tune(raw_samples raw,
                 ptrdiff_t first,
                 sample image,
                 kernels::oscillator mixer,
                 sample* values,
                 ptrdiff_t count) const
{
    const ptrdiff_t begin = std::clamp<ptrdiff_t>(-first, 0, count);
    const ptrdiff_t end = std::clamp<ptrdiff_t>(raw.count - first, begin, count);
    std::fill(values, values + begin, 0);
    std::fill(values + end, values + count, 0);
    if (begin == end)
        return;
    kernels::tune(raw.values + first + begin,
                  end - begin,
                  scaling(),
                  kernels::iq_matrix::without(image, mirrored ? -1 : 1),
                  mixer.from(begin),
                  &values[begin]);
}

complex_vector tuner::scaled(raw_samples raw, ptrdiff_t first, size_t count) const
{
    complex_vector values(count);
    tune(raw, first, 0, {}, values.data(), count);
    return values;
}

void tuner::learn(raw_samples raw, double start, size_t symbols, bool circular)
{
    const auto length = static_cast<size_t>(piece_symbols * d_samples_per_symbol);
    const size_t first = raw.until(start).count;
    const size_t pieces =
        (raw.until(start + symbols * d_samples_per_symbol).count - first) / length;
    if (pieces == 0)
        return;
    complex_vector means(pieces);
    std::vector<float> powers(pieces);
    std::complex<double> image = 0;
    for (size_t p = 0; p < pieces; ++p) {
        const auto [i, q, ii, qq, iq] =
            kernels::sum_parts(raw.values + first + p * length, length, scaling());
        means[p] = sample(i, q) / static_cast<float>(length);
        powers[p] = (ii + qq) / length + 1e-20f;
        image += sample((ii - qq) / 2, iq) * (1 / (powers[p] * length * pieces));
    }
    // Loud pieces count for less, so that a burst of noise does not bias the estimate.
    const float typical = quantile(powers, 0.5);
    std::complex<double> sum = 0;
    double weight = 0;
    for (size_t p = 0; p < pieces; ++p) {
        sum += means[p] / std::max(powers[p], typical);
        weight += 1 / std::max(powers[p], typical);
    }
    // From here on one estimate holds all of DC, the first guess included.
    const sample dc = std::exchange(d_first_dc, 0) + d_dc.value();
    d_dc.add(std::complex<double>(dc) + sum / weight, 1 / (weight * piece_symbols));
    if (circular)
        d_image.add(image, 0.5 / (pieces * piece_symbols));
}

complex_vector tuner::oversample(raw_samples raw,
                                 const kernels::filter_bank& filter,
                                 double start,
                                 double period,
                                 chirp offset,
                                 size_t symbols,
                                 complex_vector output) const
{
    const auto first =
        static_cast<ptrdiff_t>(std::floor(start)) + 1 - static_cast<ptrdiff_t>(filter.taps / 2);
    const double symbol = d_samples_per_symbol, step = period / 2;
    const kernels::oscillator mixer{
        0, -offset.at(filter.taps / -2.0 / symbol) / symbol, -offset.drift / (symbol * symbol)};
    if (output.size() != 2 * symbols) // a resize is slower, since it fills one value at a time
        output = complex_vector(2 * symbols);
    const auto inputs_for = [&](size_t count) {
        return static_cast<size_t>(count * step) + filter.taps + 2;
    };
    const unset_samples tuned(inputs_for(std::min(outputs_at_once, output.size())));
    for (size_t done = 0; done < output.size(); done += outputs_at_once) {
        const size_t count = std::min(outputs_at_once, output.size() - done);
        const double time = start - std::floor(start) + done * step;
        const auto skipped = static_cast<ptrdiff_t>(time);
        tune(raw,
             first + skipped,
             d_image.value(),
             mixer.from(skipped),
             tuned.data(),
             inputs_for(count));
        kernels::resample(filter, tuned.data(), time - skipped, step, &output[done], count);
    }
    return output;
}

} // namespace gr::dbicm
