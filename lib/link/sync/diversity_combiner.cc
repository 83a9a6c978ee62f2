// SPDX-License-Identifier: GPL-3.0-or-later
#include "diversity_combiner.h"

namespace gr::dbicm
{
namespace
{

using complex = std::complex<double>;

// The weights are held for up to so many symbols. At a Doppler of 1e-3 that costs 0.02 dB.
constexpr size_t longest_run = 32;
// An antenna with less of the signal is left out, since it would add only work.
constexpr double least_signal_share = 1e-4;
// For a symbol that every antenna has lost.
constexpr float erased = 1e4;

//! The sum of all antennas' measurements, each turned to the phase of the most useful one.
gain_path common_gain(const std::vector<gain_path>& measured)
{
    const auto usefulness = [](const gain_path& path) {
        double sum = 0;
        for (const auto& own : path)
            sum += power(own.value) / own.variance;
        return sum;
    };
    const gain_path& best =
        *std::max_element(measured.begin(), measured.end(), [&](auto& a, auto& b) {
            return usefulness(a) < usefulness(b);
        });
    gain_path common(best.size(), {0, 0, 1e-30}); // the variances hold precisions at first
    for (const gain_path& path : measured) {
        complex ratio = 0;
        for (size_t i = 0; i < path.size(); ++i)
            ratio += path[i].value * std::conj(best[i].value) / static_cast<double>(path.size());
        for (size_t i = 0; i < path.size(); ++i) {
            common[i].value += path[i].value * std::conj(ratio) / path[i].variance;
            common[i].variance += power(ratio) / path[i].variance;
        }
    }
    for (size_t i = 0; i < best.size(); ++i)
        common[i] = {
            best[i].position, common[i].value / common[i].variance, 1 / common[i].variance};
    return common;
}

//! What one antenna adds to a run of symbols.
struct part {
    const equalised_subframe* subframe;
    sample weight;
    float signal, noise; //!< its shares of the sum's amplitude, and of its noise power
    float snr;

