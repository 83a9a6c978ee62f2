// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include "image_check.h"

namespace gr::dbicm
{
namespace
{

// No header can be read below this, and most false detections stay below it.
constexpr double least_snr = 0.36;
// As a share of the samples' power. Anything weaker may be what the filters leave of a neighbour.
constexpr float least_level = 1e-6f;
constexpr float path_significance = 7; // variances
// The header is also tried so many standard deviations to either side of the measured frequency.
constexpr double frequency_step = 1.5;

} // namespace

first_fit fit_first_preamble(const front_end_tables& tables,
                             const channel_estimator& preamble,
                             const std::vector<sample>& known)
{
    // Each path hides the weaker ones under its sidelobes, until a fit has taken it away.
    first_fit found;
    for (int round = 0; round < 2; ++round)
        found.preamble = preamble.fit(found.multipath, known, found.preamble.delay, 1);
    for (int round = 0; round < 3 && found.preamble.detected(); ++round) {
        found.multipath = {tables, found.preamble.response, path_significance};
        found.preamble =
            preamble.fit(found.multipath, known, found.preamble.delay, 1 / found.preamble.snr());
        if (found.preamble.snr() < least_snr)
            break;
    }
    return found;
}

std::optional<found_preamble>
examine(const front_end_tables& tables, raw_samples raw, const detection& candidate)
{
    const double period = tables.format.samples_per_symbol;
    raw = raw.until(candidate.time + examined_symbols * period);
    const std::vector<sample> sync(tables.format.sync.begin(), tables.format.sync.end());
    double time = candidate.time, raw_power = 0;
    const auto estimator = [&] {
        const search_signal searched(raw,
                                     tables.channel_filter,
                                     time - channel_estimator::before * period,
                                     period,
                                     candidate.frequency,
                                     channel_estimator::before + preamble_symbols +
                                         channel_estimator::after);
        raw_power = searched.raw_power;
        return channel_estimator(tables, searched.oversampled, channel_estimator::before);
    };
    std::optional<channel_estimator> preamble = estimator();
    first_fit found = fit_first_preamble(tables, *preamble, sync);
    // If the detection was of a weaker path, start again at the strongest.
    if (const double delay = found.multipath.paths().front().first; std::abs(delay) > 1) {
        time += (found.preamble.delay + delay) * period;
        found = fit_first_preamble(tables, preamble.emplace(estimator()), sync);
    }
    if (!(found.preamble.snr() > least_snr && power(found.preamble.gain) > least_level))
        return std::nullopt;

    // The sync word is real, so a mirror changes only the header, and the frequency's sign.
    const header_llrs heard = preamble->header(found.multipath, found.preamble);
    const double deviation = frequency_deviation(found.preamble.snr(), sync_symbols);
    for (const double error : {0.0, -frequency_step * deviation, frequency_step * deviation})
        for (const bool mirrored : {false, true}) {
            header_llrs llrs = heard;
            rotate(llrs.data(), llrs.size(), -error * sync_symbols / 2, -error);
            for (sample& llr : llrs)
                llr = mirrored ? std::conj(llr) : llr;
            const double frequency = candidate.frequency + found.preamble.frequency() + error;
            const auto reading = read_header(llrs, tables.format);
            if (!reading)
                continue;
            time += found.preamble.delay * period;
            const double own_power = raw_power * power(found.preamble.gain);
            if (is_image(tables.format, raw, period, time, own_power))
                return std::nullopt;
            return found_preamble{*reading,
                                  time,
                                  mirrored ? -frequency : frequency,
                                  mirrored,
                                  found.preamble.snr(),
                                  own_power,
                                  candidate.has_interferer};
        }
    return std::nullopt;
}

} // namespace gr::dbicm
