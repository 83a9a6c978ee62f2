// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_demodulator.h"

#include <gnuradio/blocks/rotator.h>
#include <volk/volk.h>

#include <numeric>

namespace gr::dbicm
{
namespace
{

// A sync word that differs by more from what was tracked starts the tracking again.
constexpr double timing_jump = 0.2;
constexpr double frequency_jump = 0.003;
constexpr int frequency_memory = 4; // blocks
constexpr size_t level_symbols = 256;
constexpr float level_jump = 2; // in power

//! Scales to mean power 1. Where the level jumps, it scales piece by piece and returns false.
bool normalise(std::vector<sample>& symbols)
{
    std::vector<float> powers(std::max<size_t>(symbols.size() / level_symbols, 1));
    const auto start = [&](size_t piece) {
        return &symbols[0] + piece * symbols.size() / powers.size();
    };
    for (size_t i = 0; i < powers.size(); ++i) {
        const auto count = static_cast<unsigned>(start(i + 1) - start(i));
        sample energy;
        volk_32fc_x2_conjugate_dot_prod_32fc(&energy, start(i), start(i), count);
        powers[i] = std::max(energy.real() / count, 1e-30f);
    }
    const auto [least, most] = std::minmax_element(powers.begin(), powers.end());
    const bool steady = *most < level_jump * *least;
    const float mean = std::accumulate(powers.begin(), powers.end(), 0.0f) / powers.size();
    for (size_t i = 0; i < powers.size(); ++i) {
        const float scale = 1 / std::sqrt(steady ? mean : powers[i]);
        std::for_each(start(i), start(i + 1), [scale](sample& value) { value *= scale; });
    }
    return steady;
}

} // namespace

block_demodulator::block_demodulator(const table_archive& tables,
                                     const link_format& format,
                                     const matched_filter& filter)
    : d_format(format), d_filter(filter), d_clock(tables), d_known(link_format::lead_symbols),
      d_baseband(samples_before() + samples_after()),
      d_symbols(format.block_symbols() + 2 * equaliser::reach), d_data(format.data_symbols())
{
    for (size_t i = 0; i < format.pilot_count(); ++i)
        d_known.push_back({format.pilot_position(i), format.pilots[i]});
}

size_t block_demodulator::samples_before() const
{
    return (link_format::pulse_symbols / 2 + equaliser::reach + 3) * d_format.samples_per_symbol;
}

size_t block_demodulator::samples_after() const
{
    const double symbols = d_format.block_symbols() * (1 + symbol_clock::max_clock_error);
    return static_cast<size_t>(symbols * d_format.samples_per_symbol) + samples_before();
}

double block_demodulator::demodulate(const sample* samples,
                                     const sync_detector::measurement& sync,
                                     std::optional<double> expected)
{
    const double symbol = d_format.samples_per_symbol;
    const bool on_time = expected && std::abs(*expected - sync.time) < timing_jump * symbol;
    if (!on_time)
        d_clock.restart();
    if (std::abs(sync.frequency - d_frequency) > frequency_jump || d_steady_blocks == 0) {
        d_frequency = sync.frequency;
        d_steady_blocks = 0;
    }
    const size_t origin = static_cast<size_t>(sync.time) - samples_before();
    remove_dc_and_frequency(samples + origin);

    const double start = (on_time ? *expected : sync.time) - origin;
    const size_t count = d_format.block_symbols();
    sample* symbols = &d_symbols[equaliser::reach];
    const double end = d_clock.run(d_filter, d_baseband.data(), start, symbols, count);
    for (ptrdiff_t i = 0; i < equaliser::reach; ++i) {
        symbols[-1 - i] = d_filter.at(d_baseband.data(), start - (i + 1) * symbol);
        symbols[count + i] = d_filter.at(d_baseband.data(), end + i * symbol);
    }

    const bool steady = normalise(d_symbols);

    const std::vector<sample> lead = lead_of(*sync.header, d_format);
    for (size_t i = 0; i < lead.size(); ++i)
        d_known[i] = {i, lead[i]};
    track_carrier(symbols);
    train_equaliser(symbols, steady);
    for (size_t pilot = 0, done = 0; done < d_data.size(); ++pilot, done += d_format.pilot_spacing)
        d_equaliser.apply(symbols + lead.size() + pilot + done,
                          std::min(d_format.pilot_spacing, d_data.size() - done),
                          &d_data[done]);
    return origin + end;
}

//! One damaged block must not spoil what the equaliser has learnt. Two are a new channel.
void block_demodulator::train_equaliser(const sample* symbols, bool steady)
{
    const bool fits = steady && d_learnt.fits(symbols, d_known);
    d_equaliser = fits ? d_learnt : equaliser();
    d_equaliser.train(symbols, d_known);
    if (fits || (steady && !d_last_fitted))
        d_learnt = d_equaliser;
    d_last_fitted = fits;
}

void block_demodulator::remove_dc_and_frequency(const sample* samples)
{
    const size_t count = d_baseband.size();
    const auto sum = std::accumulate(
        samples, samples + count, std::complex<double>(), [](auto total, sample value) {
            return total + std::complex<double>(value);
        });
    const sample dc(sum / static_cast<double>(count));
    std::transform(
        samples, samples + count, d_baseband.begin(), [dc](sample value) { return value - dc; });
    gr::blocks::rotator mixer;
    mixer.set_phase_incr(phasor(-d_frequency / d_format.samples_per_symbol));
    mixer.rotateN(d_baseband.data(), d_baseband.data(), static_cast<int>(count));
}

void block_demodulator::track_carrier(sample* symbols)
{
    double residual = residual_frequency(symbols, d_format);
    // Half a radian across the smoother's reach is more than noise would make.
    if (std::abs(residual) > 0.5 / (2 * M_PI * 2000))
        d_steady_blocks = 0;
    d_steady_blocks = std::min(d_steady_blocks + 1, frequency_memory);
    residual /= d_steady_blocks;
    d_frequency += residual;
    correct_phase(symbols, equaliser::reach, d_known, residual, std::min(noise_power(), 0.5));
}

} // namespace gr::dbicm
