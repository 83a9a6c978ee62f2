// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_search.h"

namespace gr::dbicm
{
namespace
{

constexpr size_t lags = 3; // of the differential correlator, in symbols
// Noise averages `lags`, and passes this once in twenty times.
constexpr float first_threshold = 6.3f;
// Noise passes this once in 5000 symbols. The strongest path of a bad room has about 0.25.
constexpr float least_share = 0.19f;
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

} // namespace

sync_findings
search_for_sync(const front_end_tables& tables, raw_samples raw, double start, size_t symbols)
{
    const double period = tables.format.samples_per_symbol;
    const size_t count = padded(2 * symbols), read = count / 2 + sync_symbols + lags;
    raw = raw.until(start + (symbols + detection_symbols) * period);
    const auto [oversampled, raw_power, has_interferer] =
        search_signal(raw, tables.search_filter, start, period, 0, read);
    const std::vector<float> scores = differential_scores(oversampled, tables.format.sync, count);
    const std::vector<float> energies = window_energies(oversampled, count);

    coherent_detector coherent(tables.format.sync);
    std::vector<detection> found;
    for (size_t i = 0; i < 2 * symbols; ++i) {
        const float expected = energies[i] * energies[i] / sync_symbols;
        if (!(scores[i] > first_threshold * expected && expected > 0))
            continue;
        if ((i > 0 && scores[i - 1] > scores[i]) || (i + 1 < count && scores[i + 1] > scores[i]))
            continue;
        detection judged = coherent(&oversampled[i], energies[i]);
        judged.time = start + i * period / 2;
        judged.has_interferer = has_interferer;
        if (judged.share > least_share)
            found.push_back(judged);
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
