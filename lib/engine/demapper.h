// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/buffer.h"
#include "receiver_tables.h"

#include <array>

namespace gr::dbicm
{

struct received_slot {
    buffer<sample> samples;           //!< padded
    buffer<float> noise_powers;       //!< one for each sample, padded, or none
    float noise_power;                //!< of all samples, where they have none of their own
    kernels::channel_quality quality; //!< from their own noise powers, or else estimated
};

//! Demaps one slot for the label bits of one delay, through the interleaver and the scrambler.
class demapper
{
public:
    //! For each label bit, the beliefs of its codeword by address, or null for none.
    using priors = std::array<const llr_t*, kernels::max_label_bits>;

    explicit demapper(const receiver_tables& tables);

    //! Writes the LLRs to their addresses in `channel`.
    void demap(const received_slot& slot, int delay, const priors& beliefs, llr_t* channel);

    //! Whether the slot ends a frame: its bits with less than the longest delay are then all zero.
    bool is_last_of_frame(const received_slot& slot);

private:
    //! A factor with its label bits reordered so that those of one delay come first.
    struct pass {
        int delay;
        int target_count;
        constellation_factor factor;
    };

    void run(const pass& pass, const received_slot& slot, const priors& beliefs);
    size_t filled(int label_bit) const;
    const uint32_t* addresses(int label_bit) const;

    const receiver_tables& d_tables;
    std::vector<pass> d_passes;
    std::vector<buffer<int8_t>> d_signs, d_priors, d_llrs; //!< one for each label bit
    buffer<float> d_scratch;
};

} // namespace gr::dbicm
