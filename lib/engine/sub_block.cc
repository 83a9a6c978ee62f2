// SPDX-License-Identifier: GPL-3.0-or-later
#include "sub_block.h"

#include "kernels/shuffle.h"

namespace gr::dbicm
{
namespace
{

//! A copy costs about as much as moving so many single bytes.
constexpr size_t shortest_mean_run = 12;

} // namespace

sub_block::sub_block(const receiver_tables& tables, int label_bit)
    : d_count(tables.format.filled(label_bit, tables.sent_addresses.size())),
      d_addresses(tables.sent_addresses.data() +
                  (d_count ? label_bit * tables.format.slot_symbols : 0))
{
    std::vector<run> runs;
    for (uint32_t symbol = 0; symbol < d_count; ++symbol) {
        if (symbol == 0 || d_addresses[symbol] != d_addresses[symbol - 1] + 1)
            runs.push_back({symbol, d_addresses[symbol], 0});
        ++runs.back().length;
    }
    if (runs.size() * shortest_mean_run <= d_count)
        d_runs = std::move(runs);
}

void sub_block::read(const llr_t* by_address, llr_t* by_symbol) const
{
    if (d_runs.empty())
        kernels::gather(by_address, d_addresses, by_symbol, d_count);
    for (const run& r : d_runs)
        std::copy_n(by_address + r.to, r.length, by_symbol + r.from);
}

void sub_block::write(const llr_t* by_symbol, llr_t* by_address) const
{
    if (d_runs.empty())
        kernels::scatter(by_symbol, d_addresses, by_address, d_count);
    for (const run& r : d_runs)
        std::copy_n(by_symbol + r.from, r.length, by_address + r.to);
}

} // namespace gr::dbicm
