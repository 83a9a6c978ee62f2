// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

namespace gr::dbicm
{

//! The widest vector that a kernel uses. Buffers are aligned and padded to it.
constexpr size_t vector_bytes = 64;

constexpr size_t padded(size_t count)
{
    return (count + vector_bytes - 1) / vector_bytes * vector_bytes;
}

template <typename T>
struct aligned_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{vector_bytes};

    aligned_allocator() = default;
    template <typename U>
    aligned_allocator(const aligned_allocator<U>&)
    {
    }
    T* allocate(size_t count)
    {
        return static_cast<T*>(operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* memory, size_t) { operator delete(memory, alignment); }
    bool operator==(const aligned_allocator&) const { return true; }
    bool operator!=(const aligned_allocator&) const { return false; }
};

template <typename T>
using buffer = std::vector<T, aligned_allocator<T>>;

} // namespace gr::dbicm
