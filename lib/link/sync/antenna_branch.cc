// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_branch.h"

#include "equaliser.h"

namespace gr::dbicm
{
namespace
{

//! Where the subframe starts in the oversampled signal, in symbols.
constexpr ptrdiff_t subframe_start = equaliser::reach;
// A preamble is fitted again while its delay moves by more than this, in symbols.
constexpr double settled_delay = 0.06;
constexpr int most_refits = 3;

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
    d_tuner.learn(raw, plan.start, plan.used_symbols, plan.layout.circular);
}

void antenna_branch::load(raw_samples raw, const subframe_plan& plan)
{
    const size_t margin = d_interference.margin();
    const double first = -static_cast<double>(subframe_start + margin);
    d_read_symbols = plan.read_symbols;
    d_oversampled = d_tuner.oversample(raw,
                                       d_tables->channel_filter,
                                       plan.start + first * plan.period,
                                       plan.period,
                                       plan.carrier.from(first),
                                       subframe_start + plan.read_symbols + 2 * margin);
    d_blanked = d_interference.clean(d_oversampled,
                                     margin,
                                     {subframe_start + plan.used_symbols,
                                      plan.layout.circular ? plan.layout.slot_symbols : 0,
                                      plan.carrier.frequency,
                                      !plan.preamble_detected || d_noise.rose(),
                                      [this](size_t bins) { return expected_spectrum(bins); }});
}

bin_values antenna_branch::expected_spectrum(size_t bins) const
{
    if (!d_has_channel)
        return {};
    const complex_vector channel = multipath().spectrum(*d_tables, equaliser::fft_size);
    bin_values powers(bins);
    for (size_t bin = 0; bin < bins; ++bin)
        powers[bin] = power(channel[bin * channel.size() / bins]) +
                      static_cast<float>(d_noise.noise_to_signal());
    return powers;
}

double antenna_branch::estimate_first_channel(const std::vector<sample>& preamble)
{
    const auto [paths, fit] = fit_first_preamble(*d_tables, estimator_at(0), preamble);
    d_multipath = multipath_tracker(paths);
    if (fit.detected())
        learn(fit);
    d_has_channel = true;
    return fit.delay;
}

channel_estimator antenna_branch::estimator_at(size_t symbol) const
{
    const auto start = static_cast<ptrdiff_t>(subframe_start + symbol);
    return {*d_tables, d_oversampled, start, d_blanked, d_interference.notches()};
}

preamble_fit antenna_branch::fit(const channel_estimator& estimator,
                                 const std::vector<sample>& preamble) const
{
    preamble_fit fit;
    for (int round = 0; round <= most_refits; ++round) {
        const double tried = fit.delay;
        fit = estimator.fit(multipath(), preamble, tried, d_noise.noise_to_signal());
        if (std::abs(fit.delay - tried) <= settled_delay)
            break;
    }
    return fit;
}

void antenna_branch::learn(const preamble_fit& fit)
{
    d_multipath.learn(*d_tables, fit.response);
    d_noise.learn(fit);
}

equalised_subframe antenna_branch::equalise(double delay, double drift) const
{
    const equaliser mmse(multipath().spectrum(*d_tables, equaliser::fft_size),
                         d_noise.noise_to_signal(),
                         d_interference.notches());
    return {mmse.apply(d_oversampled, delay, drift),
            mmse.blanked_share(d_blanked, d_read_symbols),
            d_noise.noise() * mmse.noise_gain() + d_noise.level() * mmse.interference(),
            mmse.interference(),
            d_interference.notches().cuts_signal()};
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
