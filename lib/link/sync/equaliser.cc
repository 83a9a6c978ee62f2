// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

#include <algorithm>

namespace gr::dbicm
{
namespace
{

// A finer correction of the timing, in symbols, would gain nothing.
constexpr double delay_step = 1.0 / 256;
// Beyond this the equaliser would invert nulls that are only errors of the estimate.
constexpr double highest_snr = 1e4;

} // namespace

equaliser::equaliser(const complex_vector& channel,
                     double noise_to_signal,
                     const notch_filter& notches)
    : d_weights(channel.size())
{
    design(channel, noise_to_signal, notches.gains(channel.size()));
}

DBICM_WIDE_LOOPS void
equaliser::design(const complex_vector& channel, double noise_to_signal, bin_values passed)
{
    const size_t folded = channel.size() / 2;
    const auto noise =
        static_cast<float>(std::clamp(noise_to_signal, 1 / highest_snr, highest_snr));
    passed.resize(channel.size(), 1);
    float gain = 0, squared_gain = 0, noise_gain = 0;
    for (size_t low = 0, high = folded; low < folded; ++low, ++high) {
        // A notched bin still holds some of the interferer, which counts as noise. In the roll-off,
        // where two bins fold into one, the cleaner of them then gets more weight.
        const auto trust = [&](size_t bin) {
            return noise / (noise + (1 - passed[bin]) * power(channel[bin]));
        };
        const float received = power(channel[low]) * passed[low] * trust(low) +
                               power(channel[high]) * passed[high] * trust(high);
        const float scale = 1 / (received + noise);
        d_weights[low] = std::conj(channel[low]) * (scale * trust(low));
        d_weights[high] = std::conj(channel[high]) * (scale * trust(high));
        gain += received * scale;
        squared_gain += received * scale * received * scale;
        noise_gain += received * scale * scale;
    }
    d_noise_gain = noise_gain * folded / (gain * gain);
    d_interference = std::max(squared_gain * folded / (gain * gain) - 1, 0.0f);
    for (sample& weight : d_weights)
        weight *= 0.5f / gain; // which also scales the FFTs
}

DBICM_WIDE_LOOPS complex_vector equaliser::apply_to_spectrum(const complex_vector& spectrum) const
{
    complex_vector folded(spectrum.size() / 2);
    for (size_t bin = 0, count = folded.size(); bin < count; ++bin)
        folded[bin] =
            spectrum[bin] * d_weights[bin] + spectrum[bin + count] * d_weights[bin + count];
    return inverse_fft(folded);
}

complex_vector equaliser::apply(const complex_vector& oversampled, double delay, double drift) const
{
    const size_t size = d_weights.size(), hop = size / 2 - 2 * reach;
    complex_vector symbols(oversampled.size() / 2 - reach), window(size), spectrum;
    equaliser moved = *this;
    double moved_by = 0;
    for (size_t first = 0; first < symbols.size(); first += hop) {
        const double wanted = delay + drift * (first + hop / 2);
        if (std::abs(wanted - moved_by) > delay_step)
            advance_spectrum(moved.d_weights, wanted - std::exchange(moved_by, wanted));
        const size_t count = std::min(size, oversampled.size() - 2 * first);
        std::fill(std::copy_n(&oversampled[2 * first], count, window.begin()), window.end(), 0);
        fft(window, spectrum);
        const complex_vector equalised = moved.apply_to_spectrum(spectrum);
        std::copy_n(&equalised[reach], std::min(hop, symbols.size() - first), &symbols[first]);
    }
    return symbols;
}

std::vector<float> equaliser::blanked_share(const std::vector<symbol_span>& blanked,
                                            size_t symbols) const
{
    std::vector<float> shares(symbols);
    if (blanked.empty())
        return shares;
    constexpr ptrdiff_t span = reach / 2;
    const complex_vector taps = inverse_fft(d_weights);
    const float total = energy(taps.data(), taps.size());
    // The taps' cumulative energy, over the input from `span` symbols before the output to as many
    // after.
    std::array<float, 2 * span + 1> before{};
    for (ptrdiff_t i = 0; i < 2 * span; ++i) {
        const size_t tap = taps.size() + 2 * (span - i);
        before[i + 1] =
            before[i] +
            (power(taps[tap % taps.size()]) + power(taps[(tap - 1) % taps.size()])) / total;
    }
    const auto share_before = [&](ptrdiff_t distance) {
        return before[std::clamp<ptrdiff_t>(distance + span, 0, 2 * span)];
    };
    for (const symbol_span& gap : blanked) {
        const ptrdiff_t first = gap.first - reach, end = gap.end - reach;
        const ptrdiff_t last = std::min<ptrdiff_t>(end + span, symbols);
        for (ptrdiff_t k = std::max<ptrdiff_t>(first - span, 0); k < last; ++k)
            shares[k] += share_before(end - k) - share_before(first - k);
    }
    return shares;
}

void advance_spectrum(complex_vector& spectrum, double symbols)
{
    const size_t half = spectrum.size() / 2;
    rotate(spectrum.data(), half, 0, symbols / half);
    rotate(spectrum.data() + half, half, -symbols, symbols / half);
}

} // namespace gr::dbicm
