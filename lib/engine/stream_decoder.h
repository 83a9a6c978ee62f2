// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "likelihoods.h"
#include "look_ahead.h"
#include "noise_estimator.h"

#include <atomic>
#include <climits>
#include <optional>

namespace gr::dbicm
{

//! The whole receiver without GNU Radio: symbols in, in pieces of any size, and codewords out.
class stream_decoder
{
public:
    //! Gets each codeword in order, with its k information bits, one a byte.
    using sink = std::function<void(const codeword_report&, const uint8_t*)>;

    stream_decoder(const table_archive& tables,
                   const receiver_settings& settings,
                   sink output,
                   custom_schedule custom = {});

    //! For a sink that wants more: each lane's report, or with `soft`, the LLRs.
    stream_decoder(const table_archive& tables,
                   const receiver_settings& settings,
                   bool soft,
                   window::sink output,
                   custom_schedule custom = {});

    const receiver_tables& tables() const { return d_tables; }
    //! The k information bits, one a byte.
    void decide(const decoded_codeword& codeword, uint8_t* bits) const;

    const signal_format& format() const { return d_tables.format; }
    const std::vector<constellation_factor>& factors() const { return d_tables.factors; }

    //! Where the channel has moved the points to. It applies from the slot that is being filled.
    void set_points(factor_points points) { d_points = std::move(points); }

    //! N0, or nothing to estimate it. It applies from the next slot, and any thread may set it.
    void set_noise_power(std::optional<float> noise_power);

    //! For a sink that reads no report's quality. N0 is then not measured while it is set.
    void forgo_quality() { d_wants_quality = false; }

    //! Tells the genie the next codeword, before its first slot arrives.
    void reveal(const uint8_t* codeword);

    /*!
     * Takes samples up to the end of the current slot, and returns how many.
     * \param noise_powers N0 for each sample, in place of the one that is set or estimated. One
     *                     that is infinite, NaN or negative erases its sample. Give them for all of
     *                     a slot or for none of it.
     */
    size_t write(const sample* samples, size_t count, const float* noise_powers = nullptr);

    //! In place of write(), for a whole stream: rows of log p(y | point). It stops at a row that is
    //! unsound, and returns false.
    template <typename T>
    bool write_likelihoods(const T* rows, size_t count)
    {
        const size_t points = format().points.size();
        for (size_t done = 0; done < count;) {
            received_slot& slot = filling();
            slot.likelihoods.resize(slot.samples.size() * points);
            const bool four = points % 4 == 0 && d_filled % 4 == 0 &&
                              std::min(count - done, missing_symbols()) >= 4;
            const auto store = four ? store_four_likelihoods<T> : store_likelihoods<T>;
            if (!store(rows + done * points, points, d_filled, slot.likelihoods.data()))
                return false;
            done += four ? 4 : 1;
            if ((d_filled += four ? 4 : 1) == format().slot_symbols)
                push_slot();
        }
        return true;
    }

    //! As write(), for samples of which nothing is known.
    size_t erase(size_t count);

    //! Decodes what is left, and starts a new stream.
    void finish();

    //! With soft output: whether the last stream ended with the tail of a frame.
    bool ended_in_tail() const { return d_ended_in_tail; }

    void reset();

    //! Before the first slot. It then expects no frame's tail, and the caller ends each frame with
    //! finish().
    void ignore_frames() { d_tables.format.frame_slots = INT_MAX; }

    //! As the demapper's, for the slot that has just been completed.
    double evidence_of_frame_end()
    {
        return d_window.evidence_of_frame_end(d_slots[(d_slot_number - 1) % d_slots.size()]);
    }

    //! Drops what it holds, and goes on in the middle of a frame.
    void seek(int64_t slot_number);

    int64_t slot_number() const { return d_slot_number; }
    size_t missing_symbols() const { return format().slot_symbols - d_filled; }

private:
    received_slot& filling() { return d_slots[d_slot_number % d_slots.size()]; }
    void complete_slot();
    void push_slot();

    receiver_tables d_tables;
    const schedule d_schedule;
    noise_estimator d_estimator;
    std::atomic<float> d_noise_power{-1}; //!< negative to estimate
    bool d_wants_quality = true, d_ended_in_tail = false;
    factor_points d_points;
    std::vector<received_slot> d_slots; //!< a ring
    int64_t d_slot_number = 0;
    size_t d_filled = 0;
    std::deque<std::vector<uint8_t>> d_truths;
    std::vector<uint8_t> d_information;
    window d_window;
    std::optional<look_ahead> d_look_ahead; //!< last, so that its threads end first
};

} // namespace gr::dbicm
