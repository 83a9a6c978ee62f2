// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/buffer.h"
#include "kernels/llr.h"
#include "receiver_tables.h"
#include "sub_block.h"

#include <array>

namespace gr::dbicm
{

//! For each factor of the constellation, or empty where its points are as they were designed.
using factor_points = std::vector<std::vector<sample>>;

struct received_slot {
    buffer<sample> samples;           //!< padded
    buffer<float> noise_powers;       //!< one for each sample, padded, or none
    float noise_power;                //!< of all samples, where they have none of their own
    kernels::channel_quality quality; //!< from their own noise powers, or else estimated
    factor_points points;
    buffer<float> likelihoods{}; //!< in place of all these, as kernels::demap_job has them
};

//! Demaps one slot, through the interleaver and the scrambler.
class demapper
{
public:
    //! What a label bit's codeword gives and takes, both by address. Either may be null.
    struct exchange {
        const llr_t* beliefs;
        bool certain; //!< the beliefs leave no doubt, and then it needs no channel
        llr_t* channel;
    };
    using exchanges = std::array<exchange, kernels::max_label_bits>;

    explicit demapper(const receiver_tables& tables);

    //! Writes the LLRs of each label bit that has a channel.
    void demap(const received_slot& slot, const exchanges& codewords);

    //! The log-likelihood ratio, in nats, that the slot ends a frame. Its bits with less than the
    //! longest delay are then all zero.
    double evidence_of_frame_end(const received_slot& slot);

private:
    using label_bits = std::array<kernels::label_bit, kernels::max_label_bits>;

    std::vector<const constellation_factor*> factors_of(const received_slot& slot) const;
    void run(const constellation_factor& factor, const received_slot& slot, const label_bits& bits);

    const receiver_tables& d_tables;
    std::vector<sub_block> d_sub_blocks;                   //!< one for each label bit
    std::vector<buffer<int8_t>> d_signs, d_priors, d_llrs; //!< likewise
    buffer<float> d_scratch;
};

} // namespace gr::dbicm
