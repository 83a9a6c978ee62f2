// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_blanker.h"

#include <algorithm>
#include <numeric>
#include <optional>

namespace gr::dbicm
{
namespace
{

// The log-likelihood that a symbol's power is 6 times the level: slope * power / level - offset.
constexpr float slope = 1.08f, offset = 2.33f;
// The threshold on that sum, in nats: so much above what the prior asks, within these bounds.
constexpr double evidence_margin = 1.5;
constexpr float least_evidence = 6, most_evidence = 14;
constexpr double prior_bursts = 1e-3, prior_symbols = 1000, count_memory = 0.9;
// The typical level is this quantile of the power, which bursts in a third of the time hardly move.
constexpr double level_quantile = 0.6;
// A burst's power rises and falls by at least this factor at its edges.
constexpr float edge_step = 2.5f;
// The level's step for each piece, which is quick enough to follow the signal out of a fade.
constexpr float level_speed = 0.3f;
constexpr ptrdiff_t piece_symbols = kernels::excess_group, edge_symbols = 12;
// What lasts longer than this, and has not ended, may be a step in gain.
constexpr ptrdiff_t longest_open_burst = 400;

float mean_of(const std::vector<float>& powers, ptrdiff_t first, ptrdiff_t end)
{
    first = std::max<ptrdiff_t>(first, 0);
    end = std::min<ptrdiff_t>(end, powers.size());
    return std::accumulate(powers.data() + first, powers.data() + end, 0.0f) /
           std::max<ptrdiff_t>(end - first, 1);
}

struct pieces {
    std::vector<float> powers, means;
    float typical;
    std::vector<float> evidence; //!< the most that each could add, against the typical level
};

pieces measure(const complex_vector& oversampled)
{
    const size_t symbols = oversampled.size() / 2, count = symbols / piece_symbols;
    pieces measured{
        std::vector<float>(symbols), std::vector<float>(count), 0, std::vector<float>(count + 1)};
    auto& [powers, means, typical, evidence] = measured;
    kernels::pair_powers(oversampled.data(), powers.data(), symbols);
    constexpr float share = 1.0f / kernels::excess_group;
    kernels::sum_excess(powers.data(), share, 0, means.data(), count);
    std::vector<float> longer(count / kernels::excess_group);
    kernels::sum_excess(means.data(), share, 0, longer.data(), longer.size());
    typical = quantile(longer, level_quantile) + 1e-20f;
    kernels::sum_excess(powers.data(), slope / typical, offset, evidence.data(), count);
    return measured;
}

//! The run from `first` that has the most evidence, by Page's cumulative sum, if that is enough.
std::optional<symbol_span>
loud_run(const std::vector<float>& powers, ptrdiff_t first, float level, float needed)
{
    const float weight = slope / level;
    symbol_span span{first, first};
    float sum = 0, highest = 0;
    for (size_t i = first; i < powers.size() && sum >= std::max(0.0f, highest - needed); ++i)
        if ((sum += std::min(weight * powers[i] - offset, 2 * needed)) > highest)
            std::tie(highest, span.end) = std::pair(sum, i + 1);
    return highest > needed ? std::optional(span) : std::nullopt;
}

enum class run_kind { burst, step, fading };

//! A burst starts and ends at once, whereas a peak of fading rises slowly.
run_kind kind_of(const std::vector<float>& powers, symbol_span span)
{
    const auto [first, end] = span;
    const bool has_start = first >= edge_symbols;
    const bool has_end = end + edge_symbols <= static_cast<ptrdiff_t>(powers.size());
    if (end - first < (has_start && has_end ? 2 * edge_symbols : longest_open_burst))
        return run_kind::burst;
    const float inside = has_start * mean_of(powers, first, first + edge_symbols) +
                         has_end * mean_of(powers, end - edge_symbols, end);
    const float outside = (has_start ? mean_of(powers, first - edge_symbols, first) : 0) +
                          (has_end ? mean_of(powers, end, end + edge_symbols) : 0);
    if (!(inside > edge_step * outside))
        return run_kind::fading;
    return has_start && has_end ? run_kind::burst : run_kind::step;
}

void add_silences(const std::vector<float>& means, std::vector<symbol_span>& spans)
{
    for (auto first = means.begin();
         (first = std::find(first, means.end(), 0.0f)) != means.end();) {
        const auto end = std::find_if(first, means.end(), [](float mean) { return mean != 0; });
        spans.push_back(
            {(first - means.begin()) * piece_symbols, (end - means.begin()) * piece_symbols});
        first = end;
    }
}

} // namespace

std::vector<symbol_span> burst_blanker::find(const complex_vector& oversampled)
{
    const auto [powers, means, typical, evidence] = measure(oversampled);
    const auto needed = static_cast<float>(std::clamp<double>(
        evidence_margin - std::log((d_bursts + prior_bursts) / (d_symbols + prior_symbols)),
        least_evidence,
        most_evidence));

    std::vector<symbol_span> spans;
    d_steps.clear();
    float level = typical;
    ptrdiff_t next = 0; // the first symbol that no run has taken
    for (size_t p = 0; p < means.size(); ++p) {
        const ptrdiff_t first = p * piece_symbols;
        if (evidence[p] + evidence[p + 1] > needed / 2)
            for (ptrdiff_t i = std::max(first, next); i < first + piece_symbols;
                 i = std::max(i + 1, next))
                if (const auto run = loud_run(powers, i, std::max(level, typical), needed)) {
                    next = run->end;
                    const run_kind kind = kind_of(powers, *run);
                    if (kind == run_kind::step)
                        d_steps.push_back(*run);
                    if (kind == run_kind::burst)
                        spans.push_back(*run);
                    else
                        level = mean_of(powers, run->end - edge_symbols, run->end);
                }
        if (next <= first)
            level += level_speed * (means[p] - level);
    }
    d_bursts = count_memory * d_bursts + spans.size();
    d_symbols = count_memory * d_symbols + powers.size();
    add_silences(means, spans);
    return spans;
}

bool overlaps(const symbol_span& span, const std::vector<symbol_span>& others)
{
    return std::any_of(others.begin(), others.end(), [&](const symbol_span& other) {
        return other.first < span.end && span.first < other.end;
    });
}

void blank(complex_vector& oversampled, const std::vector<symbol_span>& spans)
{
    for (const auto [first, end] : spans)
        std::fill(oversampled.begin() + 2 * first, oversampled.begin() + 2 * end, 0);
}

} // namespace gr::dbicm
