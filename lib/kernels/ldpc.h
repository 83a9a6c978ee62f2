// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "buffer.h"
#include "ldpc_layout.h"
#include "llr.h"

namespace gr::dbicm::kernels
{

size_t ldpc_message_size(const ldpc_layout& layout);
size_t ldpc_scratch_size(const ldpc_layout& layout);

/*!
 * One layered iteration. Returns how many checks disagreed with the signs of their inputs.
 * \param uncut if not null, gets the messages as they are before the posterior's limit cuts them
 */
int update_checks(const ldpc_layout& layout,
                  llr_t* posterior,
                  llr_t* messages,
                  llr_t* scratch,
                  llr_t* uncut = nullptr);

//! Adds each message to the sum at its bit's address.
void sum_messages(const ldpc_layout& layout, const llr_t* messages, int32_t* sums);

//! One flooding iteration, with no limit on a posterior: `totals` are the channel plus the
//! messages.
void flood(const ldpc_layout& layout, const int32_t* totals, llr_t* messages, llr_t* scratch);

//! A zero LLR decides nothing and fails its checks: an erased codeword must not pass as zeros.
bool satisfies_checks(const ldpc_layout& layout, llr_t* posterior, llr_t* scratch);

//! Swaps the posterior's share of `channel` for `fresh`, and keeps the check messages' share.
void replace_channel(const ldpc_layout& layout,
                     llr_t* posterior,
                     llr_t* channel,
                     const llr_t* fresh);

//! Writes posterior minus channel, or with no channel the hard decisions as certain LLRs.
void write_beliefs(const llr_t* posterior, const llr_t* channel, llr_t* beliefs, size_t size);

} // namespace gr::dbicm::kernels
