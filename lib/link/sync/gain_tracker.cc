// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_tracker.h"

#include "kernels/symbols.h"

#include <numeric>

namespace gr::dbicm
{
namespace
{

using complex = std::complex<double>;
using path = gain_path;

constexpr size_t group_symbols = 16;  // of a preamble, for one measurement
constexpr size_t coherent_pilots = 8; // so many in a row keep their phase
// Noise alone passes so many deviations in one subframe of 10000.
constexpr double evidence_deviations = 4.5;
constexpr double trend_significance = 15; // in variances: once in 10000 too
constexpr double least_trend = 0.3; // radians rms. Phase noise makes less, which is best left in.
constexpr double least_frequency_variance = 5e-14; // what floats resolve

//! The known symbols of each measurement: a pilot, or a piece of a preamble.
struct group {
    size_t first, end;
};

std::vector<group> groups_of(const std::vector<known_symbol>& known, size_t pilots)
{
    std::vector<group> groups;
    groups.reserve(known.size());
    for (size_t first = 0; first < known.size(); first = groups.back().end) {
        const bool is_pilot = first >= preamble_symbols && first < preamble_symbols + pilots;
        groups.push_back({first, first + (is_pilot ? 1 : group_symbols)});
    }
    return groups;
}

path measurements_of(const equalised_subframe& subframe,
                     const std::vector<known_symbol>& known,
                     const std::vector<group>& groups)
{
    path measurements(groups.size());
    for (size_t g = 0; g < groups.size(); ++g) {
        const auto [first, end] = groups[g];
        sample sum = 0;
        float weight = 0;
        for (size_t i = first; i < end; ++i)
            if (subframe.blanked_share[known[i].position] < most_blanked_share) {
                const float trust = 1 / subframe.relative_noise_at(known[i].position);
                sum += subframe.symbols[known[i].position] * std::conj(known[i].value) * trust;
                weight += power(known[i].value) * trust;
            }
        measurements[g] = {(known[first].position + known[end - 1].position) / 2.0,
                           weight > 0 ? sum / weight : 0,
                           weight > 0 ? subframe.noise / (2 * weight) : INFINITY};
    }
    return measurements;
}

//! Whether runs of pilots add up far better than noise does, where each run scores 1 on average.
bool detect_pilots(const smoother::measurement* pilots, size_t count)
{
    double score = 0, runs = 0;
    for (size_t first = 0; first + coherent_pilots <= count; first += coherent_pilots) {
        complex sum = 0;
        double total = 0;
        for (size_t i = first; i < first + coherent_pilots; ++i) {
            sum += pilots[i].value;
            total += power(pilots[i].value);
        }
        score += total > 0 ? power(sum) / total : 0;
        runs += total > 0;
    }
    return score > runs + evidence_deviations * std::sqrt(runs);
}

//! The centre of the gain's spectrum over these measurements, and its squared width.
std::pair<double, double> spectrum_of(const smoother::measurement* gains, size_t count)
{
    double weight = 1e-30, sum = 0, squares = 0;
    for (size_t i = 1; i < count; ++i) {
        const double span = gains[i].position - gains[i - 1].position;
        const complex turn = gains[i].value * std::conj(gains[i - 1].value);
        weight += std::sqrt(power(turn)) * span;
        sum += turn.imag();
        squares += power(gains[i].value - gains[i - 1].value) / span;
    }
    const double mean = sum / weight;
    return {mean / (2 * M_PI), std::max(squares / weight - mean * mean, 0.0) / (4 * M_PI * M_PI)};
}

//! The wider the gain's spectrum is, the less one subframe says about its centre.
void measure_frequencies(const path& gains, tracked_subframe& result)
{
    const double width = spectrum_of(gains.data(), gains.size()).second;
    const size_t middle = gains.size() / 2, ends[] = {0, middle, gains.size() - 1};
    for (size_t half = 0; half < 2; ++half) {
        const smoother::measurement &first = gains[ends[half]], &last = gains[ends[half + 1]];
        const double turns = 2 * M_PI * (last.position - first.position);
        result.frequencies[half] = {(first.position + last.position) / 2,
                                    spectrum_of(&first, &last - &first + 1).first,
                                    width / 2 + (first.variance + last.variance) / (turns * turns) +
                                        least_frequency_variance};
    }
}

//! Subtracts from the phases the significant terms of a cubic in time, which the smoother could
//! follow only with a wide bandwidth. Returns what it subtracted.
std::vector<double> take_trend(path& phases)
{
    const size_t count = phases.size();
    const double first = phases.front().position, span = phases.back().position - first;
    std::vector<double> trend(count), before(count), shape(count, 1), times(count), weights(count);
    for (size_t i = 0; i < count; ++i) {
        times[i] = (phases[i].position - first) / span;
        weights[i] = 1 / phases[i].variance;
    }
    double last_norm = 1;
    for (int degree = 0; degree <= 3; ++degree) { // orthogonal polynomials, by their recurrence
        double norm = 0, moment = 0, match = 0;
        for (size_t i = 0; i < count; ++i) {
            norm += weights[i] * shape[i] * shape[i];
            moment += weights[i] * shape[i] * shape[i] * times[i];
            match += weights[i] * shape[i] * phases[i].value.real();
        }
        const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
        const double least = std::max(trend_significance, least_trend * least_trend * total);
        const double taken = match * match > least * norm ? match / norm : 0;
        for (size_t i = 0; i < count; ++i) {
            trend[i] += taken * shape[i];
            before[i] = std::exchange(
                shape[i], (times[i] - moment / norm) * shape[i] - norm / last_norm * before[i]);
        }
        last_norm = norm;
    }
    for (size_t i = 0; i < count; ++i)
        phases[i].value -= trend[i];
    return trend;
}

double measure_noise(const equalised_subframe& subframe,
                     const std::vector<known_symbol>& known,
                     const std::vector<group>& groups,
                     const path& gains)
{
    // The predicted noise is the prior. Behind a notch it replaces the preambles' own errors, which
    // are not typical of the data, since every preamble has much the same spectrum.
    double count = subframe.notched ? 2 * preamble_symbols : group_symbols,
           sum = subframe.noise * count;
    for (size_t g = 0; g < groups.size(); ++g)
        for (size_t i = groups[g].first; i < groups[g].end; ++i) {
            const auto [position, value] = known[i];
            const bool in_preamble = groups[g].end - groups[g].first > 1;
            if (subframe.blanked_share[position] >= most_blanked_share ||
                (subframe.notched && in_preamble))
                continue;
            // The gain was fitted to these symbols, so their errors lack the gain's own variance.
            sum += (power(subframe.symbols[position] - value * sample(gains[g].value)) +
                    std::min(2 * gains[g].variance, subframe.noise)) /
                   subframe.relative_noise_at(position);
            ++count;
        }
    return sum / count;
}

//! Divides each data symbol by the gain, which runs straight from one measurement to the next.
void correct(const subframe_layout& layout,
             const equalised_subframe& subframe,
             const smoother::measurement* gains,
             tracked_subframe& result)
{
    const double share = std::min(subframe.interference * result.level / subframe.noise, 1.0);
    std::vector<kernels::gain_run> runs(layout.pilot_count());
    for (size_t pilot = 0, first = preamble_symbols; pilot < runs.size(); ++pilot) {
        const smoother::measurement &left = gains[pilot], &right = gains[pilot + 1];
        const complex slope = (right.value - left.value) / (right.position - left.position);
        runs[pilot] = {
            layout.pilot_position(pilot) - first,
            sample(left.value + slope * (first - left.position)),
            sample(slope),
            static_cast<float>(result.noise * (1 - share) + left.variance + right.variance)};
        first += runs[pilot].count + 1;
    }
    result.symbols = complex_vector(layout.data_symbols());
    result.noise_powers.resize(layout.data_symbols());
    kernels::divide_by_gains(&subframe.symbols[preamble_symbols],
                             &subframe.blanked_share[preamble_symbols],
                             runs.data(),
                             runs.size(),
                             {static_cast<float>(1e-8 * result.level),
                              static_cast<float>(result.noise * share / result.level),
                              most_restored_share},
                             result.symbols.data(),
                             result.noise_powers.data());
    if (subframe.relative_noise.empty())
        return;
    for (size_t pilot = 0, done = 0; pilot < runs.size(); done += runs[pilot++].count)
        for (size_t i = done; i < done + runs[pilot].count; ++i)
            result.noise_powers[i] *= subframe.relative_noise[preamble_symbols + pilot + i];
}

} // namespace

path measure_gains(const subframe_layout& layout,
                   const equalised_subframe& subframe,
                   const std::vector<known_symbol>& known)
{
    return measurements_of(subframe, known, groups_of(known, layout.pilot_count()));
}

//! Phase noise leaves the amplitude alone, which can then be averaged for far longer.
void gain_tracker::refine_in_polar_form(const path& measurements, path& gains)
{
    path amplitudes = measurements, phases = measurements;
    double phase = std::arg(gains[0].value);
    for (size_t i = 0; i < gains.size(); ++i) {
        phase += i ? std::arg(sample(gains[i].value * std::conj(gains[i - 1].value))) : 0;
        const double size = std::sqrt(power(gains[i].value));
        const complex turned = measurements[i].value * std::conj(gains[i].value) / size;
        amplitudes[i].value = turned.real();
        phases[i].value = phase + turned.imag() / size;
        phases[i].variance /= size * size;
    }
    d_amplitude.smooth(amplitudes);
    const std::vector<double> trend = take_trend(phases);
    d_phase.smooth(phases);
    for (size_t i = 0; i < gains.size(); ++i) {
        const double size = amplitudes[i].value.real();
        gains[i].value = size * complex(phasor((trend[i] + phases[i].value.real()) / (2 * M_PI)));
        gains[i].variance = (amplitudes[i].variance + size * size * phases[i].variance) / 2;
    }
}

path gain_tracker::smoothed_at_every_place(const path& measurements)
{
    path gains = measurements;
    d_gain.smooth(gains);
    d_steady = is_steady(gains);
    if (d_steady)
        refine_in_polar_form(measurements, gains);
    return gains;
}

bool gain_tracker::is_slow(double span) const
{
    return d_steady && d_gain.is_slow(span) && d_amplitude.is_slow(span) && d_phase.is_slow(span);
}

//! If the merged measurements show that the gain is no longer slow, the trial leaves no trace.
path gain_tracker::smoothed(const path& measurements, double merged_span)
{
    if (gain_tracker trial = *this; is_slow(merged_span)) {
        const path coarse = trial.smoothed_at_every_place(merged(measurements));
        if (trial.is_slow(merged_span)) {
            *this = trial;
            path gains = measurements;
            interpolate(coarse, gains);
            return gains;
        }
    }
    return smoothed_at_every_place(measurements);
}

tracked_subframe gain_tracker::track(const subframe_layout& layout,
                                     const equalised_subframe& subframe,
                                     const std::vector<known_symbol>& known)
{
    constexpr size_t preamble_groups = preamble_symbols / group_symbols;
    const std::vector<group> groups = groups_of(known, layout.pilot_count());
    path measurements = measurements_of(subframe, known, groups);
    tracked_subframe result;
    result.pilots_detected = detect_pilots(&measurements[preamble_groups], layout.pilot_count());

    result.noise_rise = subframe.noise_rise;

    const double mean_power = normalise(measurements), mean_size = std::sqrt(mean_power);
    path gains = smoothed(measurements, merged_measurements * (layout.pilot_spacing + 1));
    for (const auto& gain : gains)
        result.level += power(gain.value) * (1.0 / gains.size());
    result.steady = d_steady;
    measure_frequencies(gains, result);

    result.level = (result.level + 1e-6) * mean_power;
    for (size_t i = 0; i < gains.size(); ++i) {
        gains[i].value *= mean_size;
        gains[i].variance *= mean_power;
    }
    result.noise = measure_noise(subframe, known, groups, gains);
    correct(layout, subframe, &gains[preamble_groups - 1], result);
    result.pilot_errors.resize(layout.pilot_count());
    for (size_t i = 0; i < layout.pilot_count(); ++i) {
        const auto [position, value] = known[preamble_symbols + i];
        const complex gain = gains[preamble_groups + i].value;
        const sample inverse(std::conj(gain) / (power(gain) + 1e-8 * result.level));
        result.pilot_errors[i] = subframe.symbols[position] * inverse - value;
    }
    result.gains = std::move(gains);
    return result;
}

} // namespace gr::dbicm
