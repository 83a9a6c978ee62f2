// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_search.h"

#include "link/sync/interference/spatial_canceller.h"

namespace gr::dbicm
{
namespace
{

constexpr size_t lags = 3; // of the differential correlator, in symbols
// Noise averages `lags`, and passes this once in twenty times.
constexpr float first_threshold = 6.3f;
// Noise passes this once in 5000 symbols. The strongest path of a bad room has about 0.25.
constexpr float least_share = 0.19f;
// With several antennas, one must reach the first of these. The sum must pass `least_share` by the
// second for each further antenna, whose best of many delays has about 0.05 in noise.
constexpr float least_own_share = 0.13f, further_share = 0.07f;
// An interferer is worth nulling if that leaves under this share of an antenna's power.
constexpr double nulled_share = 0.5;
constexpr double widest_offset = 0.28;
constexpr size_t bins = 2 * sync_symbols;
// The paths of one sync word lie within so many symbols of each other.
constexpr double delay_spread = 20;
// Bounds the work that interference can cause.
constexpr size_t most_detections = 3;

DBICM_WIDE_LOOPS std::vector<float>
differential_scores(const complex_vector& oversampled, const std::vector<float>& sync, size_t count)
{
    std::vector<float> scores(count), taps(sync_symbols);
    complex_vector products(count + 2 * sync_symbols), sums(count);
    for (size_t lag = 1; lag <= lags; ++lag) {
        for (size_t i = 0; i < products.size(); ++i)
            products[i] = oversampled[i + 2 * lag] * std::conj(oversampled[i]);
        for (size_t j = 0; j + lag < sync_symbols; ++j)
            taps[j] = sync[j] * sync[j + lag];
        kernels::correlate(taps.data(), sync_symbols - lag, 2, products.data(), sums.data(), count);
        for (size_t i = 0; i < count; ++i)
            scores[i] += power(sums[i]);
    }
    return scores;
}

//! Of the 64 symbols from each sample on.
std::vector<float> window_energies(const complex_vector& oversampled, size_t count)
{
    std::vector<double> totals(count + 2 * sync_symbols + 2);
    double even = 0, odd = 0;
    for (size_t i = 2; i < totals.size(); i += 2) {
        totals[i] = even += power(oversampled[i - 2]);
        totals[i + 1] = odd += power(oversampled[i - 1]);
    }
    std::vector<float> energies(count);
    for (size_t i = 0; i < count; ++i)
        energies[i] = static_cast<float>(totals[i + 2 * sync_symbols] - totals[i]);
    return energies;
}

class coherent_detector
{
public:
    explicit coherent_detector(const std::vector<float>& sync)
    {
        for (size_t j = 0; j < sync_symbols; ++j) // this also moves frequency 0 to the middle bin
            d_signs[j] = j % 2 ? -sync[j] : sync[j];
    }

    DBICM_WIDE_LOOPS detection operator()(const sample* oversampled, float window_energy)
    {
        constexpr auto reach = static_cast<size_t>(widest_offset * bins);
        for (size_t j = 0; j < sync_symbols; ++j)
            d_stripped[j] = oversampled[2 * j] * d_signs[j];
        fft(d_stripped, d_spectrum);
        std::array<float, bins> powers;
        for (size_t bin = 0; bin < bins; ++bin)
            powers[bin] = power(d_spectrum[bin]);
        const size_t lowest = bins / 2 - reach;
        const size_t best = lowest + index_of_largest(&powers[lowest], 2 * reach + 1);
        const auto size = [&](size_t bin) { return std::sqrt(powers[bin]); };
        const double offset = peak_offset(size(best - 1), size(best), size(best + 1));
        return {
            0, (best + offset) / bins - 0.5, false, powers[best] / (sync_symbols * window_energy)};
    }

private:
    std::array<float, sync_symbols> d_signs;
    complex_vector d_stripped = complex_vector(bins), d_spectrum;
};

struct searched_antenna {
    const complex_vector& oversampled;
    std::vector<float> energies;

