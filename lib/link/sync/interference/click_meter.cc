// SPDX-License-Identifier: GPL-3.0-or-later
#include "click_meter.h"

#include <numeric>

namespace gr::dbicm
{
namespace
{

// The FFT has so many bins, and each gives so many symbols less a guard at either end.
constexpr size_t bins = 1024, guard = 24, hop = bins / 2 - 2 * guard;
// The bins beyond 0.625 of the symbol rate, in groups that share a weight.
constexpr size_t first_bin = bins * 5 / 16, outer_bins = bins - 2 * first_bin, group_bins = 16;
// The weights of the groups at either edge. A sharp edge would make each click ring.
constexpr float edge_weights[] = {0.35f, 0.85f};
// A group that is so much stronger than the noise holds a neighbour, and is turned down.
constexpr float neighbour_excess = 3;
// The power is averaged over about four symbols, so that Gaussian noise has about three degrees of
// freedom. Its median is then this share of its mean.
constexpr float median_share = 0.9f;
// At so many times the quiet level, a click is as likely as chance.
constexpr float even_odds = 3;
// Gaussian noise gives a mean excess of 0.08. Less than this would gain under 0.05 dB.
constexpr float least_mean_excess = 0.17f;
// Once so many subframes were quiet, only one in so many is looked at, and only its start.
constexpr size_t first_looks = 2, look_interval = 16, look_symbols = 8 * hop;
constexpr double score_memory = 0.9;
// In nats. A slope of 0 must be beaten by so much, since a wrong one costs more than none.
constexpr double least_evidence = 3;

//! The power outside the band, for each symbol.
std::vector<float> outer_powers(const complex_vector& oversampled, size_t symbols, double noise)
{
    const size_t blocks = (symbols + hop - 1) / hop;
    complex_vector outer(blocks * outer_bins), window(bins), spectrum(bins);
    std::vector<float> levels(outer_bins / group_bins);
    for (size_t block = 0; block < blocks; ++block) {
        const size_t first = 2 * block * hop, lead = block ? 0 : 2 * guard;
        const size_t start = first + lead - 2 * guard;
        const size_t count = std::min(bins - lead, oversampled.size() - start);
        std::fill(std::copy_n(&oversampled[start], count, &window[lead]), window.data() + bins, 0);
        fft(window.data(), spectrum);
        std::copy_n(&spectrum[first_bin], outer_bins, &outer[block * outer_bins]);
        for (size_t g = 0; g < levels.size(); ++g)
            levels[g] += energy(&spectrum[first_bin + g * group_bins], group_bins);
    }

    const auto inside = static_cast<float>(2 * noise * bins * group_bins * blocks);
    const float limit = neighbour_excess * std::max(quantile(levels, 0.25), inside) + 1e-30f;
    std::vector<float> weights(outer_bins);
    for (size_t bin = 0; bin < outer_bins; ++bin) {
        const size_t g = bin / group_bins, from_edge = std::min(g, levels.size() - 1 - g);
        weights[bin] = limit / std::max(levels[g], limit) *
                       (from_edge < std::size(edge_weights) ? edge_weights[from_edge] : 1);
    }

    std::vector<float> powers(blocks * hop);
    complex_vector band(bins / 2), values(bins / 2);
    for (size_t block = 0; block < blocks; ++block) {
        kernels::multiply(&outer[block * outer_bins], weights.data(), band.data(), outer_bins);
        inverse_fft(band, values);
        kernels::add_powers(&values[guard], &powers[block * hop], hop);
    }
    powers.resize(symbols);
    return powers;
}

//! Over the quiet level, and less of it where that may be chance. Empty if it is that of Gaussian
//! noise.
DBICM_WIDE_LOOPS std::vector<float> excess_of(const std::vector<float>& powers, size_t used)
{
    constexpr size_t stride = 7; // for the median
    std::vector<float> excess(powers.size()), some;
    for (size_t k = 2; k + 2 < powers.size(); ++k)
        excess[k] = powers[k - 1] + powers[k] + powers[k + 1] + (powers[k - 2] + powers[k + 2]) / 2;
    used = std::min(used, powers.size());
    for (size_t k = 0; k < used; k += stride)
        some.push_back(excess[k]);
    const float scale = median_share / (quantile(some, 0.5) + 1e-30f);
    for (float& value : excess) {
        constexpr float highest = 1e4; // whose fourth power a float can hold
        const float ratio = std::min(value * scale, highest),
                    odds = ratio * ratio / (even_odds * even_odds);
        value = std::max(ratio - 1, 0.0f) * odds * odds / (1 + odds * odds);
    }
    // One long burst of noise, or the signal's own start, is no reason to go on looking.
    float sum = 0;
    for (size_t k = 0; k < used; ++k)
        sum += std::min(excess[k], even_odds * even_odds);
    return sum > least_mean_excess * used ? excess : std::vector<float>();
}

//! The second difference of three known symbols' gains, in which a slow gain cancels.
struct known_error {
    float power, excess;
};

std::vector<known_error> errors_of(const equalised_subframe& subframe,
                                   const std::vector<known_symbol>& known,
                                   const std::vector<float>& excess)
{
    std::vector<known_error> errors;
    for (size_t i = 1; i + 1 < known.size(); ++i) {
        constexpr float taps[] = {-0.5f, 1, -0.5f}, taps_energy = 1.5f;
        sample difference = 0;
        float own_excess = 0, blanked = 0;
        for (size_t j = 0; j < 3; ++j) {
            const auto [position, value] = known[i + j - 1];
            difference += taps[j] * subframe.symbols[position] * std::conj(value);
            own_excess += taps[j] * taps[j] / taps_energy * excess[position];
            blanked += subframe.blanked_share[position];
        }
        if (blanked < most_blanked_share)
            errors.push_back({power(difference), own_excess});
    }
    return errors;
}

double log_likelihood(const std::vector<known_error>& errors, float slope)
{
    double logs = 0, quiet = 1e-30;
    for (const auto [error, excess] : errors) {
        logs += std::log(1 + slope * excess);
        quiet += error / (1 + slope * excess);
    }
    return -logs - errors.size() * std::log(quiet);
}

} // namespace

void click_meter::measure(const complex_vector& oversampled,
                          size_t used,
                          double noise,
                          bool suspicious)
{
    const size_t symbols = oversampled.size() / 2;
    const auto excess_in = [&](size_t count) {
        return excess_of(outer_powers(oversampled, std::min(count, symbols), noise), used);
    };
    const bool is_due =
        ++d_quiet_subframes <= first_looks || d_quiet_subframes % look_interval == 0 || suspicious;
    if (is_active() || (is_due && !excess_in(look_symbols).empty()))
        d_excess = excess_in(symbols);
    if (is_active())
        d_quiet_subframes = 0;
}

DBICM_WIDE_LOOPS std::vector<float> click_meter::learn(const equalised_subframe& subframe,
                                                       const std::vector<known_symbol>& known,
                                                       const std::vector<float>& spread)
{
    std::vector<float> excess(subframe.symbols.size());
    for (size_t i = 0; i < spread.size(); ++i) {
        const float share = spread[i], *__restrict input = &d_excess[i];
        for (size_t k = 0, end = share > 0 ? std::min(excess.size(), d_excess.size() - i) : 0;
             k < end;
             ++k)
            excess[k] += share * input[k];
    }
    const std::vector<known_error> errors = errors_of(subframe, known, excess);
    for (size_t i = 0; i < slopes.size(); ++i)
        d_scores[i] = score_memory * d_scores[i] + log_likelihood(errors, slopes[i]);
    const size_t best = std::max_element(d_scores.begin(), d_scores.end()) - d_scores.begin();
    d_slope = d_scores[best] > d_scores[0] + least_evidence ? slopes[best] : 0;
    return relative(std::move(excess));
}

DBICM_WIDE_LOOPS std::vector<float> click_meter::relative(std::vector<float> excess) const
{
    if (d_slope == 0)
        return {};
    for (float& value : excess)
        value = 1 + d_slope * value;
    return excess;
}

} // namespace gr::dbicm
