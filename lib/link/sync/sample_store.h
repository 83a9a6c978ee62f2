// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuner.h"

namespace gr::dbicm
{

//! One antenna's recent samples, in a row. Unlike a vector, it seldom moves them or clears memory.
class sample_store
{
public:
    sample* data() { return d_memory.data() + d_first; }
    const sample* data() const { return d_memory.data() + d_first; }
    size_t size() const { return d_end - d_first; }

    void append(raw_samples fresh)
    {
        if (d_first > size()) { // so each sample is moved once at most, on average
            std::copy_n(data(), size(), d_memory.data());
            d_end -= std::exchange(d_first, 0);
        }
        if (d_end + fresh.count > d_memory.size())
            d_memory.resize(d_end + fresh.count);
        std::copy_n(fresh.values, fresh.count, d_memory.data() + d_end);
        d_end += fresh.count;
    }

    //! Drops the oldest.
    void forget(size_t count) { d_first += std::min(count, size()); }

private:
    complex_vector d_memory;
    size_t d_first = 0, d_end = 0;
};

} // namespace gr::dbicm
