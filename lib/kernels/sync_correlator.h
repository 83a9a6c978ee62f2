// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demap.h"

#include <vector>

namespace gr::dbicm::kernels
{

constexpr size_t correlated_symbols = 64;
//! The correlator compares symbols that lie up to so far apart.
constexpr size_t differential_lags = 3;
//! What a product of two symbols of power 1 adds to a score.
constexpr float sync_score_unit = 200;

/*!
 * Correlates a signal at two samples a symbol with a word of +1 and -1, at any frequency offset up
 * to 0.28 cycles a symbol.
 *
 * For each lag it sums the products of symbols that lie so far apart, times the word's own. An
 * offset only turns that sum, by the lag times its angle. A score is the largest real part of the
 * three sums' total, once they are turned back by one of nine angles.
 *
 * The samples are first scaled to a power of 1, a short stretch at a time, so bytes hold the
 * products at any level. A sum saturates at about two thirds of what a clean word would give.
 *
 * \param count a multiple of 64. It reads 2 (correlated_symbols + differential_lags) samples more.
 */
void correlate_sync(const float* word, const sample* oversampled, int16_t* scores, size_t count);

//! Gives the places of the local maxima above the threshold. `count` is a multiple of 64.
std::vector<size_t> find_peaks(const int16_t* scores, int16_t threshold, size_t count);

} // namespace gr::dbicm::kernels
