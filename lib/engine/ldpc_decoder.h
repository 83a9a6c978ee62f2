// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/lanes.h"
#include "kernels/ldpc.h"

namespace gr::dbicm
{

//! The state of one codeword's decoding, which lasts from one visit to the next. Where the layout
//! has frames side by side, it is that of one codeword in each lane.
class ldpc_decoder
{
public:
    struct outcome {
        bool passed;
        int iterations;
        int unsatisfied; //!< checks, in the last iteration
    };

    //! \param soft whether extrinsic_llrs() may be called. That needs a lone codeword.
    explicit ldpc_decoder(const ldpc_layout& layout, bool soft = false);

    void reset();

    //! New channel LLRs go here, by address.
    llr_t* channel() { return d_fresh.data(); }

    //! Takes in the new channel LLRs, and grants so many more iterations.
    void begin_visit(lane_mask lanes, int iterations);

    /*!
     * Iterates until a lane passes or has used its grant. Returns the lanes that pass.
     * \param limit         on this call's iterations
     * \param until_stalled lanes that also stop once their unsatisfied checks no longer get fewer
     */
    lane_mask run(lane_mask lanes, int limit, lane_mask until_stalled);
    const outcome& last_run(size_t lane) const { return d_lanes[lane].last; }

    //! The lanes that stopped with iterations left. They keep those for the next run.
    lane_mask unfinished() const { return d_unfinished; }
    void forgo_iterations(lane_mask lanes);

    //! Those of the lanes whose checks tell their bits next to nothing.
    lane_mask silent(lane_mask lanes) const;

    //! A whole visit to a lone codeword.
    outcome decode(int iterations)
    {
        begin_visit(1, iterations);
        run(1, iterations, 0);
        return last_run(0);
    }

    const llr_t* posterior() const { return d_posterior.data(); }

    //! What the neighbours may assume: certain bits after a pass, else the extrinsic LLRs.
    void write_beliefs(lane_mask lanes, lane_mask passed, llr_t* beliefs) const;

    /*!
     * The sum of each bit's check messages, in nats, for the bits at these addresses.
     *
     * The posterior less the channel would be too small, since the posterior's limit cuts the
     * messages to a bit that is already sure. For a codeword that has passed, it first iterates a
     * little further, which moves the posterior.
     */
    void extrinsic_llrs(const std::vector<uint32_t>& addresses, float* llrs);

private:
    struct lane_state {
        outcome last;
        int granted;            //!< iterations that are still to run
        int earlier_iterations; //!< of all earlier runs
        int fewest, idle;       //!< unsatisfied checks, and iterations since they fell
    };

    lane_mask satisfied(lane_mask lanes);
    void ripen();
    void iterate(lane_mask lanes, bool keep_uncut);

    const ldpc_layout& d_layout;
    const double d_progress; //!< the share of unsatisfied checks that an iteration may leave
    buffer<llr_t> d_fresh, d_channel, d_posterior, d_messages, d_scratch;
    buffer<llr_t> d_uncut_messages; //!< of the last iteration, for soft output
    std::vector<lane_state> d_lanes;
    lane_mask d_unfinished = 0;
    bool d_ripened = false;
};

} // namespace gr::dbicm
