// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_detector.h"

#include <array>
#include <numeric>

namespace gr::dbicm
{
namespace
{

constexpr size_t length = link_format::sync_symbols;
// The scan correlates this many symbols at a time: few enough for a frequency offset of 2.5%.
constexpr size_t piece = 16;
// Shares of the received energy. Noise passes the first once in 10^5 times, the second in 10^9.
constexpr float scan_threshold = 0.17f;
constexpr float sync_threshold = 0.3f;
// Bounds the work that a tone can cause.
constexpr size_t max_candidates = 3;
constexpr double frequency_step = 1.0 / 256;
constexpr int frequency_steps = 8;

//! Where the parabola through three values peaks, in steps from the middle one.
double peak_offset(double left, double middle, double right)
{
    const double curvature = left - 2 * middle + right;
    return curvature < 0 ? std::clamp((left - right) / (2 * curvature), -1.0, 1.0) : 0;
}

sample sync_correlation(const sample* symbols,
                        size_t stride,
                        const std::vector<float>& sync,
                        double frequency)
{
    const sample turn = phasor(frequency);
    sample sum = 0;
    for (size_t i = length; i-- > 0;) // Horner's rule
        sum = correlate(sum, turn) + symbols[i * stride] * sync[i];
    return sum;
}

constexpr int bins = 2 * frequency_steps + 1;

//! The size of that correlation at every step of frequency, side by side so that it vectorises.
std::array<float, bins>
sync_spectrum(const sample* symbols, size_t stride, const std::vector<float>& sync)
{
    static const auto turns = [] {
        std::array<std::array<sample, bins>, length> table;
        for (size_t i = 0; i < length; ++i)
            for (int bin = 0; bin < bins; ++bin)
                table[i][bin] = phasor((bin - frequency_steps) * frequency_step * i);
        return table;
    }();
    std::array<sample, bins> sums{};
    for (size_t i = 0; i < length; ++i)
        for (int bin = 0; bin < bins; ++bin)
            sums[bin] += correlate(symbols[i * stride] * sync[i], turns[i][bin]);
    std::array<float, bins> sizes;
    for (int bin = 0; bin < bins; ++bin)
        sizes[bin] = std::sqrt(std::norm(sums[bin]));
    return sizes;
}

} // namespace

//! Without their mean, which is mostly the radio's DC offset.
std::vector<sample>
sync_detector::filtered(const sample* samples, double start, double step, size_t count) const
{
    std::vector<sample> output(count);
    for (size_t i = 0; i < count; ++i)
        output[i] = d_filter.at(samples, start + i * step);
    const sample mean = std::accumulate(output.begin(), output.end(), sample()) / float(count);
    for (sample& value : output)
        value -= mean;
    return output;
}

std::vector<double> sync_detector::scan(const sample* samples, double start) const
{
    constexpr size_t count = 2 * scan_symbols;
    const double step = d_format.samples_per_symbol / 2.0;
    const std::vector<sample> halves = filtered(samples, start, step, count + 2 * length);

    std::vector<sample> turns(count), previous(count), current(count);
    for (size_t first = 0; first < length; first += piece) {
        auto* __restrict sums = reinterpret_cast<float*>(current.data());
        const auto* parts = reinterpret_cast<const float*>(&halves[2 * first]);
        for (size_t i = 0; i < 2 * count; ++i) {
            float sum = 0;
            for (size_t j = 0; j < piece; ++j)
                sum += d_format.sync[first + j] * parts[i + 4 * j];
            sums[i] = sum;
        }
        for (size_t i = 0; i < count; ++i)
            turns[i] += correlate(current[i], previous[i]);
        previous.swap(current);
    }

    std::vector<double> energies(halves.size() + 1);
    for (size_t i = 0; i < halves.size(); ++i)
        energies[i + 1] = energies[i] + std::norm(halves[i]);
    std::vector<std::pair<double, double>> peaks; // share of the energy, and time
    for (size_t i = 0; i < count; ++i) {
        const double full =
            (energies[i + 2 * length] - energies[i]) / (2 * length) * piece * (length - piece);
        const double size = std::norm(std::complex<double>(turns[i]));
        if (full > 0 && size > scan_threshold * scan_threshold * full * full)
            peaks.emplace_back(size / (full * full), start + i * step);
    }
    std::sort(peaks.rbegin(), peaks.rend());
    std::vector<double> times;
    for (const auto& peak : peaks) {
        const auto near = [&](double time) { return std::abs(time - peak.second) < 3 * step; };
        if (times.size() < max_candidates && std::none_of(times.begin(), times.end(), near))
            times.push_back(peak.second);
    }
    std::sort(times.begin(), times.end());
    return times;
}

std::optional<sync_detector::measurement> sync_detector::measure(const sample* samples,
                                                                 double time) const
{
    constexpr int quarters = 4;
    const double symbol = d_format.samples_per_symbol;
    const double start = time - symbol * (quarters + 1) / quarters;
    const auto fine = filtered(samples, start, symbol / quarters, quarters * (length + 3));
    const auto size = [&](int offset, int bin) {
        return std::sqrt(std::norm(
            sync_correlation(&fine[offset], quarters, d_format.sync, bin * frequency_step)));
    };
    int offset = 1, bin = 0;
    float best = 0;
    for (int o = 1; o <= 2 * quarters + 1; ++o) {
        const auto sizes = sync_spectrum(&fine[o], quarters, d_format.sync);
        for (int b = 0; b < bins; ++b)
            if (sizes[b] > best)
                std::tie(best, offset, bin) = std::tuple(sizes[b], o, b - frequency_steps);
    }
    float energy = 0;
    for (size_t i = 0; i < length; ++i)
        energy += std::norm(fine[offset + i * quarters]);
    if (!(best * best > sync_threshold * length * energy))
        return std::nullopt;

    measurement result;
    result.time =
        start + (offset + peak_offset(size(offset - 1, bin), best, size(offset + 1, bin))) *
                    symbol / quarters;
    result.frequency =
        (bin + peak_offset(size(offset, bin - 1), best, size(offset, bin + 1))) * frequency_step;
    auto lead = filtered(samples, result.time, symbol, link_format::lead_symbols);
    const sample gain = sync_correlation(lead.data(), 1, d_format.sync, result.frequency);
    for (size_t i = length; i < lead.size(); ++i)
        lead[i] = correlate(correlate(lead[i], gain), phasor(result.frequency * i));
    result.header = decode_header(&lead[length], d_format);
    return result;
}

} // namespace gr::dbicm
