// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demapper.h"
#include "ldpc_decoder.h"
#include "schedule.h"

#include <functional>
#include <memory>

namespace gr::dbicm
{

//! What decoding one codeword took, and how it ended.
struct codeword_report {
    int64_t slot; //!< its first
    bool passed;
    bool looks_random;   //!< it fails about as many checks as random bits do
    bool budget_limited; //!< it failed, and the budget withheld work while it was in the window
    int iterations;
    int demapper_passes;
    kernels::channel_quality quality; //!< of its first slot
};

//! A codeword as it leaves the window.
struct decoded_codeword {
    const std::vector<codeword_report>& reports;  //!< one for each lane
    const llr_t* decisions;                       //!< by address, in their signs
    ldpc_decoder* decoder;                        //!< with soft output
    const std::vector<float>& assigned_extrinsic; //!< in place of the decoder's, if not empty
};

//! A codeword that another window has already decoded.
struct solved_codeword {
    codeword_report report{};
    buffer<llr_t> beliefs;
};

/*!
 * The sliding window: which codeword to visit, with which priors, and when to let it go.
 *
 * A codeword leaves as soon as it and all before it have passed, and at the latest when its first
 * slot drops out of the window. The result depends on the slots alone, never on timing.
 *
 * A visit that stalls may put off the rest of its iterations, since its neighbours' news will often
 * make them needless. They are never dropped: the codeword gets them in its last few passes.
 *
 * A simulator's frames may lie side by side, one in each lane. So whatever a codeword is or needs
 * is a mask of lanes here, and each lane gets just the visits that it would get alone.
 */
class window
{
public:
    //! Gets each codeword, in order.
    using sink = std::function<void(const decoded_codeword&)>;

    window(const receiver_tables& tables, const schedule& schedule, sink output);
    ~window();

    //! Forgets everything. The next slot has this number, and earlier codewords are unknown.
    void restart(int64_t first_slot);

    //! As restart(), when another window takes what this one leaves. Until a codeword has passed,
    //! each slot gets one pass: the first ones lack their neighbours, and are not worth more.
    void tune_in(int64_t first_slot);

    /*!
     * Takes the next slot, which must stay valid while it is in the window.
     * \param solved the codeword that this slot completes, if it is known already
     * \param truth  for the genie, the codeword that this slot begins
     */
    void push(const received_slot& slot,
              const solved_codeword* solved = nullptr,
              const uint8_t* truth = nullptr);

    //! Lets go of all whole codewords. At the end of a stream, the last slots may be a frame's
    //! tail.
    void drain(bool end_of_stream);

    //! Whether the last slot ends a frame that was cut short.
    bool ends_in_tail();

    double evidence_of_frame_end(const received_slot& slot)
    {
        return d_demapper.evidence_of_frame_end(slot);
    }

private:
    friend class open_window;

    struct entry {
        const received_slot* slot; //!< the one that the codeword begins in
        std::vector<codeword_report> reports;
        buffer<llr_t> own_beliefs;
        const llr_t* beliefs;  //!< null while there are none
        ldpc_decoder* decoder; //!< only while it is needed
        lane_mask open;        //!< whole, and neither passed nor given up
        lane_mask passed;
        //! For each distinct delay: where its priors have changed, and where the visit under way
        //! demaps it.
        std::vector<lane_mask> stale, booked;
        const llr_t* decisions; //!< while it is open
        bool hears_itself;      //!< in its last demapping

        // For a custom schedule.
        bool has_own_news; //!< its last demapping has not heard its present beliefs
        bool llrs_assigned;
        std::vector<float> assigned_extrinsic;
        buffer<llr_t> assigned_decisions;
    };

    entry& at(int64_t codeword);
    int64_t newest() const { return d_next_slot - 1 - d_tables.format.max_delay; }
    void begin_codeword(int64_t codeword, const uint8_t* truth);
    void settle(int64_t due, lane_mask lanes);
    void let_go();
    void sweep(lane_mask lanes, int passes_left);
    lane_mask book_visit(int64_t codeword, lane_mask lanes);
    void demap_booked(int64_t codeword);
    void demap(int64_t slot);
    void decode_booked(int64_t codeword, lane_mask lanes, int passes_left);
    void finish_visit(int64_t codeword, lane_mask lanes);
    void decode(int64_t codeword, lane_mask lanes, bool may_put_off);
    void publish_beliefs(int64_t codeword, lane_mask changed, lane_mask passed);
    bool has_passes_to_spare(int64_t codeword, int passes_left) const;
    lane_mask expects_news(int64_t codeword);
    int64_t spare_credit() const;
    void note_budget_limit();
    void announce(int64_t codeword, lane_mask lanes);
    void release_decoder(entry& codeword);

    const receiver_tables& d_tables;
    const schedule d_schedule;
    const sink d_output;
    const lane_mask d_all_lanes;
    demapper d_demapper;
    const buffer<llr_t> d_zeros; //!< the beliefs of fill
    std::vector<entry> d_ring;
    std::vector<std::unique_ptr<ldpc_decoder>> d_decoders;
    std::vector<ldpc_decoder*> d_idle_decoders; //!< a stack, so that the next one is still in cache
    int64_t d_next_slot = 0;
    int64_t d_oldest = 0; //!< the next codeword to leave
    int64_t d_due = 0;    //!< the one that must leave before the next slot
    int64_t d_credit = 0; //!< iterations that the budget still allows
    bool d_tuning_in = false;
    std::unique_ptr<open_window> d_open_window; //!< with a custom schedule
};

} // namespace gr::dbicm
