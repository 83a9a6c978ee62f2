// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/table_archive.h"

#include <random>

namespace gr::dbicm::tests
{

#define EXPECT(condition)                                                                          \
    if (!(condition))                                                                              \
    throw std::runtime_error(__FILE__ ":" + std::to_string(__LINE__) + ": " #condition)

void demapper_equals_brute_force();
void distances_equal_brute_force();
void filters_equal_plain_sums();
void limiter_steps_equal_plain_sums();
void vector_arithmetic_equals_plain_loops();
void tuning_equals_plain_loops();
void symbol_passes_equal_plain_loops();
void sync_scores_are_near_exact_ones();
void walsh_sum_equals_plain_sums();
void check_messages_are_near_sum_product();
void erased_codeword_fails(const table_archive& tables);
//! Returns the final posterior, which must be the same on every instruction set.
std::vector<int8_t> noisy_codeword_decodes(const table_archive& tables);
void stream_decodes(const table_archive& tables);

} // namespace gr::dbicm::tests
