// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include "image_check.h"
#include "link/sync/interference/spatial_canceller.h"

namespace gr::dbicm
{
namespace
{

// No header can be read below this, and most false detections stay below it.
constexpr double least_snr = 0.36;
// With one path that is on time, to so many symbols, another fit would not rise from this to that.
constexpr double hopeless_snr = 0.3, on_time = 0.2;
// As a share of the samples' power. Anything weaker may be what the filters leave of a neighbour.
constexpr float least_level = 1e-6f;
constexpr float path_significance = 7; // variances
// The header is also tried so many standard deviations to either side of the measured frequency.
constexpr double frequency_step = 1.5;

//! A sync word, as each antenna hears it.
struct sync_word {
    std::vector<channel_estimator> estimators;
    std::vector<multipath_profile> multipaths;
    std::vector<preamble_fit> fits;
    std::vector<double> raw_powers;
    size_t best = 0;

    sync_word(const front_end_tables& tables,
              const antenna_samples& raw,
              const detection& candidate)
    {
        const double period = tables.format.samples_per_symbol;
        std::vector<complex_vector> signals;
        for (const raw_samples own : raw) {
            search_signal searched(own,
                                   tables.channel_filter,
                                   candidate.time - channel_estimator::before * period,
                                   period,
                                   candidate.frequency,
                                   channel_estimator::before + preamble_symbols +
                                       channel_estimator::after);
            if (candidate.was_notched)
                searched.notch();
            signals.push_back(std::move(searched.oversampled));
            raw_powers.push_back(searched.raw_power);
        }
        if (candidate.was_nulled)
            spatial_canceller().decorrelate(signals);
        const std::vector<sample> sync(tables.format.sync.begin(), tables.format.sync.end());
        for (const complex_vector& oversampled : signals) {
            estimators.emplace_back(tables, oversampled, channel_estimator::before);
            const auto [multipath, fit] =
                fit_first_preamble(tables, estimators.back(), sync, lag_reach(raw.size()));
            best = fits.empty() || fit.snr() > fits[best].snr() ? fits.size() : best;
            multipaths.push_back(multipath);
            fits.push_back(fit);
        }
    }

    //! Each antenna's is turned by the frequency that all measure together.
    header_llrs header(const preamble_fit& joint) const
    {
        header_llrs sums{};
        for (size_t a = 0; a < fits.size(); ++a) {
            preamble_fit fit = fits[a];
            fit.slope = fit.gain * sample(0, 2 * M_PI * joint.frequency());
            if (fit.snr() > least_header_share * joint.snr())
                add_to(sums, estimators[a].header(multipaths[a], fit));
        }
        return sums;
    }
};

} // namespace

first_fit fit_first_preamble(const front_end_tables& tables,
                             const channel_estimator& preamble,
                             const std::vector<sample>& known,
                             int reach)
{
    // Each path hides the weaker ones under its sidelobes, until a fit has taken it away.
    first_fit found;
    found.preamble.delay = reach > 0 ? preamble.strongest_delay(known, reach) : 0;
    for (int round = 0; round < 2; ++round)
        found.preamble = preamble.fit(found.multipath, known, found.preamble.delay, 1);
    for (int round = 0; round < 3 && found.preamble.detected(); ++round) {
        found.multipath = {tables, found.preamble.response, path_significance};
        const auto paths = found.multipath.paths();
        if (found.preamble.snr() < hopeless_snr && paths.size() == 1 &&
            std::abs(paths[0].first) < on_time)
            break;
        found.preamble =
            preamble.fit(found.multipath, known, found.preamble.delay, 1 / found.preamble.snr());
        if (found.preamble.snr() < least_snr)
            break;
    }
    return found;
}

std::optional<found_preamble>
examine(const front_end_tables& tables, const antenna_samples& all, const detection& detected)
{
    const double period = tables.format.samples_per_symbol;
    const antenna_samples raw = until(all, detected.time + examined_symbols * period);
    detection candidate = detected;
    std::optional<sync_word> word(std::in_place, tables, raw, candidate);
    // If the detection was of a weaker path, start again at the strongest.
    if (const double delay = word->multipaths[word->best].paths().front().first;
        std::abs(delay) > 1) {
        candidate.time += (word->fits[word->best].delay + delay) * period;
        word.emplace(tables, raw, candidate);
    }
    const preamble_fit& best = word->fits[word->best];
    const preamble_fit joint = raw.size() > 1 ? joint_fit(word->fits) : best;
    if (!(joint.snr() > least_snr && power(best.gain) > least_level))
        return std::nullopt;

    // The sync word is real, so a mirror changes only the header, and the frequency's sign.
    const header_llrs heard = word->header(joint);
    const double deviation = frequency_deviation(joint.snr(), sync_symbols);
    for (const double error : {0.0, -frequency_step * deviation, frequency_step * deviation})
        for (const bool mirrored : {false, true}) {
            header_llrs llrs = heard;
            rotate(llrs.data(), llrs.size(), -error * sync_symbols / 2, -error);
            for (sample& llr : llrs)
                llr = mirrored ? std::conj(llr) : llr;
            const double frequency = candidate.frequency + joint.frequency() + error;
            const auto reading = read_header(llrs, tables.format);
            if (!reading)
                continue;
            const double time = candidate.time + best.delay * period;
            const double own_power = word->raw_powers[word->best] * power(best.gain);
            if (is_image(tables.format, raw[word->best], period, time, own_power))
                return std::nullopt;
            return found_preamble{*reading,
                                  time,
                                  mirrored ? -frequency : frequency,
                                  mirrored,
                                  joint.snr(),
                                  own_power,
                                  candidate.has_interferer,
                                  candidate.was_nulled,
                                  word->best};
        }
    return std::nullopt;
}

} // namespace gr::dbicm
