// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_search.h"

#include <numeric>

namespace gr::dbicm
{
namespace
{

constexpr double typical_clock_error = 150e-6; // the deviation of the prior
// A preamble gives the frequency at least this well.
constexpr double widest_frequency_error = 2.5e-3;
// A low satellite at 437 MHz and 9600 baud reaches 2e-6.
constexpr double widest_drift = 2.5e-6;
// So many pilots in a row keep their phase, despite that error and fading.
constexpr size_t coherent_pilots = 6;
// The whole range of drifts is searched on so many pilots, and at these clocks.
constexpr size_t early_pilots = 128;
constexpr double early_clocks[] = {0, -120e-6, 120e-6};
// A chirp is believed if it explains this share of the pilots' energy, which it seldom does in
// fading. Its drift is believed if it explains so many noise powers more than a steady frequency
// does.
constexpr double coherent_share = 0.7, drift_significance = 8;
// A pilot is used if blanking took less than this share of it.
constexpr float most_blanked_pilot = 0.1f;
// So many stretches of a subframe each give a timing. Up to 64000 symbols, the widest clock error
// turns less than half a cycle from one to the next.
constexpr size_t timing_line_stretches = 64;

//! The signal's power peaks once a symbol. The phase of that is the timing (Oerder and Meyr, 1988).
//! It uses every symbol, so it tells the clock's rate several times as well as the pilots do.
class timing_line
{
public:
    timing_line(const front_end_tables& tables, const complex_vector& oversampled, size_t symbols)
        : d_stretch((symbols - preamble_symbols) / timing_line_stretches),
          d_phasors(timing_line_stretches)
    {
        complex_vector quarters(4 * d_stretch);
        for (size_t s = 0; s < d_phasors.size(); ++s) {
            const double first = preamble_symbols + s * d_stretch;
            kernels::resample(tables.interpolator,
                              oversampled.data(),
                              2 * first + 1 - tables.interpolator.taps / 2,
                              0.5,
                              quarters.data(),
                              quarters.size());
            for (size_t i = 0; i < quarters.size(); i += 4)
                d_phasors[s] += sample(power(quarters[i]) - power(quarters[i + 2]),
                                       power(quarters[i + 1]) - power(quarters[i + 3]));
        }
    }

    //! The energy that a clock with this error does not explain.
    double residual(double clock) const
    {
        std::complex<double> sum;
        for (size_t s = 0; s < d_phasors.size(); ++s)
            sum += std::complex<double>(d_phasors[s]) *
                   std::polar(1.0, -2 * M_PI * clock * static_cast<double>(s * d_stretch));
        const double total = energy(d_phasors.data(), d_phasors.size());
        return std::max(total - std::norm(sum) / d_phasors.size(), 1e-30);
    }

private:
    size_t d_stretch;
    complex_vector d_phasors;
};

//! What each pilot says of the gain.
struct pilot_gains {
    complex_vector values;
    double first, spacing; //!< in symbols

    double span() const { return spacing * values.size(); }

    pilot_gains without(double drift) const
    {
        pilot_gains still = *this;
        rotate(still.values.data(),
               values.size(),
               {-drift * first * spacing, -drift * spacing * spacing});
        return still;
    }

