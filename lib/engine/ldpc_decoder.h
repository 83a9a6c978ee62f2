// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/ldpc.h"

namespace gr::dbicm
{

//! The state of one codeword's decoding, which lasts from one visit to the next.
class ldpc_decoder
{
public:
    struct outcome {
        bool passed;
        int iterations;
        int unsatisfied; //!< checks, in the last iteration
    };

    explicit ldpc_decoder(const ldpc_layout& layout);

    void reset();

    //! New channel LLRs go here, by address. The next decode() takes them in.
    llr_t* channel() { return d_fresh.data(); }

    //! With `until_stalled`, it also stops once the unsatisfied checks no longer get fewer.
    outcome decode(int max_iterations, bool until_stalled);

    const llr_t* posterior() const { return d_posterior.data(); }

    //! What the neighbours may assume: certain bits after a pass, else the extrinsic LLRs.
    void write_beliefs(bool passed, llr_t* beliefs) const;

private:
    const ldpc_layout& d_layout;
    const double d_progress; //!< the share of unsatisfied checks that an iteration may leave
    buffer<llr_t> d_fresh, d_channel, d_posterior, d_messages, d_scratch;
    int d_iterations = 0; //!< of all earlier visits
};

} // namespace gr::dbicm
