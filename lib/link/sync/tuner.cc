// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuner.h"

namespace gr::dbicm
{
namespace
{

// The largest I or Q that is kept, after scaling. Beyond it, fourth powers would overflow.
constexpr float largest_part = 1e7f;
constexpr size_t piece_symbols = 64;
// The mean of N random symbols has 1 / N of their power. A first guess of DC must have so much
// more.
constexpr double significant_dc = 4;

} // namespace

tuner::tuner(raw_samples raw, double samples_per_symbol, double start, size_t symbols)
    : d_samples_per_symbol(samples_per_symbol)
{
    take_level(raw, start, symbols);
}

DBICM_WIDE_LOOPS void tuner::take_level(raw_samples raw, double start, size_t symbols)
{
    const size_t first = raw.until(start).count;
    const size_t count = raw.until(start + symbols * d_samples_per_symbol).count - first;
    std::complex<double> sum = 0;
    double total_power = 0;
    for (size_t i = first; i < first + count; ++i) {
        const auto finite = [](float part) { return std::abs(part) < INFINITY ? part : 0; };
        const std::complex<double> value(finite(raw.values[i].real()),
                                         finite(raw.values[i].imag()));
        sum += value;
        total_power += power(value);
    }
    if (total_power == 0)
        return;
    const std::complex<double> mean = sum / static_cast<double>(count);
    const double variance = std::max(total_power / count - power(mean), 1e-12 * power(mean));
    d_scale = static_cast<float>(std::clamp(1 / std::sqrt(variance), 1e-37, 1e37));
    if (power(mean) * symbols > significant_dc * variance)
        d_first_dc = sample(mean * double{d_scale});
}

DBICM_WIDE_LOOPS complex_vector tuner::scaled(raw_samples raw,
                                              ptrdiff_t first,
                                              size_t count,
                                              sample image) const
{
    complex_vector values(count);
    const sample dc = d_first_dc + d_dc.value();
    const float scale = d_scale, sign = mirrored ? -1 : 1;
    // The value less `image` times its conjugate, as a matrix.
    const float ii = 1 - image.real(), iq = -image.imag();
    const float qi = -sign * image.imag(), qq = sign * (1 + image.real());
    const ptrdiff_t end = std::min<ptrdiff_t>(count, raw.count - first);
    for (ptrdiff_t k = std::max<ptrdiff_t>(0, -first); k < end; ++k) {
        const auto limited = [&](float part) {
            return std::abs(part * scale) < largest_part ? part * scale : 0; // also for NaN
        };
        const float i = limited(raw.values[first + k].real()) - dc.real();
        const float q = limited(raw.values[first + k].imag()) - dc.imag();
        values[k] = {ii * i + iq * q, qi * i + qq * q};
    }
    return values;
}

DBICM_WIDE_LOOPS void tuner::learn(raw_samples raw, double start, size_t symbols, bool circular)
{
    const auto length = static_cast<size_t>(piece_symbols * d_samples_per_symbol);
    const size_t first = raw.until(start).count;
    const size_t pieces =
        (raw.until(start + symbols * d_samples_per_symbol).count - first) / length;
    if (pieces == 0)
        return;
    const complex_vector values = scaled(raw, first, pieces * length, 0);
    complex_vector means(pieces);
    std::vector<float> powers(pieces);
    std::complex<double> image = 0;
    for (size_t p = 0; p < pieces; ++p) {
        float i = 0, q = 0, ii = 0, qq = 0, iq = 0;
        for (size_t k = p * length; k < (p + 1) * length; ++k) {
            const float real = values[k].real(), imag = values[k].imag();
            i += real;
            q += imag;
            ii += real * real;
            qq += imag * imag;
            iq += real * imag;
        }
        means[p] = sample(i, q) / static_cast<float>(length);
        powers[p] = (ii + qq) / length + 1e-20f;
        image += sample((ii - qq) / 2, iq) / (powers[p] * length * pieces);
    }
    // Loud pieces count for less, so that a burst of noise does not bias the estimate.
    const float typical = quantile(powers, 0.5);
    std::complex<double> sum = 0;
    double weight = 0;
    for (size_t p = 0; p < pieces; ++p) {
        sum += means[p] / std::max(powers[p], typical);
        weight += 1 / std::max(powers[p], typical);
    }
    const auto unmirrored = [&](std::complex<double> z) { return mirrored ? std::conj(z) : z; };
    // From here on one estimate holds all of DC, the first guess included.
    const sample dc = std::exchange(d_first_dc, 0) + d_dc.value();
    d_dc.add(std::complex<double>(dc) + unmirrored(sum / weight), 1 / (weight * piece_symbols));
    if (circular)
        d_image.add(unmirrored(image), 0.5 / (pieces * piece_symbols));
}

complex_vector tuner::oversample(raw_samples raw,
                                 const kernels::filter_bank& filter,
                                 double start,
                                 double period,
                                 chirp offset,
                                 size_t symbols) const
{
    const auto first = static_cast<ptrdiff_t>(std::floor(start));
    const auto count = static_cast<size_t>(symbols * period) + filter.taps + 2;
    complex_vector values = scaled(raw, first + 1 - filter.taps / 2, count, d_image.value());
    const double symbol = d_samples_per_symbol;
    if (offset.frequency != 0 || offset.drift != 0)
        rotate(
            values.data(),
            count,
            {-offset.at(filter.taps / -2.0 / symbol) / symbol, -offset.drift / (symbol * symbol)});
    complex_vector output(2 * symbols);
    kernels::resample(filter, values.data(), start - first, period / 2, output.data(), 2 * symbols);
    return output;
}

} // namespace gr::dbicm
