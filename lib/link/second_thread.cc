// SPDX-License-Identifier: GPL-3.0-or-later
#include "second_thread.h"

namespace gr::dbicm
{

second_thread::~second_thread()
{
    {
        const std::lock_guard lock(d_mutex);
        d_stopping = true;
    }
    d_arrived.notify_one();
    if (d_thread.joinable())
        d_thread.join();
}

void second_thread::share(size_t jobs, const work& task)
{
    if (jobs > 1 && !d_thread.joinable())
        d_thread = std::thread([this] { serve(); });
    std::unique_lock lock(d_mutex);
    d_task = &task;
    d_jobs = jobs;
    d_taken = d_done = 0;
    d_arrived.notify_one();
    take_jobs(lock, 0);
    d_finished.wait(lock, [this] { return d_done == d_jobs; });
}

void second_thread::take_jobs(std::unique_lock<std::mutex>& lock, size_t worker)
{
    while (d_taken < d_jobs) {
        const size_t job = d_taken++;
        lock.unlock();
        (*d_task)(job, worker);
        lock.lock();
        ++d_done;
    }
}

void second_thread::serve()
{
    std::unique_lock lock(d_mutex);
    while (!d_stopping) {
        take_jobs(lock, 1);
        d_finished.notify_one();
        d_arrived.wait(lock, [this] { return d_stopping || d_taken < d_jobs; });
    }
}

} // namespace gr::dbicm
