// SPDX-License-Identifier: GPL-3.0-or-later
#include "image_check.h"

namespace gr::dbicm
{
namespace
{

// The pulse's sidelobes are over 35 dB down. A real neighbour is seldom both so much stronger and
// so close in time.
constexpr double stronger = 1000;
// A sync word puts most of its band's power into the line. A tone or data puts under a fifth there.
constexpr float least_line_share = 0.35f;
constexpr int most_half_symbols = link_format::pulse_symbols + 2; // of time, to either side

//! The power of the strongest sync word that starts at this time, or 0 if there is none.
double sync_word_power(const link_format& format,
                       raw_samples raw,
                       const tuner& input,
                       double samples_per_symbol,
                       double time)
{
    const double start = time - samples_per_symbol / 2;
    const auto first = static_cast<ptrdiff_t>(std::ceil(start));
    const auto count = static_cast<size_t>(sync_symbols * samples_per_symbol) - 1;
    const size_t bins = fft_size_for(2 * count);
    complex_vector stripped = input.scaled(raw, first, count);
    for (size_t i = 0; i < count; ++i)
        stripped[i] *= format.sync[static_cast<size_t>((first - start + i) / samples_per_symbol)];
    stripped.resize(bins);
    const complex_vector spectrum = fft(stripped);
    std::vector<float> powers(bins);
    std::transform(spectrum.begin(), spectrum.end(), powers.begin(), power<float>);

    const size_t line = index_of_largest(powers.data(), bins);
    const auto band = static_cast<size_t>(bins / samples_per_symbol); // a symbol rate
    double band_power = 0;
    for (size_t i = 0; i < band; ++i)
        band_power += powers[(line - band / 2 + i) & (bins - 1)];
    const bool is_line = powers[line] > least_line_share * band_power * count / bins;
    return is_line ? input.raw_power(powers[line]) / count / count : 0;
}

} // namespace

bool is_image(const link_format& format,
              raw_samples raw,
              double samples_per_symbol,
              double time,
              double preamble_power)
{
    const tuner input(raw, samples_per_symbol, time, sync_symbols);
    if (input.raw_power(1) < stronger * preamble_power) // not even all of the samples are
        return false;
    for (int i = -most_half_symbols; i <= most_half_symbols; ++i) {
        const double moved = time + i * samples_per_symbol / 2;
        if (sync_word_power(format, raw, input, samples_per_symbol, moved) >
            stronger * preamble_power)
            return true;
    }
    return false;
}

} // namespace gr::dbicm
