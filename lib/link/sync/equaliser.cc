// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

#include <algorithm>
#include <numeric>

namespace gr::dbicm
{
namespace
{

// A finer correction of the timing, in symbols, would gain nothing.
constexpr double delay_step = 1.0 / 256;
// Beyond this the equaliser would invert nulls that are only errors of the estimate.
constexpr double highest_snr = 1e4;

// A tap with less of the energy spreads no click that would matter.
constexpr float least_spread = 0.01f;

float limited(double noise_to_signal)
{
    return static_cast<float>(std::clamp(noise_to_signal, 1 / highest_snr, highest_snr));
}

//! A notched bin still holds some of the interferer, which counts as noise. In the roll-off, where
//! two bins fold into one, the cleaner of them then gets more weight.
float trust_in(sample channel, float passed, float noise)
{
    return noise / (noise + (1 - passed) * power(channel));
}

} // namespace

equaliser::equaliser(const complex_vector& channel,
                     double noise_to_signal,
                     const notch_filter& notches,
                     const bin_values& total_snr)
    : d_weights(channel.size())
{
    design(channel, noise_to_signal, notches.gains(channel.size()), total_snr);
}

DBICM_WIDE_LOOPS bin_values equaliser::folded_snr(const complex_vector& channel,
                                                  double noise_to_signal,
                                                  const notch_filter& notches)
{
    bin_values passed = notches.gains(channel.size()), snr(channel.size() / 2);
    passed.resize(channel.size(), 1);
    const float noise = limited(noise_to_signal);
    for (const size_t half : {size_t{0}, snr.size()})
        for (size_t bin = 0; bin < snr.size(); ++bin) {
            const sample own = channel[half + bin];
            snr[bin] +=
                power(own) * passed[half + bin] * trust_in(own, passed[half + bin], noise) / noise;
        }
    return snr;
}

DBICM_WIDE_LOOPS std::pair<double, double> equaliser::performance(const bin_values& total_snr)
{
    float gain = 0, squared_gain = 0, noise = 0;
    for (const float snr : total_snr) {
        const float own = snr / (snr + 1);
        gain += own;
        squared_gain += own * own;
        noise += own / (snr + 1);
    }
    const double scale = total_snr.size() / (double{gain} * gain);
    return {noise * scale, std::max(squared_gain * scale - 1, 0.0)};
}

DBICM_WIDE_LOOPS void equaliser::design(const complex_vector& channel,
                                        double noise_to_signal,
                                        bin_values passed,
                                        const bin_values& total_snr)
{
    const size_t folded = channel.size() / 2;
    const float noise = limited(noise_to_signal);
    const float* joint = total_snr.empty() ? nullptr : total_snr.data();
    passed.resize(channel.size(), 1);
    float gain = 0, squared_gain = 0, noise_gain = 0;
    for (size_t low = 0, high = folded; low < folded; ++low, ++high) {
        const auto trust = [&](size_t bin) { return trust_in(channel[bin], passed[bin], noise); };
        const float received = power(channel[low]) * passed[low] * trust(low) +
                               power(channel[high]) * passed[high] * trust(high);
        const float scale = 1 / ((joint ? joint[low] * noise : received) + noise);
        d_weights[low] = std::conj(channel[low]) * (scale * trust(low));
        d_weights[high] = std::conj(channel[high]) * (scale * trust(high));
        gain += received * scale;
        squared_gain += received * scale * received * scale;
        noise_gain += received * scale * scale;
    }
    d_weight = gain / folded * noise;
    d_noise_gain = noise_gain * folded / (gain * gain);
    d_interference = std::max(squared_gain * folded / (gain * gain) - 1, 0.0f);
    for (sample& weight : d_weights)
        weight *= 0.5f / gain; // which also scales the FFTs
}

complex_vector equaliser::apply_to_spectrum(const complex_vector& spectrum) const
{
    complex_vector folded(spectrum.size() / 2);
    kernels::multiply_and_fold(spectrum.data(), d_weights.data(), folded.data(), folded.size());
    return inverse_fft(folded);
}

complex_vector equaliser::apply(const complex_vector& oversampled, double delay, double drift) const
{
    const size_t size = d_weights.size(), hop = size / 2 - 2 * reach;
    const size_t count = oversampled.size() / 2 - reach;
    complex_vector symbols, weights = d_weights, last_window;
    complex_vector spectrum(size), folded(size / 2), equalised(size / 2);
    symbols.reserve(count);
    double moved_by = 0;
    for (size_t first = 0; first < count; first += hop) {
        const double wanted = delay + drift * (first + hop / 2);
        if (std::abs(wanted - moved_by) > delay_step)
            advance_spectrum(weights, wanted - std::exchange(moved_by, wanted));
        const sample* window = &oversampled[2 * first];
        if (2 * first + size > oversampled.size()) {
            last_window.assign(oversampled.begin() + 2 * first, oversampled.end());
            last_window.resize(size);
            window = last_window.data();
        }
        fft(window, spectrum);
        kernels::multiply_and_fold(spectrum.data(), weights.data(), folded.data(), folded.size());
        inverse_fft(folded, equalised);
        const auto kept = equalised.begin() + reach;
        symbols.insert(symbols.end(), kept, kept + std::min(hop, count - first));
    }
    return symbols;
}

//! Their shares, for the input from reach / 2 symbols before the output to as many after.
std::array<float, equaliser::reach> equaliser::tap_energies() const
{
    const complex_vector taps = inverse_fft(d_weights);
    const float total = energy(taps.data(), taps.size());
    std::array<float, reach> shares;
    for (size_t i = 0; i < reach; ++i) {
        const size_t tap = taps.size() + reach - 2 * i;
        shares[i] = (power(taps[tap % taps.size()]) + power(taps[(tap - 1) % taps.size()])) / total;
    }
    return shares;
}

std::vector<float> equaliser::noise_spread(double delay) const
{
    const auto energies = tap_energies();
    std::vector<float> shares(2 * reach);
    const auto first = static_cast<size_t>(std::clamp<double>(reach / 2 + delay + 0.5, 0, reach));
    for (size_t i = 0; i < reach; ++i)
        shares[first + i] = energies[i] > least_spread ? energies[i] : 0;
    return shares;
}

std::vector<float> equaliser::blanked_share(const std::vector<symbol_span>& blanked,
                                            size_t symbols,
                                            double delay) const
{
    std::vector<float> shares(symbols);
    if (blanked.empty())
        return shares;
    constexpr ptrdiff_t span = reach / 2;
    const auto energies = tap_energies();
    std::array<float, 2 * span + 1> before{};
    std::partial_sum(energies.begin(), energies.end(), before.begin() + 1);
    const auto share_before = [&](ptrdiff_t distance) {
        return before[std::clamp<ptrdiff_t>(distance + span, 0, 2 * span)];
    };
    for (const symbol_span& gap : blanked) {
        const ptrdiff_t origin = reach + std::lround(delay);
        const ptrdiff_t first = gap.first - origin, end = gap.end - origin;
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
