// SPDX-License-Identifier: GPL-3.0-or-later
#include "subframe_demodulator.h"

#include "search/pilot_search.h"

namespace gr::dbicm
{
namespace
{

// A burst is followed by only 40 symbols. The samples after those may be long in coming.
constexpr size_t symbols_after_burst = 32;
// Pilots that are so much stronger than their preamble lie under another signal, unless the gain
// rose.
constexpr double power_jump = 1.5;
// Bursts of noise that take this share of a subframe cost about 1 dB.
constexpr double harmful_blanking = 0.05;
// Pilots whose SNR is so much lower than the preambles' show a carrier that cannot be followed.
constexpr double harmful_shortfall = 2;
// Clicks are named once they raise the mean noise by 0.5 dB.
constexpr double notable_clicks = 1.12;
// Diagnostics show the gain at no more than so many places in a subframe.
constexpr size_t shown_gains = 48;

} // namespace

double demodulated_subframe::effective_snr() const
{
    // The gain hardly changes within 64 symbols, but clicks are short, and may be periodic.
    const size_t stride = noise_rise > 1 ? 7 : 64;
    constexpr size_t factors = 16; // that share a logarithm
    double capacity = 0, product = 1;
    size_t count = 0;
    for (size_t i = 0; i < noise_powers.size(); i += stride) {
        product *= 1.0 + data_power / noise_powers[i];
        if (++count % factors == 0)
            capacity += std::log(std::exchange(product, 1));
    }
    capacity += std::log(product);
    return std::expm1(capacity / count);
}

subframe_demodulator::subframe_demodulator(const front_end_tables& tables,
                                           const antenna_samples& raw,
                                           const found_preamble& preamble)
    : d_tables(&tables), d_header(preamble.reading.header),
      d_scheme(*d_header.scheme(tables.format)), d_preamble_detected(preamble.reading.verified),
      d_antennas(tables, raw, preamble), d_clock(preamble.time / tables.format.samples_per_symbol),
      d_carrier(chirp{preamble.frequency})
{
}

//! Up to where the filler starts, if there is any.
size_t subframe_demodulator::used_symbols() const
{
    const size_t slots = d_header.last_slots ? d_header.last_slots : layout().subframe_slots;
    return layout().pilot_position((slots * layout().slot_symbols - 1) / layout().pilot_spacing);
}

size_t subframe_demodulator::symbols_read() const
{
    const size_t length = layout().subframe_symbols();
    return length + preamble_symbols + channel_estimator::after +
           static_cast<size_t>(widest_clock_error * length);
}

double subframe_demodulator::horizon() const
{
    // Samples with interference come from a radio, so they do not end with the burst.
    const size_t margin = d_antennas.margin();
    const bool is_last = d_header.ends_burst() && !margin;
    return time_of(is_last ? layout().subframe_symbols() + symbols_after_burst
                           : symbols_read() + margin);
}

subframe_plan subframe_demodulator::plan() const
{
    return {layout(),
            start(),
            d_clock.period() * d_tables->format.samples_per_symbol,
            d_carrier.over(layout().subframe_symbols()),
            used_symbols(),
            symbols_read(),
            d_preamble_detected,
            !d_compression.curve().is_flat()};
}

demodulated_subframe subframe_demodulator::demodulate(antenna_samples raw, bool with_estimates)
{
    const double length = layout().subframe_symbols();
    raw = until(std::move(raw), horizon());
    d_antennas.learn_receiver_faults(raw, plan());
    if (d_subframes == 0 || d_carrier.is_lost())
        acquire(raw);

    const clock_tracker predicted = d_clock;
    d_antennas.load(raw, plan());
    const subframe_header expected = d_header.following(layout());
    const auto next = d_header.ends_burst() ? std::nullopt : measure_next_preamble(expected);
    const std::vector<known_symbol> known = known_symbols(next);
    const equalised_subframe equalised = d_antennas.equalise(
        layout(), d_clock.at(0) - predicted.at(0), d_clock.period() - predicted.period(), known);
    demodulated_subframe subframe{
        d_gains.track(layout(), equalised, known), d_header, d_scheme, start(), time_of(length)};
    measure_input(subframe);
    judge(subframe, equalised.noise, next.has_value());
    undo_transmitter(subframe);
    if (with_estimates)
        subframe.estimates = estimates(subframe, next);

    d_clock.advance(length);
    d_carrier.advance(length, subframe, next ? &next->fit : nullptr);
    subframe.frequency_offset = d_carrier.frequency_at(-length / 2);
    d_preamble_detected = next.has_value();
    d_header = next ? next->header : expected;
    d_scheme = *d_header.scheme(d_tables->format);
    ++d_subframes;
    return subframe;
}

//! A first pass over a subframe, whose pilots give the carrier. The transmission's first subframe
//! also gives the multipath and the clock.
void subframe_demodulator::acquire(const antenna_samples& raw)
{
    const bool is_first = d_subframes == 0;
    double delay = 0;
    if (is_first)
        delay = d_antennas.load_first(raw, plan(), known_preamble(d_header));
    else
        d_antennas.load(raw, plan());
    const equalised_subframe on_time = d_antennas.equalise(layout(), delay, 0);
    const complex_vector between = d_antennas.equalise(layout(), delay + 0.5, 0).symbols;
    complex_vector oversampled;
    for (size_t i = 0; i < between.size(); ++i)
        oversampled.insert(oversampled.end(), {on_time.symbols[i], between[i]});
    const auto errors =
        search_oscillators(*d_tables, layout(), oversampled, on_time.blanked_share, !is_first);

    const chirp removed = d_carrier.over(layout().subframe_symbols());
    if (is_first || errors.coherent)
        d_carrier = carrier_tracker(
            {removed.frequency + errors.carrier.frequency, removed.drift + errors.carrier.drift});
    if (is_first)
        d_clock = clock_tracker(d_clock.at(0) + delay - errors.clock * preamble_symbols / 2,
                                errors.clock,
                                errors.clock_deviation);
}

//! Updates the trackers from the preamble that follows this subframe. Gives nothing, and updates
//! none, if that preamble is missing, jammed or not where the clock predicts it.
std::optional<subframe_demodulator::next_preamble>
subframe_demodulator::measure_next_preamble(subframe_header expected)
{
    const size_t length = layout().subframe_symbols();
    measured_preamble preamble = d_antennas.measure(length, known_preamble(expected));
    if (!preamble.joint.detected())
        return std::nullopt;
    const subframe_header header =
        confirm_header(d_antennas.header(preamble), expected, d_tables->format);
    if (!header.scheme(d_tables->format))
        return std::nullopt;
    if (std::vector<sample> known = known_preamble(header); known != preamble.known)
        d_antennas.fit_again(preamble, std::move(known));
    const preamble_fit fit = preamble.joint;
    if (!fit.detected() || d_antennas.noise().is_jammed(fit) || !d_clock.expects(length, fit))
        return std::nullopt;

    d_clock.learn(length, fit);
    d_antennas.learn(std::move(preamble));
    return next_preamble{header, fit};
}

void subframe_demodulator::measure_input(demodulated_subframe& subframe) const
{
    double snr = 0;
    for (const antenna_branch& branch : d_antennas.branches()) {
        const noise_tracker& own = branch.noise();
        subframe.input_power += branch.input().raw_power(own.last_level());
        snr += subframe.antenna_snrs.emplace_back(own.last_level() /
                                                  (own.noise() * branch.noise_rise()));
    }
    subframe.input_noise =
        snr > 0 ? subframe.input_power / snr : d_antennas.best().input().raw_power(1);
}

//! \param promised_noise what the preambles predict after the equaliser
void subframe_demodulator::judge(demodulated_subframe& subframe,
                                 double promised_noise,
                                 bool has_next_preamble)
{
    noise_tracker& noise = d_antennas.noise();
    const antenna_branch& best = d_antennas.best();
    subframe.mirrored = is_mirrored();
    subframe.pilot_noise_is_normal =
        subframe.pilots_detected && noise.pilot_noise_is_normal(subframe.noise);
    subframe.may_hide_stronger_signal =
        best.blanked_symbols(layout().subframe_symbols()).first > ptrdiff_t{preamble_symbols} ||
        (!has_next_preamble && subframe.level > power_jump * noise.level());

    const double shortfall = noise.level() / promised_noise / (subframe.level / subframe.noise);
    if (best.interference().notches().cuts_signal())
        subframe.cause = impairment::interference;
    else if (best.blanked_symbols(used_symbols()).second > harmful_blanking * used_symbols())
        subframe.cause = impairment::bursts;
    else if (d_preamble_detected && shortfall > harmful_shortfall)
        subframe.cause = impairment::drift;
    else if (subframe.noise_rise > notable_clicks)
        subframe.cause = impairment::clicks;
}

void subframe_demodulator::undo_transmitter(demodulated_subframe& subframe)
{
    const auto sum_symbols = [&] {
        return kernels::sum_symbols(
            subframe.symbols.data(), subframe.noise_powers.data(), subframe.symbols.size());
    };
    kernels::symbol_sums sums = sum_symbols();
    if (layout().circular && subframe.pilot_noise_is_normal && !d_header.last_slots)
        d_faults.learn(sums);
    if (!d_faults.are_absent()) {
        d_faults.undo(subframe.symbols, static_cast<float>(d_antennas.noise().noise_to_signal()));
        sums = sum_symbols();
    }
    if (subframe.pilot_noise_is_normal)
        d_compression.learn(*d_tables, d_scheme, subframe, sums);
    subframe.compression = d_compression.curve();
    subframe.data_power = d_compression.data_power();
    d_compression.add_distortion(subframe.noise_powers);
}

stage_estimates subframe_demodulator::estimates(const tracked_subframe& subframe,
                                                const std::optional<next_preamble>& next) const
{
    const antenna_branch& best = d_antennas.best();
    std::vector<std::pair<double, sample>> gains;
    const size_t stride = (subframe.gains.size() + shown_gains - 1) / shown_gains;
    const double unit = std::sqrt(best.input().raw_power(1));
    for (size_t i = 0; i < subframe.gains.size(); i += stride)
        if (subframe.gains[i].position < layout().subframe_symbols())
            gains.emplace_back(subframe.gains[i].position, subframe.gains[i].value * unit);
    return {d_subframes == 0,
            d_preamble_detected,
            next ? std::optional(next->fit.delay) : std::nullopt,
            d_clock.period() - 1,
            plan().carrier.drift,
            static_cast<double>(best.blanked_symbols(used_symbols()).second) / used_symbols(),
            best.multipath().paths(),
            gains,
            best.interference().notches().notches(),
            best.input().dc_offset(),
            best.input().image(),
            d_faults.image(),
            d_faults.leak()};
}

std::vector<sample> subframe_demodulator::known_preamble(const subframe_header& header) const
{
    std::vector<sample> symbols = preamble_of(header, d_tables->format);
    for (sample& symbol : symbols)
        symbol = d_faults.apply(symbol);
    return symbols;
}

std::vector<known_symbol>
subframe_demodulator::known_symbols(const std::optional<next_preamble>& next) const
{
    std::vector<known_symbol> known((next ? 2 : 1) * preamble_symbols + layout().pilot_count());
    auto place = known.begin();
    const auto add_preamble = [&](const subframe_header& header, size_t position) {
        for (const sample symbol : known_preamble(header))
            *place++ = {position++, symbol};
    };
    add_preamble(d_header, 0);
    for (size_t i = 0; i < layout().pilot_count(); ++i)
        *place++ = {layout().pilot_position(i), d_faults.apply(d_tables->format.pilots[i])};
    if (next)
        add_preamble(next->header, layout().subframe_symbols());
    return known;
}

} // namespace gr::dbicm
