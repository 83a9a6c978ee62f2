// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

namespace gr::dbicm
{

//! For a block's start(). GNU Radio has just stored each buffer's size as its maximum, and would
//! then ignore the minimum at the next start. A user's smaller maximum stays.
inline void keep_buffer_sizes(const std::vector<long>& least, std::vector<long>& most)
{
    for (size_t port = 0; port < std::min(least.size(), most.size()); ++port)
        if (most[port] >= least[port])
            most[port] = -1;
}

//! One output of a block. Items go straight into GNU Radio's buffer, or wait here for space.
template <typename T>
class output_queue
{
public:
    void clear()
    {
        d_waiting.clear();
        d_sent = 0;
    }

    //! Begins a call of the scheduler. An output that is not connected has no buffer.
    void open(void* buffer, size_t space)
    {
        if (!buffer && d_discarded.size() < space)
            d_discarded.resize(space);
        d_buffer = buffer ? static_cast<T*>(buffer) : d_discarded.data();
        d_space = space;
    }

    //! Room for more items, valid until the next call.
    T* append(size_t count)
    {
        if (fits(count))
            return d_buffer + std::exchange(d_written, d_written + count);
        d_waiting.resize(d_waiting.size() + count);
        return d_waiting.data() + d_waiting.size() - count;
    }

    //! Ends the call, and returns how many items the buffer got.
    size_t close()
    {
        const size_t count = std::min(d_space - d_written, d_waiting.size() - d_sent);
        std::copy_n(d_waiting.begin() + d_sent, count, d_buffer + d_written);
        d_sent += count;
        if (d_sent == d_waiting.size())
            clear();
        return std::exchange(d_written, 0) + count;
    }

    bool fits(size_t count) const { return !backed_up() && d_written + count <= d_space; }
    bool backed_up() const { return !d_waiting.empty(); }

    //! The items that GNU Radio has not counted yet.
    size_t size() const { return d_written + d_waiting.size() - d_sent; }

private:
    T* d_buffer = nullptr;
    size_t d_space = 0;
    size_t d_written = 0; //!< straight into d_buffer
    std::vector<T> d_waiting, d_discarded;
    size_t d_sent = 0; //!< of d_waiting
};

} // namespace gr::dbicm
