// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <bitset>
#include <vector>

namespace gr::dbicm
{

//! A weighted sum of a few Walsh functions, w_a(x) = (-1)^popcount(a & x), at every x.
class walsh_sum
{
public:
    explicit walsh_sum(size_t bits) : d_size(size_t{1} << bits), d_values(std::max(d_size, row)) {}

    void add(size_t function, float weight)
    {
        float* values = &d_values[function / row * row];
        for (size_t x = 0; x < row; ++x)
            values[x] += weight * short_functions[function % row][x];
    }

    std::vector<float> values() &&
    {
        for (size_t half = row; half < d_size; half *= 2)
            for (size_t first = 0; first < d_size; first += 2 * half)
                for (size_t x = first; x < first + half; ++x) {
                    const float low = d_values[x], high = d_values[x + half];
                    d_values[x] = low + high;
                    d_values[x + half] = low - high;
                }
        d_values.resize(d_size);
        return std::move(d_values);
    }

private:
    // The fast transform's first stages do not vectorise, so add() takes them from a table.
    static constexpr size_t row = 16;
    static inline const auto short_functions = [] {
        std::array<std::array<float, row>, row> table{};
        for (size_t a = 0; a < row; ++a)
            for (size_t x = 0; x < row; ++x)
                table[a][x] = std::bitset<row>(a & x).count() % 2 ? -1 : 1;
        return table;
    }();

    const size_t d_size;
    std::vector<float> d_values;
};

} // namespace gr::dbicm
