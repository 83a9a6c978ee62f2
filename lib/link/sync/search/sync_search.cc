// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_search.h"

#include "kernels/sync_correlator.h"
#include "link/sync/interference/spatial_canceller.h"

#include <optional>

namespace gr::dbicm
{
namespace
{

static_assert(kernels::correlated_symbols == sync_symbols);
// Of the differential score, where a clean word would have 186. Noise passes it once in 25 symbols,
// and a sync word at an Es/N0 of -2 dB 98 times in 100.
constexpr auto first_threshold = static_cast<int16_t>(30 * kernels::sync_score_unit);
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

//! An oversampled signal as two rows, so that the symbols from any sample on lie side by side.
class symbol_rows
{
public:
    explicit symbol_rows(const complex_vector& oversampled)
        : d_length(oversampled.size() / 2), d_values(2 * d_length)
    {
        kernels::split_pairs(
            oversampled.data(), d_values.data(), d_values.data() + d_length, d_length);
    }

    const sample* from(size_t time) const
    {
        return d_values.data() + time % 2 * d_length + time / 2;
    }
    bool has_word_at(size_t time) const { return time / 2 + sync_symbols <= d_length; }

private:
    size_t d_length;
    unset_samples d_values;
};

class coherent_detector
{
public:
    explicit coherent_detector(const std::vector<float>& sync)
    {
        for (size_t j = 0; j < sync_symbols; ++j) // this also moves frequency 0 to the middle bin
            d_signs[j] = j % 2 ? -sync[j] : sync[j];
    }

    //! Gives nothing unless the word explains more than this share of the energy.
    std::optional<detection> operator()(const sample* symbols, float least)
    {
        kernels::multiply(symbols, d_signs.data(), d_stripped.data(), sync_symbols);
        fft(d_stripped.data(), d_spectrum);
        constexpr size_t reach = static_cast<size_t>(widest_offset * bins),
                         lowest = bins / 2 - reach;
        std::array<float, 2 * reach + 1> powers{};
        const float share = kernels::largest_power(&d_spectrum[lowest], powers.size()) /
                            (sync_symbols * energy(symbols, sync_symbols) + 1e-30f);
        if (!(share > least))
            return std::nullopt;
        kernels::add_powers(&d_spectrum[lowest], powers.data(), powers.size());
        const size_t best = lowest + index_of_largest(powers.data(), powers.size());
        const auto size = [&](size_t bin) { return std::sqrt(power(d_spectrum[bin])); };
        const double offset = peak_offset(size(best - 1), size(best), size(best + 1));
        return detection{0, (best + offset) / bins - 0.5, false, share};
    }

private:
    std::array<float, sync_symbols> d_signs;
    complex_vector d_stripped = complex_vector(bins), d_spectrum = complex_vector(bins);
};

//! The best share of a sync word with this offset, within so many samples of a time.
float share_near(const std::vector<float>& sync,
                 const symbol_rows& signal,
                 size_t time,
                 size_t reach,
                 double frequency)
{
    complex_vector word(sync.begin(), sync.end());
    rotate(word.data(), sync_symbols, 0, frequency);
    float best = 0;
    for (size_t i = std::max(time, reach) - reach; i <= time + reach && signal.has_word_at(i); ++i)
        best = std::max(best,
                        power(kernels::correlation(signal.from(i), word.data(), sync_symbols)) /
                            (sync_symbols * energy(signal.from(i), sync_symbols) + 1e-30f));
    return best;
}

//! Their times are indices into the oversampled signals.
std::vector<detection>
detect(const std::vector<float>& sync, const std::vector<complex_vector>& signals, size_t symbols)
{
    const size_t others = signals.size() - 1;
    coherent_detector coherent(sync);
    std::vector<int16_t> scores(padded(2 * symbols));
    std::vector<detection> found;
    const std::vector<symbol_rows> antennas(signals.begin(), signals.end());
    for (size_t a = 0; a < antennas.size(); ++a) {
        kernels::correlate_sync(sync.data(), signals[a].data(), scores.data(), scores.size());
        for (const size_t i : kernels::find_peaks(scores.data(), first_threshold, scores.size())) {
            auto judged = coherent(antennas[a].from(i), others ? least_own_share : least_share);
            if (!judged || i >= 2 * symbols)
                continue;
            judged->time = i;
            const float own = judged->share;
            for (const symbol_rows& other : antennas)
                if (&other != &antennas[a])
                    judged->share += share_near(
                        sync, other, i, 2 * lag_reach(signals.size()), judged->frequency);
            if (own > least_share || judged->share > least_share + others * further_share)
                found.push_back(*judged);
        }
    }
    return found;
}

} // namespace

sync_findings search_for_sync(const front_end_tables& tables,
                              const antenna_samples& raw,
                              double start,
                              size_t symbols,
                              band_watch* watches)
{
    const double period = tables.format.samples_per_symbol;
    const size_t read = padded(2 * symbols) / 2 + sync_symbols + kernels::differential_lags;
    std::vector<complex_vector> signals;
    bool has_interferer = false, was_notched = false;
    for (const raw_samples own : until(raw, start + (symbols + detection_symbols) * period)) {
        search_signal searched(own, tables.search_filter, start, period, 0, read);
        band_watch unwatched, &watch = watches ? watches[signals.size()] : unwatched;
        if (watch.is_due(searched.raw_power) && searched.notch()) {
            watch.note_interference();
            was_notched = true;
        }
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
        own.was_notched = was_notched;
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
