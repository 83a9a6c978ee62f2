// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone_canceller.h"

#include "link/sync/maths/smoother.h"

#include <algorithm>
#include <numeric>
#include <optional>

namespace gr::dbicm
{
namespace
{

constexpr size_t bins = 8192, band_bins = 128;
constexpr size_t signal_bins = 21 * band_bins; // to either side: 0.65 of the symbol rate
constexpr int most_tones = 4;
// Times the floor. The signal alone passes it in fewer than one subframe of 5000.
constexpr float threshold = 20;
// A payload that repeats makes a comb of lines. A tone must stand out of the bands' median peak.
constexpr float above_other_peaks = 3;
constexpr size_t piece = 128; // samples, for one measurement of a tone

struct tone {
    double frequency; //!< in cycles a sample
    float amplitude;
    float height; //!< against the floor
    float floor;  //!< the power that white noise as dense as the signal there would have
};

//! The mean power of the bins around this one. Multipath makes that differ along the band.
float floor_around(const complex_vector& spectrum, size_t bin)
{
    constexpr size_t gap = 4, width = 48;
    return (energy(&spectrum[bin - gap - width], width) + energy(&spectrum[bin + gap], width)) /
           (2 * width);
}

DBICM_WIDE_LOOPS std::optional<tone> strongest_tone(const sample* oversampled, size_t searched)
{
    complex_vector window(oversampled, oversampled + searched);
    window.resize(bins);
    complex_vector spectrum = fft(window);
    std::rotate(spectrum.begin(), spectrum.begin() + bins / 2, spectrum.end());
    const float least_floor = energy(window.data(), bins) / 2 + 1e-20f;

    tone best{};
    std::vector<float> heights; // of each band's peak, against its floor
    for (size_t first = bins / 2 - signal_bins; first < bins / 2 + signal_bins;
         first += band_bins) {
        // Even places are bins, and odd ones lie half way between two, where a tone is as likely.
        std::array<float, 2 * band_bins> powers;
        for (size_t i = 0; i < band_bins; ++i) {
            powers[2 * i] = power(spectrum[first + i]);
            powers[2 * i + 1] = power(spectrum[first + i] - spectrum[first + i + 1]) / 2;
        }
        const size_t place = index_of_largest(powers.data(), powers.size());
        const float floor = std::max(floor_around(spectrum, first + place / 2 + 1), least_floor);
        heights.push_back(powers[place] / floor);
        if (heights.back() > best.height)
            best = {(first + place / 2.0) / bins - 0.5,
                    std::sqrt(powers[place]) / searched,
                    heights.back(),
                    floor / searched};
    }
    const bool stands_out =
        best.height > std::max(threshold, above_other_peaks * quantile(heights, 0.5));
    return stands_out ? std::optional(best) : std::nullopt;
}

//! The tone may wander, since it has passed through oscillators too.
DBICM_WIDE_LOOPS void
subtract(complex_vector& oversampled, const std::vector<float>& present, const tone& found)
{
    complex_vector mixed = oversampled;
    rotate(mixed.data(), mixed.size(), 0, -found.frequency);
    std::vector<smoother::measurement> track;
    for (size_t i = 0; i < mixed.size(); ++i)
        mixed[i] *= present[i];
    for (size_t first = 0; first + piece <= mixed.size(); first += piece) {
        const float count = std::accumulate(&present[first], &present[first] + piece, 1e-3f);
        track.push_back({first / 2.0,
                         std::accumulate(&mixed[first], &mixed[first] + piece, sample()) /
                             (count * found.amplitude),
                         found.floor / (2 * count * found.amplitude * found.amplitude)});
    }

    // Without its remaining offset, the tone can be averaged for longer.
    const size_t lag = std::min<size_t>(track.size() / 2, bins / piece * 3 / 4);
    std::complex<double> turn = 0;
    for (size_t i = lag; i < track.size(); ++i)
        turn += track[i].value * std::conj(track[i - lag].value);
    const double offset = std::arg(turn) / (2 * M_PI * lag * piece);
    for (size_t i = 0; i < track.size(); ++i)
        track[i].value *= phasor(-offset * (i + 0.5) * piece);
    smoother(2).smooth(track);

    for (size_t i = 0, first = 0; first < mixed.size(); ++i) {
        const size_t end = i + 2 < track.size() ? i * piece + 3 * piece / 2 : mixed.size();
        const sample value = sample(track[i].value) * found.amplitude;
        const sample step = sample(track[i + 1].value - track[i].value) * (found.amplitude / piece);
        for (auto from_middle = static_cast<int>(first - i * piece - piece / 2); first < end;)
            mixed[first++] = value + step * static_cast<float>(from_middle++);
    }
    rotate(mixed.data(), mixed.size(), 0, found.frequency + offset);
    for (size_t i = 0; i < oversampled.size(); ++i)
        oversampled[i] -= mixed[i] * present[i];
}

} // namespace

bool cancel_tones(complex_vector& oversampled, size_t first, size_t count)
{
    std::vector<float> present; // 0 where the samples are blanked
    for (int tones = 0; tones < most_tones; ++tones) {
        const auto found = strongest_tone(&oversampled[first], std::min(count, bins));
        if (!found)
            break;
        for (size_t i = present.size(); i < oversampled.size(); ++i)
            present.push_back(oversampled[i] != sample());
        subtract(oversampled, present, *found);
    }
    return !present.empty();
}

} // namespace gr::dbicm