    //! The best share of a sync word with this offset, within so many samples of a time.
    DBICM_WIDE_LOOPS float
    share_near(const std::vector<float>& sync, size_t time, size_t reach, double frequency) const
    {
        complex_vector word(sync.begin(), sync.end());
        rotate(word.data(), sync_symbols, 0, -frequency);
        float best = 0;
        for (size_t i = std::max(time, reach) - reach; i <= time + reach && i < energies.size();
             ++i) {
            sample sum = 0;
            for (size_t j = 0; j < sync_symbols; ++j)
                sum += oversampled[i + 2 * j] * word[j];
            best = std::max(best, power(sum) / (sync_symbols * energies[i] + 1e-30f));
        }
        return best;
    }
};

//! Their times are indices into the oversampled signals.
std::vector<detection>
detect(const std::vector<float>& sync, const std::vector<complex_vector>& signals, size_t symbols)
{
    const size_t count = padded(2 * symbols), others = signals.size() - 1;
    std::vector<searched_antenna> antennas;
    for (const complex_vector& oversampled : signals)
        antennas.push_back({oversampled, window_energies(oversampled, count)});

    coherent_detector coherent(sync);
    std::vector<detection> found;
    for (const auto& [oversampled, energies] : antennas) {
        const std::vector<float> scores = differential_scores(oversampled, sync, count);
        for (size_t i = 0; i < 2 * symbols; ++i) {
            const float expected = energies[i] * energies[i] / sync_symbols;
            if (!(scores[i] > first_threshold * expected && expected > 0))
                continue;
            if ((i > 0 && scores[i - 1] > scores[i]) ||
                (i + 1 < count && scores[i + 1] > scores[i]))
                continue;
            detection judged = coherent(&oversampled[i], energies[i]);
            judged.time = i;
            const float own = judged.share;
            for (const searched_antenna& other : antennas)
                if (own > least_own_share && &other.oversampled != &oversampled)
                    judged.share +=
                        other.share_near(sync, i, 2 * lag_reach(signals.size()), judged.frequency);
            if (own > least_share || judged.share > least_share + others * further_share)
                found.push_back(judged);
        }
    }
    return found;
}

} // namespace

sync_findings search_for_sync(const front_end_tables& tables,
                              const antenna_samples& raw,
                              double start,
                              size_t symbols)
{
    const double period = tables.format.samples_per_symbol;
    const size_t read = padded(2 * symbols) / 2 + sync_symbols + lags;
    std::vector<complex_vector> signals;
    bool has_interferer = false;
    for (const raw_samples own : until(raw, start + (symbols + detection_symbols) * period)) {
        search_signal searched(own, tables.search_filter, start, period, 0, read);
        signals.push_back(std::move(searched.oversampled));
        has_interferer |= searched.has_interferer;
    }
    std::vector<detection> found = detect(tables.format.sync, signals, symbols);
    if (spatial_canceller().decorrelate(signals) < nulled_share)
        for (const detection& nulled : detect(tables.format.sync, signals, symbols))
            found.emplace_back(nulled).was_nulled = true;
    for (detection& own : found) {
        own.time = start + own.time * period / 2;
        own.has_interferer = has_interferer;
    }

    std::sort(found.begin(), found.end(), [](auto& a, auto& b) { return a.share > b.share; });
    std::vector<detection> kept;
    for (const detection& next : found) {
        const auto is_same_word = [&](auto& own) {
            return std::abs(own.time - next.time) < delay_spread * period;
        };
        if (kept.size() < most_detections && std::none_of(kept.begin(), kept.end(), is_same_word))
            kept.push_back(next);
    }
    std::sort(kept.begin(), kept.end(), [](auto& a, auto& b) { return a.time < b.time; });
    return {kept, has_interferer};
}

} // namespace gr::dbicm
