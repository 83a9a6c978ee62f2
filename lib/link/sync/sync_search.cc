// SPDX-License-Identifier: GPL-3.0-or-later
// Two steps, since an FFT at every time would be too slow. Products of symbols a few apart do not
// mind the frequency offset, and pick a few times in a hundred. An FFT then judges each of those.
#include "sync_search.h"

namespace gr::dbicm
{
namespace
{

constexpr size_t lags = 3;
// Noise averages `lags`, and passes this once in twenty times.
constexpr float first_threshold = 6.3f;
// Noise passes this once in 5000 symbols. The strongest path of a bad room has about 0.25.
constexpr float least_share = 0.19f;
constexpr double widest_offset = 0.28;
constexpr size_t bins = 2 * sync_symbols;
// Echoes of one sync word lie within so many symbols of each other.
constexpr double echo_reach = 20;
// Bounds the work that interference can cause.
constexpr size_t most_sightings = 3;

std::vector<float>
differential_scores(const wave& halves, const std::vector<float>& sync, size_t count)
{
    std::vector<float> scores(count), taps(sync_symbols);
    wave products(count + 2 * sync_symbols), sums(count);
    for (size_t lag = 1; lag <= lags; ++lag) {
        for (size_t i = 0; i < products.size(); ++i)
            products[i] = halves[i + 2 * lag] * std::conj(halves[i]);
        for (size_t j = 0; j + lag < sync_symbols; ++j)
            taps[j] = sync[j] * sync[j + lag];
        kernels::correlate(taps.data(), sync_symbols - lag, 2, products.data(), sums.data(), count);
        for (size_t i = 0; i < count; ++i)
            scores[i] += power(sums[i]);
    }
    return scores;
}

//! Of the 64 symbols from each half on.
std::vector<float> window_energies(const wave& halves, size_t count)
{
    std::vector<double> totals(count + 2 * sync_symbols + 2);
    for (size_t i = 2; i < totals.size(); ++i)
        totals[i] = totals[i - 2] + power(halves[i - 2]);
    std::vector<float> energies(count);
    for (size_t i = 0; i < count; ++i)
        energies[i] = static_cast<float>(totals[i + 2 * sync_symbols] - totals[i]);
    return energies;
}

sighting judge(const sample* halves, const std::vector<float>& sync, float window_energy)
{
    wave stripped(bins);
    for (size_t j = 0; j < sync_symbols; ++j)
        stripped[j] = halves[2 * j] * sync[j];
    const wave spectrum = fft(stripped);
    const auto at = [&](int bin) { return power(spectrum[(bin + bins) % bins]); };
    constexpr auto reach = static_cast<int>(widest_offset * bins);
    int best = 0;
    float highest = 0;
    for (int bin = -reach; bin <= reach; ++bin)
        if (at(bin) > highest)
            std::tie(best, highest) = std::pair(bin, at(bin));
    const double offset =
        peak_offset(std::sqrt(at(best - 1)), std::sqrt(highest), std::sqrt(at(best + 1)));
    return {0, (best + offset) / bins, highest / (sync_symbols * window_energy)};
}

} // namespace

std::vector<sighting>
search_for_sync(const front_end_tables& tables, raw_samples raw, double start, size_t symbols)
{
    const double period = tables.format.samples_per_symbol;
    const size_t count = padded(2 * symbols), read = count / 2 + sync_symbols + lags;
    raw = raw.until(start + (symbols + sighting_symbols) * period);
    const wave halves =
        tuner(raw, period, start, read).halves(raw, tables.search_filter, start, period, 0, read);
    const std::vector<float> scores = differential_scores(halves, tables.format.sync, count);
    const std::vector<float> energies = window_energies(halves, count);

    std::vector<sighting> found;
    for (size_t i = 0; i < 2 * symbols; ++i) {
        const float expected = energies[i] * energies[i] / sync_symbols;
        if (!(scores[i] > first_threshold * expected && expected > 0))
            continue;
        if ((i > 0 && scores[i - 1] > scores[i]) || (i + 1 < count && scores[i + 1] > scores[i]))
            continue;
        sighting judged = judge(&halves[i], tables.format.sync, energies[i]);
        judged.time = start + i * period / 2;
        if (judged.share > least_share)
            found.push_back(judged);
    }

    std::sort(found.begin(), found.end(), [](auto& a, auto& b) { return a.share > b.share; });
    std::vector<sighting> kept;
    for (const sighting& next : found) {
        const auto echoes = [&](auto& own) {
            return std::abs(own.time - next.time) < echo_reach * period;
        };
        if (kept.size() < most_sightings && std::none_of(kept.begin(), kept.end(), echoes))
            kept.push_back(next);
    }
    std::sort(kept.begin(), kept.end(), [](auto& a, auto& b) { return a.time < b.time; });
    return kept;
}

} // namespace gr::dbicm
