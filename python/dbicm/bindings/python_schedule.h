// SPDX-License-Identifier: GPL-3.0-or-later
// Lets a Python function be the window's schedule. Both compiled modules bind their own copy.
#pragma once

#include "engine/open_window.h"

#include <pybind11/numpy.h>

#include <mutex>

namespace gr::dbicm
{
namespace
{

namespace py = pybind11;

//! The `Backend` of engines/window.py, for one call. Python may keep it, or share it with threads.
class window_handle
{
public:
    template <typename T>
    using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

    explicit window_handle(open_window& window) : d_window(&window), d_bits(window.codeword_bits())
    {
    }

    //! Without the GIL.
    void close()
    {
        const std::lock_guard lock(d_mutex);
        d_window = nullptr;
    }

    bool passed(size_t position)
    {
        const auto lock = enter(position);
        return d_window->passed(position);
    }

    bool demap(size_t position, bool own_priors)
    {
        const auto lock = enter(position);
        if (d_window->passed(position)) // most calls, and not worth a wait for the GIL
            return false;
        const py::gil_scoped_release released;
        return d_window->demap(position, own_priors);
    }

    bool decode(size_t position, int limit)
    {
        const auto lock = enter(position);
        const py::gil_scoped_release released;
        return d_window->decode(position, limit);
    }

    template <void (open_window::*reader)(size_t, float*)>
    array<float> read(size_t position)
    {
        array<float> llrs(d_bits);
        const auto lock = enter(position);
        (d_window->*reader)(position, llrs.mutable_data());
        return llrs;
    }

    void write_llrs(size_t position, const array<float>& llrs)
    {
        const auto lock = enter(position);
        d_window->write_llrs(position, whole(llrs));
    }

    void write_extrinsic(size_t position,
                         const array<float>& llrs,
                         const array<uint8_t>& bits,
                         bool passes)
    {
        const auto lock = enter(position);
        d_window->write_extrinsic(position, whole(llrs), whole(bits), passes);
    }

private:
    //! It never waits, since the thread that has the lock may be waiting for the GIL.
    std::unique_lock<std::mutex> enter(size_t position)
    {
        std::unique_lock lock(d_mutex, std::try_to_lock);
        if (!lock)
            throw std::runtime_error("two threads use one window at once");
        if (!d_window || position >= d_window->size())
            throw std::invalid_argument("the codeword is not in the window");
        return lock;
    }

    template <typename T>
    const T* whole(const array<T>& values) const
    {
        if (static_cast<size_t>(values.size()) != d_bits)
            throw std::invalid_argument("there must be one value for each bit of the codeword");
        return values.data();
    }

    std::mutex d_mutex;
    open_window* d_window;
    const size_t d_bits;
};

//! From the `Visitor` of engines/window.py, or None. Any thread may call, copy or drop the result.
inline std::function<void(open_window&, uint64_t)> python_schedule(py::object visitor)
{
    if (visitor.is_none())
        return {};
    const std::shared_ptr<py::object> shared(new py::object(std::move(visitor)), [](auto* object) {
        const py::gil_scoped_acquire locked;
        delete object;
    });
    return [shared](open_window& window, uint64_t first_index) {
        const auto handle = std::make_shared<window_handle>(window);
        const std::unique_ptr<window_handle, void (*)(window_handle*)> closer(
            handle.get(), [](window_handle* own) { own->close(); });
        const py::gil_scoped_acquire locked;
        (*shared)(handle, first_index, window.size());
    };
}

inline void bind_window_handle(py::module& module)
{
    py::class_<window_handle, std::shared_ptr<window_handle>>(
        module, "WindowHandle", py::module_local())
        .def("passed", &window_handle::passed)
        .def("demap", &window_handle::demap)
        .def("decode", &window_handle::decode)
        .def("llrs", &window_handle::read<&open_window::read_llrs>)
        .def("extrinsic_llrs", &window_handle::read<&open_window::read_extrinsic>)
        .def("assign_llrs", &window_handle::write_llrs)
        .def("assign_extrinsic_llrs", &window_handle::write_extrinsic);
}

} // namespace
} // namespace gr::dbicm