    bool is_disturbed(size_t first, size_t end) const
    {
        const float* shares = subframe->blanked_share.data();
        return !subframe->relative_noise.empty() ||
               std::any_of(shares + first, shares + end, [](float share) { return share > 0; });
    }
};

//! Weights each symbol of each antenna by its own noise, and keeps the sum's gain as it was.
DBICM_WIDE_LOOPS void
add_disturbed(const std::vector<part>& parts, size_t first, size_t end, equalised_subframe& sum)
{
    sum.relative_noise.resize(sum.symbols.size(), 1);
    std::array<float, longest_run> signals{}, noises{};
    for (const part& own : parts)
        for (size_t k = first; k < end; ++k) {
            const float blanked = own.subframe->blanked_share[k];
            const float trust = (blanked < most_restored_share) /
                                (own.subframe->relative_noise_at(k) + blanked * own.snr);
            sum.symbols[k] += own.weight * own.subframe->symbols[k] * trust;
            signals[k - first] += own.signal * trust * (1 - blanked);
            noises[k - first] += own.noise * trust * (1 - blanked);
        }
    for (size_t k = first; k < end; ++k) {
        const float scale = 1 / std::max(signals[k - first], 1 / erased);
        sum.symbols[k] *= scale;
        sum.relative_noise[k] = std::max(noises[k - first], 1 / erased) * scale * scale;
    }
}

} // namespace

std::vector<gain_path> diversity_combiner::smoothed(std::vector<gain_path> paths)
{
    gain_path common = common_gain(paths);
    normalise(common);
    d_common.smooth(common);
    if (is_steady(common))
        for (size_t i = 0; i < common.size(); ++i) {
            const complex turn = std::conj(common[i].value) / std::sqrt(power(common[i].value));
            for (gain_path& path : paths)
                path[i].value *= turn;
        }
    for (size_t a = 0; a < paths.size(); ++a)
        d_smoothers[a].smooth(paths[a]);
    return paths;
}

bool diversity_combiner::is_slow(double span) const
{
    const auto is_slow = [span](const smoother& own) { return own.is_slow(span); };
    return is_slow(d_common) && std::all_of(d_smoothers.begin(), d_smoothers.end(), is_slow);
}

//! The weights need follow a change of speed only from the next subframe on, since the gain tracker
//! measures what they give.
std::vector<gain_path> diversity_combiner::track(const subframe_layout& layout,
                                                 const std::vector<equalised_branch>& branches,
                                                 const std::vector<known_symbol>& known)
{
    const bool merges = is_slow(merged_measurements * (layout.pilot_spacing + 1));
    std::vector<gain_path> paths;
    std::vector<double> sizes;
    for (const equalised_branch& branch : branches) {
        gain_path measured = measure_gains(layout, branch.subframe, known);
        sizes.push_back(std::sqrt(normalise(measured)));
        paths.push_back(merges ? merged(measured) : std::move(measured));
    }
    paths = smoothed(std::move(paths));
    for (size_t a = 0; a < paths.size(); ++a)
        for (auto& gain : paths[a]) {
            gain.value *= sizes[a];
            gain.variance *= sizes[a] * sizes[a];
        }
    return paths;
}

equalised_subframe diversity_combiner::combine(const subframe_layout& layout,
                                               const std::vector<equalised_branch>& branches,
                                               const std::vector<known_symbol>& known,
                                               double noise)
{
    const size_t symbols = branches[0].subframe.symbols.size();
    std::vector<gain_path> paths;
    for (const equalised_branch& branch : branches)
        paths.push_back({{0, branch.preamble_gain, 0}});
    if (!known.empty())
        paths = track(layout, branches, known);

    equalised_subframe sum{complex_vector(symbols), std::vector<float>(symbols), noise, 0, false};
    const gain_path& places = paths[0];
    std::vector<part> parts;
    auto next_known = known.begin();
    for (size_t first = 0, right = 0; first < symbols; first += longest_run) {
        const size_t end = std::min(first + longest_run, symbols);
        const double middle = (first + end - 1) / 2.0;
        while (right + 1 < places.size() && places[right].position < middle)
            ++right;
        const size_t left = right - (right > 0);
        const double span = places[right].position - places[left].position;
        const double late = std::clamp((middle - places[left].position) / (span + 1e-9), 0.0, 1.0);

        parts.clear();
        double signal_sum = 1e-30, noise_sum = 1e-30, fitted_noise = 0;
        for (size_t a = 0; a < branches.size(); ++a) {
            const auto& [subframe, thermal_noise, weight, _] = branches[a];
            const complex gain = paths[a][left].value * (1 - late) + paths[a][right].value * late;
            const double signal = weight * power(gain), own_noise = signal * weight * thermal_noise;
            parts.push_back({&subframe,
                             sample(weight * std::conj(gain)),
                             static_cast<float>(signal),
                             static_cast<float>(own_noise),
                             static_cast<float>(power(gain) / thermal_noise)});
            signal_sum += signal;
            noise_sum += own_noise;
            fitted_noise += weight * (paths[a][left].variance + paths[a][right].variance);
        }
        bool is_disturbed = false;
        for (part& own : parts) {
            own.weight *= static_cast<float>(std::sqrt(noise / noise_sum));
            own.signal /= static_cast<float>(signal_sum);
            own.noise /= static_cast<float>(noise_sum);
            is_disturbed |= own.signal > least_signal_share && own.is_disturbed(first, end);
            sum.noise_rise += own.noise * (own.subframe->noise_rise - 1) * (end - first) / symbols;
        }
        if (is_disturbed)
            add_disturbed(parts, first, end, sum);
        for (const part& own : parts)
            if (!is_disturbed && own.signal > least_signal_share)
                kernels::add_scaled(
                    own.weight, &own.subframe->symbols[first], &sum.symbols[first], end - first);

        // The weights were fitted to the known symbols' own noise, so those come out stronger than
        // the data: by the weights' variance, less the one real part in which they are normalised.
        const auto excess = static_cast<float>(fitted_noise * (1 - 0.5 / branches.size()) *
                                               std::sqrt(noise / noise_sum));
        for (; next_known != known.end() && next_known->position < end; ++next_known)
            if (fitted_noise < signal_sum) // otherwise they are no estimates at all
                sum.symbols[next_known->position] -= excess * next_known->value;
    }
    return sum;
}

} // namespace gr::dbicm
