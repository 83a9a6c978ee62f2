// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_blanker.h"

#include <algorithm>
#include <numeric>

namespace gr::dbicm
{
namespace
{

// The log-likelihood that a symbol's power is 6 times the level: slope * power / level - offset.
constexpr float slope = 1.08f, offset = 2.33f;
constexpr float least_evidence = 6, most_evidence = 14;
constexpr float level_speed = 1.0f / 24; // quick enough to follow the signal out of a fade
constexpr ptrdiff_t piece_symbols = 32, edge_symbols = 12, least_silence = 8;
// What lasts longer than this, and has not ended, is a step in gain.
constexpr ptrdiff_t longest_open_burst = 400;

float mean_of(const std::vector<float>& powers, ptrdiff_t first, ptrdiff_t end)
{
    first = std::max<ptrdiff_t>(first, 0);
    end = std::min<ptrdiff_t>(end, powers.size());
    return std::accumulate(powers.data() + first, powers.data() + end, 0.0f) /
           std::max<ptrdiff_t>(end - first, 1);
}

float usual_level(const std::vector<float>& powers)
{
    std::vector<float> pieces;
    for (size_t first = 0; first < powers.size(); first += piece_symbols)
        pieces.push_back(mean_of(powers, first, first + piece_symbols));
    return quantile(pieces, 0.6) + 1e-20f;
}

//! A burst starts and ends at once, where a peak of fading swells.
bool is_burst(const std::vector<float>& powers, symbol_span span)
{
    const auto [first, end] = span;
    if (first < edge_symbols || end + edge_symbols > static_cast<ptrdiff_t>(powers.size()))
        return end - first < longest_open_burst;
    const float inside =
        mean_of(powers, first, first + edge_symbols) + mean_of(powers, end - edge_symbols, end);
    const float outside =
        mean_of(powers, first - edge_symbols, first) + mean_of(powers, end, end + edge_symbols);
    return end - first < 2 * edge_symbols || inside > 2.5f * outside;
}

void add_silences(const std::vector<float>& powers, std::vector<symbol_span>& spans)
{
    for (auto end = powers.begin(); end != powers.end();) {
        const auto first = std::find(end, powers.end(), 0.0f);
        end = std::find_if(first, powers.end(), [](float value) { return value > 0; });
        if (end - first >= least_silence)
            spans.push_back({first - powers.begin(), end - powers.begin()});
    }
}

} // namespace

std::vector<symbol_span> burst_blanker::find(const wave& halves)
{
    std::vector<float> powers(halves.size() / 2);
    const auto count = static_cast<ptrdiff_t>(powers.size());
    for (ptrdiff_t i = 0; i < count; ++i)
        powers[i] = (power(halves[2 * i]) + power(halves[2 * i + 1])) / 2;
    const float usual = usual_level(powers);
    const auto needed = static_cast<float>(std::clamp<double>(
        1.5 - std::log((d_bursts + 1e-3) / (d_symbols + 1000)), least_evidence, most_evidence));

    std::vector<symbol_span> spans;
    float level = usual;
    for (ptrdiff_t i = 0; i < count; ++i) {
        const float reference = std::max(level, usual);
        // The run from here that has the most evidence, by Page's cumulative sum.
        if (slope * powers[i] > offset * reference) {
            const float weight = slope / reference;
            symbol_span span{i, i};
            float sum = 0, highest = 0;
            for (ptrdiff_t j = i; j < count && sum >= std::max(0.0f, highest - needed); ++j)
                if ((sum += std::min(weight * powers[j] - offset, 2 * needed)) > highest)
                    std::tie(highest, span.end) = std::pair(sum, j + 1);
            if (highest > needed) {
                if (is_burst(powers, span))
                    spans.push_back(span);
                else
                    level = mean_of(powers, span.end - edge_symbols, span.end);
                i = span.end - 1;
                continue;
            }
        }
        level += level_speed * (powers[i] - level);
    }
    d_bursts = 0.9 * d_bursts + spans.size();
    d_symbols = 0.9 * d_symbols + count;
    add_silences(powers, spans);
    return spans;
}

void silence(wave& halves, const std::vector<symbol_span>& spans)
{
    for (const auto [first, end] : spans)
        std::fill(halves.begin() + 2 * first, halves.begin() + 2 * end, 0);
}

} // namespace gr::dbicm
