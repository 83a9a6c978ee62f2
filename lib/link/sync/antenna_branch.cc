// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_branch.h"

#include <numeric>

namespace gr::dbicm
{
namespace
{

//! Where the subframe starts in the oversampled signal, in symbols.
constexpr ptrdiff_t subframe_start = equaliser::reach;
// A preamble is fitted again while its delay moves by more than this, in symbols.
constexpr double settled_delay = 0.06;
constexpr int most_refits = 3;
// DC and IQ imbalance change slowly. After the first so many symbols, so many of each subframe keep
// their errors near -50 dB.
constexpr uint64_t settling_symbols = 1 << 17;
constexpr size_t settled_symbols = 4608;
// A limiter puts its error beyond this frequency, where the signal then has up to so much more
// power than its pulse. That must not pass for an interferer.
constexpr double band_edge = 0.35;
constexpr float limiter_excess = 1.3f;

} // namespace

antenna_branch::antenna_branch(const front_end_tables& tables,
                               raw_samples raw,
                               const found_preamble& preamble)
    : d_tables(&tables),
      d_tuner(raw, tables.format.samples_per_symbol, preamble.time, preamble_symbols),
      d_interference(preamble.has_interferer)
{
    d_tuner.mirrored = preamble.mirrored;
}

void antenna_branch::learn_receiver_faults(raw_samples raw, const subframe_plan& plan)
{
    const size_t symbols = d_learnt_symbols < settling_symbols
                               ? plan.used_symbols
                               : std::min(plan.used_symbols, settled_symbols);
    d_learnt_symbols += symbols;
    d_tuner.learn(raw, plan.start, symbols, plan.layout.circular);
}

complex_vector antenna_branch::oversample(raw_samples raw, const subframe_plan& plan, size_t margin)
{
    const double first = -static_cast<double>(subframe_start + margin);
    return d_tuner.oversample(raw,
                              d_tables->channel_filter,
                              plan.start + first * plan.period,
                              plan.period,
                              plan.carrier.from(first),
                              subframe_start + plan.read_symbols + 2 * margin,
                              std::move(d_oversampled));
}

void antenna_branch::load(complex_vector oversampled, const subframe_plan& plan, size_t margin)
{
    d_used_symbols = plan.used_symbols;
    d_read_symbols = plan.read_symbols;
    d_oversampled = std::move(oversampled);
    d_blanked = d_interference.clean(
        d_oversampled,
        margin,
        {subframe_start + plan.used_symbols,
         plan.layout.circular ? plan.layout.slot_symbols : 0,
         plan.carrier.frequency,
         is_suspicious(plan),
         [&](size_t bins) { return expected_spectrum(bins, plan.is_limited); }});
}

void antenna_branch::blank_too(const symbol_span& span)
{
    d_blanked.push_back(span);
    blank(d_oversampled, {span});
}

void antenna_branch::measure_clicks(const subframe_plan& plan)
{
    d_clicks.measure(d_oversampled,
                     subframe_start + plan.used_symbols,
                     d_has_channel ? d_noise.noise() : 0,
                     is_suspicious(plan));
}

bin_values antenna_branch::expected_spectrum(size_t bins, bool is_limited) const
{
    if (!d_has_channel)
        return {};
    const complex_vector channel = this->channel();
    bin_values powers(bins);
    const auto noise = static_cast<float>(d_noise.noise_to_signal());
    const size_t finer = bins / channel.size();
    for (size_t bin = 0; bin < channel.size(); ++bin) {
        const bool has_error =
            is_limited && 2 * std::abs(bin_frequency(bin, channel.size())) > band_edge;
        std::fill_n(&powers[bin * finer],
                    finer,
                    power(channel[bin]) * (has_error ? limiter_excess : 1) + noise);
    }
    return powers;
}

preamble_fit antenna_branch::find_channel(const channel_estimator& estimator,
                                          const std::vector<sample>& preamble,
                                          int reach)
{
    auto [paths, fit] = fit_first_preamble(*d_tables, estimator, preamble, reach);
    if (fit.detected() || !d_has_channel)
        d_multipath = multipath_tracker(paths);
    d_has_channel = true;
    fit.delay -= d_lag;
    return fit;
}

channel_estimator antenna_branch::estimator_at(size_t symbol) const
{
    const auto start = static_cast<ptrdiff_t>(subframe_start + symbol);
    return {*d_tables,
            d_oversampled,
            start,
            d_blanked,
            d_interference.notches(),
            d_clicks.relative_noise()};
}

preamble_fit antenna_branch::fit(const channel_estimator& estimator,
                                 const std::vector<sample>& preamble) const
{
    preamble_fit fit;
    fit.delay = d_lag;
    for (int round = 0; round <= most_refits; ++round) {
        const double tried = fit.delay;
        fit = estimator.fit(multipath(), preamble, tried, d_noise.noise_to_signal());
        if (std::abs(fit.delay - tried) <= settled_delay)
            break;
    }
    fit.delay -= d_lag;
    return fit;
}

header_llrs antenna_branch::header(const channel_estimator& estimator, preamble_fit fit) const
{
    fit.delay += d_lag;
    return estimator.header(multipath(), fit);
}

complex_vector antenna_branch::residual(const channel_estimator& estimator,
                                        const std::vector<sample>& preamble,
                                        preamble_fit fit) const
{
    fit.delay += d_lag;
    return estimator.residual(multipath(), preamble, fit);
}

void antenna_branch::learn(const preamble_fit& fit)
{
    d_last_gain = fit.gain;
    d_missed_preambles = fit.detected() ? 0 : d_missed_preambles + 1;
    if (fit.detected())
        d_multipath.learn(*d_tables, fit.response);
    if (fit.symbols > 0)
        d_noise.learn(fit);
    else
        d_noise.hear_nothing();
}

equalised_subframe antenna_branch::equalise(const equaliser& mmse,
                                            double delay,
                                            double drift,
                                            const std::vector<known_symbol>& known)
{
    delay += d_lag;
    equalised_subframe subframe{mmse.apply(d_oversampled, delay, drift),
                                mmse.blanked_share(d_blanked, d_read_symbols, delay),
                                d_noise.noise() * mmse.noise_gain() +
                                    d_noise.level() * mmse.interference(),
                                mmse.interference(),
                                d_interference.notches().cuts_signal()};
    if (d_clicks.is_active() && !known.empty())
        subframe.relative_noise = d_clicks.learn(subframe, known, mmse.noise_spread(delay));
    if (const std::vector<float>& noise = subframe.relative_noise; !noise.empty())
        subframe.noise_rise =
            std::accumulate(&noise[0], &noise[d_used_symbols], 0.0f) / d_used_symbols;
    d_noise_rise = subframe.noise_rise;
    return subframe;
}

std::pair<ptrdiff_t, ptrdiff_t> antenna_branch::blanked_symbols(size_t symbols) const
{
    ptrdiff_t longest = 0, total = 0;
    for (const auto [first, end] : d_blanked) {
        const ptrdiff_t length = std::min<ptrdiff_t>(end, subframe_start + symbols) - first;
        longest = std::max(longest, length);
        total += std::max<ptrdiff_t>(length, 0);
    }
    return {longest, total};
}

} // namespace gr::dbicm
