// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "window.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace gr::dbicm
{

/*!
 * Spreads one stream over threads, in front of the stream's own window.
 *
 * Each codeword needs its neighbours, so threads cannot simply take one each. Instead each takes a
 * stretch of slots and decodes it in a window of its own, as a receiver that tunes in there would.
 * The main window is handed the codewords that passed, and decodes only the rest. Stretches are
 * fixed by slot number, so the output does not depend on timing, nor on the number of threads.
 */
class look_ahead
{
public:
    look_ahead(const receiver_tables& tables, const schedule& schedule, window& main);
    ~look_ahead();

    //! How many slots it holds back from the main window, at most.
    static size_t depth(const schedule& schedule, const signal_format& format);

    void push(const received_slot& slot);

    //! Passes all slots on to the main window.
    void flush();

    //! Drops all slots, and gives the next one this number.
    void restart(int64_t first_slot);

private:
    struct stretch {
        int64_t first_slot;
        //! The first max_delay slots are also the last of the stretch before.
        std::vector<const received_slot*> slots;
        std::vector<solved_codeword> codewords;
        size_t shared; //!< how many that is: none in the first stretch
        bool done;
    };

    void work(const schedule& schedule);
    void submit();
    void deliver(size_t keep);
    void begin_stretch(int64_t first_slot, std::vector<const received_slot*> shared_slots);

    const receiver_tables& d_tables;
    window& d_main;
    const size_t d_length;
    std::unique_ptr<stretch> d_filling;
    std::deque<std::unique_ptr<stretch>> d_submitted;
    std::vector<std::unique_ptr<stretch>> d_spare;

    std::mutex d_mutex;
    std::condition_variable d_work_arrived, d_work_done;
    std::deque<stretch*> d_waiting;
    bool d_stopping = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::dbicm
