// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_array.h"

namespace gr::dbicm
{
namespace
{

// Of a null, which is learnt from the first preamble and then shows that preamble better.
constexpr int most_null_rounds = 3;
// Above this SNR an interferer does no harm, and what the antennas share is the signal's own
// distortion.
constexpr double ample_snr = 300;
// While nothing is amiss, one preamble in so many is examined for an interferer. An antenna that
// has lost the signal looks for it again as often.
constexpr size_t look_interval = 4;
// The share of one preamble's timing error by which an antenna's lag follows it.
constexpr double lag_step = 0.15;

} // namespace

antenna_array::antenna_array(const front_end_tables& tables,
                             const antenna_samples& raw,
                             const found_preamble& preamble)
    : d_needs_first_null(preamble.was_nulled), d_combiner(raw.size())
{
    for (const raw_samples own : raw)
        d_branches.emplace_back(tables, own, preamble);
}

size_t antenna_array::margin() const
{
    size_t widest = 0;
    for (const antenna_branch& branch : d_branches)
        widest = std::max(widest, branch.interference().margin());
    return widest;
}

const antenna_branch& antenna_array::best() const
{
    return *std::min_element(d_branches.begin(), d_branches.end(), [](auto& a, auto& b) {
        return a.noise().noise_to_signal() < b.noise().noise_to_signal();
    });
}

void antenna_array::learn_receiver_faults(const antenna_samples& raw, const subframe_plan& plan)
{
    for (size_t a = 0; a < raw.size(); ++a)
        d_branches[a].learn_receiver_faults(raw[a], plan);
}

void antenna_array::load(const antenna_samples& raw, const subframe_plan& plan)
{
    const size_t margin = this->margin();
    spatial_canceller::signals signals;
    for (size_t a = 0; a < raw.size(); ++a)
        signals.push_back(d_branches[a].oversample(raw[a], plan, margin));
    if (std::exchange(d_needs_first_null, false))
        d_canceller.decorrelate(signals);
    else
        d_canceller.apply(signals);
    for (size_t a = 0; a < raw.size(); ++a)
        d_branches[a].load(std::move(signals[a]), plan, margin);
    for (antenna_branch& branch : d_branches) {
        for (const symbol_span& step : branch.interference().steps())
            if (is_undisturbed_somewhere(step))
                branch.blank_too(step);
        branch.measure_clicks(plan);
    }
}

//! A step in the transmitter's gain would show on every antenna that hears it. One missed
//! preamble may have met a burst.
bool antenna_array::is_undisturbed_somewhere(const symbol_span& step) const
{
    return std::any_of(d_branches.begin(), d_branches.end(), [&](const antenna_branch& branch) {
        return branch.missed_preambles() <= 1 && !overlaps(step, branch.interference().steps());
    });
}

double antenna_array::load_first(const antenna_samples& raw,
                                 const subframe_plan& plan,
                                 const std::vector<sample>& preamble)
{
    measured_preamble first{{}, preamble, {}, {}};
    for (int round = 1;; ++round) {
        load(raw, plan);
        first.estimators.clear();
        first.fits.clear();
        for (antenna_branch& branch : d_branches) {
            first.estimators.push_back(branch.estimator_at(0));
            first.fits.push_back(
                branch.find_channel(first.estimators.back(), preamble, lag_reach(raw.size())));
        }
        if (is_single() || round == most_null_rounds || !learn_nulls(first))
            break;
    }

    const double delay =
        std::max_element(first.fits.begin(), first.fits.end(), [](auto& a, auto& b) {
            return a.snr() < b.snr();
        })->delay;
    for (size_t a = 0; a < d_branches.size(); ++a) {
        if (first.fits[a].detected())
            d_branches[a].add_lag(first.fits[a].delay - delay);
        if (first.fits[a].detected() || !is_single())
            d_branches[a].learn(first.fits[a]);
    }
    if (const preamble_fit joint = joined(first.fits); !is_single() && joint.detected())
        d_joint_noise.learn(joint);
    return delay;
}

//! The noise is counted in each antenna's usual noise, so that a jump in it shows.
preamble_fit antenna_array::joined(const std::vector<preamble_fit>& fits) const
{
    if (is_single())
        return fits[0];
    preamble_fit joint = joint_fit(fits);
    double usual_snr = 1e-30, snr = 1e-30;
    for (size_t a = 0; a < fits.size(); ++a) {
        usual_snr += power(fits[a].gain) / d_branches[a].noise().noise();
        snr += fits[a].snr();
    }
    joint.noise = usual_snr / snr;
    joint.gain *= static_cast<float>(std::sqrt(joint.noise));
    joint.slope *= static_cast<float>(std::sqrt(joint.noise));
    return joint;
}

measured_preamble antenna_array::measure(size_t symbol, std::vector<sample> known) const
{
    measured_preamble preamble;
    preamble.estimators.reserve(d_branches.size());
    for (const antenna_branch& branch : d_branches)
        preamble.estimators.push_back(branch.estimator_at(symbol));
    fit_again(preamble, std::move(known));
    return preamble;
}

void antenna_array::fit_again(measured_preamble& preamble, std::vector<sample> known) const
{
    preamble.known = std::move(known);
    preamble.fits.clear();
    for (size_t a = 0; a < d_branches.size(); ++a)
        preamble.fits.push_back(d_branches[a].fit(preamble.estimators[a], preamble.known));
    preamble.joint = joined(preamble.fits);
}

header_llrs antenna_array::header(const measured_preamble& preamble) const
{
    header_llrs sums{};
    for (size_t a = 0; a < d_branches.size(); ++a)
        if (preamble.fits[a].snr() > least_header_share * preamble.joint.snr())
            add_to(sums, d_branches[a].header(preamble.estimators[a], preamble.fits[a]));
    return sums;
}

bool antenna_array::learn_nulls(const measured_preamble& preamble)
{
    if (!d_canceller.is_active() && joint_fit(preamble.fits).snr() > ample_snr)
        return false;
    spatial_canceller::signals residuals;
    for (size_t a = 0; a < d_branches.size(); ++a)
        residuals.push_back(
            d_branches[a].residual(preamble.estimators[a], preamble.known, preamble.fits[a]));
    return d_canceller.learn(std::move(residuals));
}

void antenna_array::learn(measured_preamble preamble)
{
    if (is_single())
        return d_branches[0].learn(preamble.joint);
    const bool is_due = ++d_preambles % look_interval == 0;
    if (is_due || d_canceller.is_active() || d_joint_noise.rose())
        learn_nulls(preamble);
    for (size_t a = 0; a < d_branches.size(); ++a) {
        antenna_branch& branch = d_branches[a];
        preamble_fit& fit = preamble.fits[a];
        double step = std::max(lag_step, 1.0 / (d_preambles + 1));
        const bool looks_again = fit.symbols > 0 && (is_due || d_preambles < look_interval);
        if (fit.detected() ? branch.missed_preambles() >= antenna_branch::longest_fade
                           : looks_again) {
            fit = branch.find_channel(
                preamble.estimators[a], preamble.known, lag_reach(d_branches.size()));
            step = 1;
        }
        if (fit.detected())
            branch.add_lag(step * (fit.delay - preamble.joint.delay));
        branch.learn(fit);
    }
    d_joint_noise.learn(joined(preamble.fits));
}

equalised_subframe antenna_array::equalise(const subframe_layout& layout,
                                           double delay,
                                           double drift,
                                           const std::vector<known_symbol>& known)
{
    std::vector<complex_vector> channels;
    bin_values total_snr(is_single() ? 0 : equaliser::fft_size / 2);
    for (const antenna_branch& branch : d_branches) {
        channels.push_back(branch.channel());
        if (is_single())
            break;
        const bin_values own = equaliser::folded_snr(
            channels.back(), branch.noise().noise_to_signal(), branch.interference().notches());
        std::transform(own.begin(), own.end(), total_snr.begin(), total_snr.begin(), std::plus());
    }

    std::vector<equalised_branch> parts;
    for (size_t a = 0; a < d_branches.size(); ++a) {
        antenna_branch& branch = d_branches[a];
        const noise_tracker& own = branch.noise();
        const equaliser mmse(
            channels[a], own.noise_to_signal(), branch.interference().notches(), total_snr);
        parts.push_back({branch.equalise(mmse, delay, drift, known),
                         own.noise() * mmse.noise_gain(),
                         mmse.weight() / own.noise(),
                         branch.last_gain()});
    }
    if (is_single())
        return std::move(parts[0].subframe);

    // The output is scaled as one antenna's is: its gain is that before the equaliser.
    const auto [noise_to_signal, interference] = equaliser::performance(total_snr);
    const double level = d_joint_noise.level();
    equalised_subframe sum = d_combiner.combine(layout, parts, known, level * noise_to_signal);
    sum.noise += level * interference;
    sum.interference = interference;
    sum.notched = best().interference().notches().cuts_signal();
    return sum;
}

} // namespace gr::dbicm
