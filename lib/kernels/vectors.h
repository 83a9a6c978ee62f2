// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demap.h"

// Arithmetic on arrays of any length and alignment. An output may be one of the inputs.
namespace gr::dbicm::kernels
{

//! The sum of the values' powers.
float energy(const sample* values, size_t count);

//! The sum of each of the first values times the other's conjugate.
sample correlation(const sample* one, const sample* other, size_t count);

//! Adds each value's power to its sum.
void add_powers(const sample* values, float* sums, size_t count);

//! Adds `weight` times each value to its sum.
void add_scaled(sample weight, const sample* values, sample* sums, size_t count);

void multiply(const sample* values, const float* weights, sample* products, size_t count);

//! Multiplies 2 `count` values by their weights, and adds the second half to the first.
void multiply_and_fold(const sample* values, const sample* weights, sample* folded, size_t count);

//! Of values that are not negative. Of equal ones, it gives the last.
size_t index_of_largest(const float* values, size_t count);

float largest_power(const sample* values, size_t count);

//! Multiplies value i by exp(2 pi j (start + i step)).
void rotate(sample* values, size_t count, double start, double step);

//! Gives the first and the second value of each pair. Neither output may be the input.
void split_pairs(const sample* values, sample* firsts, sample* seconds, size_t pairs);

//! Gives the mean power of each pair of values.
void pair_powers(const sample* values, float* powers, size_t pairs);

constexpr size_t excess_group = 8;
//! For each `excess_group` values in a row, the sum of max(scale value - offset, 0).
void sum_excess(const float* values, float scale, float offset, float* sums, size_t groups);

} // namespace gr::dbicm::kernels
