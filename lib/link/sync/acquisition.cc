// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include <numeric>

namespace gr::dbicm
{
namespace
{

// No header can be read below this, and most of what noise makes up stays below it.
constexpr double least_snr = 0.36;
constexpr float path_significance = 7;
constexpr double usual_clock_error = 150e-6;
// A lead gives the frequency at least this well.
constexpr double widest_frequency_error = 2.5e-3;
// So many pilots in a row keep their phase, despite that and fading.
constexpr size_t coherent_pilots = 6;

} // namespace

first_fit fit_first_lead(const front_end_tables& tables,
                         const sounding& lead,
                         const std::vector<sample>& known)
{
    // Each path hides the weaker ones under its sidelobes, until a fit has taken it away.
    first_fit found;
    for (int round = 0; round < 2; ++round)
        found.lead = lead.fit(found.echoes, known, found.lead.delay, 1);
    for (int round = 0; round < 3 && found.lead.heard(); ++round) {
        found.echoes = {tables, found.lead.response, path_significance};
        found.lead = lead.fit(found.echoes, known, found.lead.delay, 1 / found.lead.snr());
        if (found.lead.snr() < least_snr)
            break;
    }
    return found;
}

std::optional<found_lead>
examine(const front_end_tables& tables, raw_samples raw, const sighting& sighted)
{
    const double period = tables.format.samples_per_symbol;
    raw = raw.until(sighted.time + examined_symbols * period);
    const tuner own(raw, period, sighted.time, lead_symbols);
    const std::vector<sample> sync(tables.format.sync.begin(), tables.format.sync.end());
    double time = sighted.time;
    const auto listen = [&] {
        const wave halves = own.halves(raw,
                                       tables.channel_filter,
                                       time - sounding::before * period,
                                       period,
                                       sighted.frequency,
                                       sounding::before + lead_symbols + sounding::after);
        return sounding(tables, halves, sounding::before);
    };
    std::optional<sounding> lead = listen();
    first_fit found = fit_first_lead(tables, *lead, sync);
    if (const double delay = found.echoes.strongest_delay(); std::abs(delay) > 1) { // an echo
        time += (found.lead.delay + delay) * period;
        found = fit_first_lead(tables, lead.emplace(listen()), sync);
    }
    if (!(found.lead.snr() > least_snr))
        return std::nullopt;

    // The sync word is real, so a mirror changes only the header, and the frequency's sign.
    const header_llrs heard = lead->header(found.echoes, found.lead);
    const double deviation =
        std::sqrt(6 / (found.lead.snr() * std::pow(sync_symbols, 3))) / (2 * M_PI);
    for (const double error : {0.0, -1.5 * deviation, 1.5 * deviation})
        for (const bool mirrored : {false, true}) {
            header_llrs llrs = heard;
            rotate(llrs.data(), llrs.size(), -error * sync_symbols / 2, -error);
            for (sample& llr : llrs)
                llr = mirrored ? std::conj(llr) : llr;
            const double frequency = sighted.frequency + found.lead.frequency() + error;
            if (const auto reading = read_header(llrs, tables.format))
                return found_lead{*reading,
                                  time + found.lead.delay * period,
                                  mirrored ? -frequency : frequency,
                                  mirrored,
                                  found.lead.snr()};
        }
    return std::nullopt;
}

oscillator_errors search_oscillators(const front_end_tables& tables,
                                     const block_layout& layout,
                                     const wave& equalised,
                                     const std::vector<float>& damage)
{
    const size_t count = layout.pilot_count() - 1; // the last one may come early
    const size_t reach = tables.interpolator.taps / 2, spacing = layout.pilot_spacing + 1;
    const double first = layout.pilot_position(0);
    const auto gains_at = [&](double clock) {
        wave gains(count);
        kernels::resample(tables.interpolator,
                          equalised.data(),
                          2 * (first + clock * (first - lead_symbols / 2)) + 1 - reach,
                          2 * spacing * (1 + clock),
                          gains.data(),
                          count);
        for (size_t i = 0; i < count; ++i)
            gains[i] *= std::conj(tables.format.pilots[i]) *
                        static_cast<float>(damage[layout.pilot_position(i)] < 0.1f);
        return gains;
    };

    // The right clock leaves the least that a slowly changing gain does not explain.
    const double step = 0.1 / layout.block_symbols();
    const auto steps = static_cast<int>(widest_clock_error / step);
    std::vector<double> misfits;
    for (int i = -steps; i <= steps; ++i) {
        const wave gains = gains_at(i * step);
        double misfit = energy(gains.data(), count);
        for (size_t start = 0; start < count; start += coherent_pilots) {
            const size_t end = std::min(start + coherent_pilots, count);
            misfit -=
                power(std::accumulate(&gains[start], gains.data() + end, sample())) / (end - start);
        }
        misfits.push_back(std::max(misfit, 1e-30));
    }
    // The mean and the spread of the clock's error, given the pilots.
    const double least = *std::min_element(misfits.begin(), misfits.end());
    double total = 0, sum = 0, squares = 0;
    for (int i = -steps; i <= steps; ++i) {
        const double clock = i * step;
        const double weight = std::exp(-0.8 * count * std::log(misfits[i + steps] / least) -
                                       std::pow(clock / usual_clock_error, 2) / 2);
        total += weight;
        sum += weight * clock;
        squares += weight * clock * clock;
    }
    const double clock = sum / total;

    wave gains = gains_at(clock);
    size_t bins = 1;
    while (bins < 4 * count)
        bins *= 2;
    gains.resize(bins);
    const wave spectrum = fft(gains);
    size_t best = 0;
    for (size_t bin = 0; bin < bins; ++bin)
        if (std::abs(bin_frequency(bin, bins)) < widest_frequency_error * spacing &&
            power(spectrum[bin]) > power(spectrum[best]))
            best = bin;
    return {clock,
            std::sqrt(squares / total - clock * clock + step * step),
            bin_frequency(best, bins) / spacing};
}

} // namespace gr::dbicm