    //! The energy that a slowly changing gain does not explain.
    double residual() const
    {
        double left = energy(values.data(), values.size());
        for (size_t start = 0; start < values.size(); start += coherent_pilots) {
            const size_t count = std::min(coherent_pilots, values.size() - start);
            left -=
                power(std::accumulate(&values[start], &values[start] + count, sample())) / count;
        }
        return std::max(left, 1e-30);
    }
};

struct chirp_fit {
    chirp carrier;
    double explained = 0; //!< of the pilots' energy
};

chirp_fit fit_at(const pilot_gains& gains, double drift)
{
    complex_vector still = gains.without(drift).values;
    const size_t count = still.size(), bins = fft_size_for(4 * count);
    still.resize(bins);
    const complex_vector spectrum = fft(still);
    const auto reach = static_cast<ptrdiff_t>(widest_frequency_error * gains.spacing * bins);
    chirp_fit best;
    for (ptrdiff_t bin = -reach; bin <= reach; ++bin)
        if (const double explained = power(spectrum[bin & (bins - 1)]) / count;
            explained > best.explained)
            best = {{bin / (bins * gains.spacing), drift}, explained};
    return best;
}

//! In steps that leave at most a sixteenth of a cycle across the pilots.
chirp_fit fit_around(const pilot_gains& gains, double centre, double reach)
{
    const double step = 1 / (gains.span() * gains.span());
    chirp_fit best;
    for (int steps = static_cast<int>(reach / step), i = -steps; i <= steps; ++i)
        if (const chirp_fit fit = fit_at(gains, centre + i * step); fit.explained > best.explained)
            best = fit;
    return best;
}

double noise_of(const pilot_gains& gains, const chirp_fit& fit)
{
    const size_t count = gains.values.size(),
                 runs = (count + coherent_pilots - 1) / coherent_pilots;
    return gains.without(fit.carrier.drift).residual() / std::max<size_t>(count - runs, 1);
}

bool is_coherent(const pilot_gains& gains, const chirp_fit& fit)
{
    const size_t count = gains.values.size();
    const double noise = noise_of(gains, fit);
    return fit.explained > coherent_share * (energy(gains.values.data(), count) - count * noise) &&
           fit.explained > 2 * drift_significance * noise;
}

bool drifts(const pilot_gains& gains, const chirp_fit& fit)
{
    return is_coherent(gains, fit) &&
           fit.explained > fit_at(gains, 0).explained + drift_significance * noise_of(gains, fit);
}

//! The mean and the spread of the clock's error. The right one leaves the least residual.
template <typename Reader>
std::pair<double, double> search_clock(const Reader& gains_at,
                                       const timing_line& power_peaks,
                                       double subframe_symbols,
                                       size_t count)
{
    const double step = 0.1 / subframe_symbols; // a tenth of a symbol at the subframe's end
    const auto steps = static_cast<int>(widest_clock_error / step);
    const double freedom = count * (1 - 1.0 / coherent_pilots);
    std::vector<double> costs; // in nats
    for (int i = -steps; i <= steps; ++i)
        costs.push_back(freedom * std::log(gains_at(i * step).residual()) +
                        (timing_line_stretches - 1) * std::log(power_peaks.residual(i * step)) +
                        std::pow(i * step / typical_clock_error, 2) / 2);
    const double least = *std::min_element(costs.begin(), costs.end());
    double total = 0, sum = 0, squares = 0;
    for (int i = -steps; i <= steps; ++i) {
        const double clock = i * step, weight = std::exp(least - costs[i + steps]);
        total += weight;
        sum += weight * clock;
        squares += weight * clock * clock;
    }
    const double clock = sum / total;
    return {clock, std::sqrt(squares / total - clock * clock + step * step)};
}

} // namespace

oscillator_errors search_oscillators(const front_end_tables& tables,
                                     const subframe_layout& layout,
                                     const complex_vector& equalised,
                                     const std::vector<float>& blanked_share,
                                     bool clock_is_known)
{
    const size_t all = layout.pilot_count() - 1; // the last one may come early
    const auto read = [&](double clock, size_t count) {
        pilot_gains gains{complex_vector(count),
                          static_cast<double>(layout.pilot_position(0)),
                          layout.pilot_spacing + 1.0};
        const double first = gains.first + clock * (gains.first - preamble_symbols / 2);
        kernels::resample(tables.interpolator,
                          equalised.data(),
                          2 * first + 1 - tables.interpolator.taps / 2,
                          2 * gains.spacing * (1 + clock),
                          gains.values.data(),
                          count);
        for (size_t i = 0; i < count; ++i)
            gains.values[i] *=
                std::conj(tables.format.pilots[i]) *
                static_cast<float>(blanked_share[layout.pilot_position(i)] < most_blanked_pilot);
        return gains;
    };

    // The clock's search needs the drift gone, and the drift's needs only a rough clock.
    chirp_fit early;
    pilot_gains early_gains = read(0, std::min(all, early_pilots));
    for (const double clock : early_clocks) {
        pilot_gains gains = read(clock, early_gains.values.size());
        if (const chirp_fit fit = fit_around(gains, 0, widest_drift);
            fit.explained > early.explained)
            std::tie(early, early_gains) = std::pair(fit, std::move(gains));
        if (clock_is_known)
            break;
    }
    const double rough = drifts(early_gains, early) ? early.carrier.drift : 0;

    oscillator_errors errors{};
    if (!clock_is_known)
        std::tie(errors.clock, errors.clock_deviation) =
            search_clock([&](double clock) { return read(clock, all).without(rough); },
                         timing_line(tables, equalised, layout.subframe_symbols()),
                         layout.subframe_symbols(),
                         all);
    const pilot_gains gains = read(errors.clock, all);
    chirp_fit fit = fit_around(gains, rough, 2 / (early_gains.span() * early_gains.span()));
    if (rough == 0 && !drifts(gains, fit))
        fit = fit_at(gains, 0);
    errors.carrier = fit.carrier;
    errors.coherent = is_coherent(gains, fit);
    return errors;
}

} // namespace gr::dbicm
