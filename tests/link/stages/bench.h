// SPDX-License-Identifier: GPL-3.0-or-later
// Signals with known faults, for the tests of the synchroniser's stages.
#pragma once

#include "link/subframe_header.h"
#include "link/sync/front_end_tables.h"

#include <functional>
#include <random>

namespace gr::dbicm::tests
{

inline std::vector<std::pair<const char*, void (*)()>>& all_tests()
{
    static std::vector<std::pair<const char*, void (*)()>> tests;
    return tests;
}

#define TEST(name)                                                                                 \
    void name();                                                                                   \
    const auto name##_entry = all_tests().emplace_back(#name, name);                               \
    void name()

inline void expect_near(double value, double expected, double tolerance, const char* what, int line)
{
    if (!(std::abs(value - expected) <= tolerance))
        throw std::runtime_error("line " + std::to_string(line) + ": " + what + " is " +
                                 std::to_string(value) + ", not " + std::to_string(expected));
}

#define EXPECT_NEAR(value, expected, tolerance)                                                    \
    expect_near(value, expected, tolerance, #value, __LINE__)
#define EXPECT(condition) expect_near(bool(condition), true, 0, #condition, __LINE__)

//! For paper-16qam at two samples a symbol, and for a search of the whole band at 80.
const front_end_tables& tables();
const table_archive& wide_tables();
std::mt19937& generator();

inline const subframe_layout& layout()
{
    return tables().format.layouts[0];
}

inline double decibels(double ratio)
{
    return 10 * std::log10(ratio);
}

complex_vector random_qpsk(size_t count);
void add_noise(complex_vector& values, double noise_power);
double mean_squared_error(const sample* values, const sample* expected, size_t count);

subframe_header header();
//! A whole subframe with random data, and the preamble of the next.
complex_vector subframe_symbols();

using path_list = std::vector<std::pair<double, sample>>; //!< delays in symbols, and gains

/*!
 * Root-raised-cosine pulses, from their closed form, with a mean power of 1. Symbol k lies at
 * (start + k) symbols, and a symbol lasts `period` samples. At a period of 2, noise of the power
 * 2 N0 gives an Es/N0 of 1 / N0.
 */
complex_vector shaped(const complex_vector& symbols,
                      double start,
                      const path_list& paths = {{0, 1}},
                      double period = 2);

} // namespace gr::dbicm::tests
