// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::dbicm
{

//! Shares jobs that are independent of each other between the caller and one more thread. The
//! caller never waits for that thread to wake, so a busy computer only leaves it more of the jobs.
class second_thread
{
public:
    //! `worker` is 0 on the caller's thread, and 1 on the other. It must not throw.
    using work = std::function<void(size_t job, size_t worker)>;

    ~second_thread();

    //! Returns when all jobs are done.
    void share(size_t jobs, const work& task);

private:
    void take_jobs(std::unique_lock<std::mutex>& lock, size_t worker);
    void serve();

    std::mutex d_mutex;
    std::condition_variable d_arrived, d_finished;
    const work* d_task = nullptr;
    size_t d_jobs = 0, d_taken = 0, d_done = 0;
    bool d_stopping = false;
    std::thread d_thread; //!< from the first call that has more than one job
};

} // namespace gr::dbicm
