// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_estimator.h"

#include "equaliser.h"

namespace gr::dbicm
{
namespace
{

constexpr ptrdiff_t size = 512; // of the FFT, in oversampled values
constexpr ptrdiff_t origin = 2 * channel_estimator::before;
// The pulse is cut off, so even a perfect signal does not fit better than this.
constexpr double least_noise_to_signal = 2e-5;
// The matched filter needs so many more samples than the last one that counts.
constexpr ptrdiff_t filter_tail = 8;
// A sample counts only if the known symbols put this share of a pulse's energy into it.
constexpr float least_known_share = 0.02f;
// With less weight in samples, or less known energy, the fit would have too few degrees of freedom.
constexpr float least_weight = 16, least_known_energy = 4;
constexpr float fitted_parameters = 5; // a complex gain, a complex slope and a delay
// Added to the slope's normal equation, so that a short piece of a preamble gives no steep slope.
constexpr float slope_prior = 2000;
// In symbols. The fit is linear in the delay, which holds no further.
constexpr float longest_step = 0.5f;
constexpr size_t edge_symbols = 6; // of a preamble, which its neighbours' pulses reach

sample& around_zero(complex_vector& periodic, ptrdiff_t index)
{
    return periodic[(index + size) % size];
}

} // namespace

channel_estimator::channel_estimator(const front_end_tables& tables,
                                     const complex_vector& oversampled,
                                     ptrdiff_t start,
                                     const std::vector<symbol_span>& blanked,
                                     const notch_filter& notches,
                                     const std::vector<float>& relative_noise)
    : d_tables(tables), d_notches(notches), d_present(size)
{
    complex_vector window(size);
    const ptrdiff_t first = 2 * start - origin;
    const ptrdiff_t count = std::min<ptrdiff_t>(size, oversampled.size() - first);
    std::copy_n(&oversampled[first], count, window.begin());
    std::fill_n(d_present.begin(), count - filter_tail, 1);
    for (ptrdiff_t i = 0; i < count && !relative_noise.empty(); ++i)
        d_present[i] /= relative_noise[(first + i) / 2];
    for (const symbol_span& gap : blanked) // the matched filter carries a gap a little further
        for (ptrdiff_t i = std::max<ptrdiff_t>(2 * gap.first - 2 - first, 0);
             i < std::min(2 * gap.end + 2 - first, size);
             ++i)
            d_present[i] = 0;
    d_spectrum = fft(window);
}

complex_vector channel_estimator::spectrum_of(const std::vector<sample>& known) const
{
    complex_vector sent(size);
    for (size_t k = 0; k < known.size(); ++k)
        sent[origin + 2 * k] = known[k];
    sent = fft(sent);
    const bin_values passed = d_notches.gains(size);
    for (size_t bin = 0; bin < passed.size(); ++bin) // or else a notch would pass for multipath
        sent[bin] *= passed[bin];
    return sent;
}

complex_vector channel_estimator::spectrum_at(double delay) const
{
    complex_vector spectrum = d_spectrum;
    if (delay != 0)
        advance_spectrum(spectrum, delay);
    return spectrum;
}

//! Each sample is weighted by 1 over its noise, in which the unknown symbols to either side count.
std::vector<float>
channel_estimator::weights(const pulse_response& pulse, size_t known, double noise_to_signal) const
{
    // The energy of the pulse at every second sample, up to and including each.
    std::array<float, pulse_response::size> sums;
    for (size_t i = 0; i < sums.size(); ++i)
        sums[i] = power(pulse.oversampled[i]) + (i < 2 ? 0 : sums[i - 2]);
    const auto energy_up_to = [&](ptrdiff_t i) {
        constexpr ptrdiff_t count = pulse_response::size;
        return i < 0 ? 0 : sums[i < count ? i : count - 2 + i % 2];
    };
    const auto noise = static_cast<float>(noise_to_signal);
    std::vector<float> values(size);
    for (ptrdiff_t t = origin + pulse_response::earliest; t < size; ++t) {
        const ptrdiff_t age = t - origin - pulse_response::earliest;
        const float own = energy_up_to(age) - energy_up_to(age - 2 * known);
        const float foreign = std::max(energy_up_to(age + size) - own, 0.0f);
        values[t] = own > least_known_share ? d_present[t] * noise / (noise + foreign) : 0;
    }
    return values;
}

DBICM_WIDE_LOOPS preamble_fit channel_estimator::fit(const multipath_profile& multipath,
                                                     const std::vector<sample>& known,
                                                     double delay,
                                                     double noise_to_signal) const
{
    const complex_vector sent = spectrum_of(known);
    complex_vector received = spectrum_at(delay), pulse = multipath.spectrum(d_tables, size);
    complex_vector expected(size), derivative(size);
    const float* shape = d_tables.pulse_spectrum(size);
    for (ptrdiff_t bin = 0; bin < size; ++bin) {
        const float matched = shape[bin] / size;
        received[bin] *= matched;
        pulse[bin] *= 2 * matched;
        expected[bin] = pulse[bin] * sent[bin];
        derivative[bin] = expected[bin] * sample(0, 4 * M_PI * bin_frequency(bin, size));
    }
    for (complex_vector* values : {&received, &pulse, &expected, &derivative})
        *values = inverse_fft(*values);

    preamble_fit result;
    result.delay = delay;
    for (ptrdiff_t i = 0; i < pulse_response::size; ++i)
        result.response.oversampled[i] = around_zero(pulse, i + pulse_response::earliest);
    const std::vector<float> weight = weights(result.response, known.size(), noise_to_signal);

    // Least squares for a gain, its slope and a delay, each made orthogonal to the gain.
    float total = 0, energy_sum = 0, time_sum = 0, time_squares = 0, derivative_energy = 0;
    sample gain = 0, time_match = 0, derivative_match = 0, overlap = 0;
    for (int t = 0; t < size; ++t) {
        const float symbol = (t - origin) * 0.5f, own = weight[t] * power(expected[t]);
        const sample match = received[t] * std::conj(expected[t]) * weight[t];
        total += weight[t];
        energy_sum += own;
        time_sum += own * symbol;
        time_squares += own * symbol * symbol;
        gain += match;
        time_match += match * symbol;
        derivative_match += received[t] * std::conj(derivative[t]) * weight[t];
        overlap += derivative[t] * std::conj(expected[t]) * weight[t];
        derivative_energy += weight[t] * power(derivative[t]);
    }
    if (total < least_weight || energy_sum < least_known_energy || power(gain) < 1e-20f)
        return result;
    const float middle = time_sum / energy_sum;
    result.middle = middle;
    result.symbols = total / 2;
    result.slope = (time_match - gain * middle) / (time_squares - time_sum * middle + slope_prior);
    derivative_energy -= power(overlap) / energy_sum;
    derivative_match -= gain * std::conj(overlap) / energy_sum;
    gain /= energy_sum;
    const float shift = std::clamp(-std::real(derivative_match * std::conj(gain)) /
                                       (power(gain) * derivative_energy),
                                   -longest_step,
                                   longest_step);
    result.gain = gain * (1.0f + overlap * (shift / energy_sum));
    result.delay += shift;

    complex_vector residual(size);
    float noise = 0;
    for (int t = 0; t < size; ++t) {
        const sample local = result.gain + result.slope * ((t - origin) * 0.5f - middle);
        const sample error = received[t] - local * (expected[t] - derivative[t] * shift);
        // An error at the preamble's edge is partly the neighbouring symbols, which are no noise.
        const float noise_share = weight[t] > 0 ? weight[t] / d_present[t] : 0;
        noise += weight[t] * noise_share * power(error);
        residual[t] = error * std::conj(local) * weight[t];
    }
    result.noise = std::max<double>(noise / (total - fitted_parameters),
                                    least_noise_to_signal * power(result.gain));
    result.delay_variance = 1 / (result.snr() * derivative_energy);

    // Correlate what is left with the known symbols: that is the error of the pulse response.
    residual = fft(residual);
    for (ptrdiff_t bin = 0; bin < size; ++bin) { // the weights have spread it beyond the band
        const float band = d_tables.pulse_spectrum(size)[bin];
        residual[bin] *= std::conj(sent[bin]) * std::min(1.0f, 4 * band * band);
    }
    residual = inverse_fft(residual);
    const auto scale = static_cast<float>(1 / (size * result.symbols * power(result.gain)));
    for (ptrdiff_t i = 0; i < pulse_response::size; ++i)
        result.response.oversampled[i] +=
            around_zero(residual, i + pulse_response::earliest) * scale;
    result.response.variance = 1 / (result.snr() * result.symbols);
    return result;
}

double channel_estimator::strongest_delay(const std::vector<sample>& known, int reach) const
{
    complex_vector matched = spectrum_of(known);
    for (ptrdiff_t bin = 0; bin < size; ++bin)
        matched[bin] =
            d_spectrum[bin] * std::conj(matched[bin]) * d_tables.pulse_spectrum(size)[bin];
    matched = inverse_fft(matched);
    int best = 0;
    for (int lag = -2 * reach; lag <= 2 * reach; ++lag)
        if (power(around_zero(matched, lag)) > power(around_zero(matched, best)))
            best = lag;
    return best / 2.0;
}

complex_vector channel_estimator::residual(const multipath_profile& multipath,
                                           const std::vector<sample>& known,
                                           const preamble_fit& fit) const
{
    complex_vector received = d_spectrum, expected = multipath.spectrum(d_tables, size);
    const complex_vector sent = spectrum_of(known);
    for (ptrdiff_t bin = 0; bin < size; ++bin) {
        const float matched = d_tables.pulse_spectrum(size)[bin] / size;
        received[bin] *= matched;
        expected[bin] *= sent[bin] * (2 * matched);
    }
    advance_spectrum(expected, -fit.delay);
    received = inverse_fft(received);
    expected = inverse_fft(expected);
    complex_vector errors;
    for (size_t t = origin + 2 * edge_symbols; t < origin + 2 * (known.size() - edge_symbols);
         ++t) {
        const auto from_middle = static_cast<float>((t - origin) / 2.0 - fit.delay - fit.middle);
        errors.push_back(received[t] - (fit.gain + fit.slope * from_middle) * expected[t]);
    }
    return errors;
}

preamble_fit joint_fit(const std::vector<preamble_fit>& fits)
{
    // Noise alone gives each fit so much, in nats, which must not add up to a detection.
    constexpr double chance = 2;
    preamble_fit joint;
    double snr = 1e-30, frequency = 0, precision = 1e-30, bias = 0;
    for (const preamble_fit& fit : fits) {
        snr += fit.snr();
        frequency += fit.symbols > 0 ? fit.snr() * fit.frequency() : 0;
        joint.middle += fit.snr() * fit.middle;
        joint.symbols += fit.snr() * fit.symbols;
        bias += fit.symbols > 0 && !fit.detected() ? std::min(chance / fit.symbols, fit.snr()) : 0;
        precision += 1 / fit.delay_variance;
        joint.delay += fit.delay / fit.delay_variance;
    }
    joint.middle /= snr;
    joint.symbols /= snr;
    joint.delay /= precision;
    joint.delay_variance = 1 / precision;
    joint.gain = static_cast<float>(std::sqrt(std::max(snr - bias, 1e-30)));
    joint.slope = joint.gain * sample(0, 2 * M_PI * frequency / snr);
    return joint;
}

header_llrs channel_estimator::header(const multipath_profile& multipath,
                                      const preamble_fit& fit) const
{
    const equaliser own(multipath.spectrum(d_tables, size), 1 / fit.snr(), d_notches);
    const complex_vector symbols = own.apply_to_spectrum(spectrum_at(fit.delay));
    const double noise = fit.noise * own.noise_gain() + power(fit.gain) * own.interference();
    header_llrs llrs;
    for (size_t k = 0; k < header_symbols; ++k) {
        const size_t t = origin + 2 * (sync_symbols + k);
        llrs[k] = symbols[t / 2] * std::conj(fit.gain) *
                  static_cast<float>(d_present[t] * 2 * M_SQRT2 / noise);
    }
    rotate(
        llrs.data(), llrs.size(), -fit.frequency() * (sync_symbols - fit.middle), -fit.frequency());
    return llrs;
}

} // namespace gr::dbicm
