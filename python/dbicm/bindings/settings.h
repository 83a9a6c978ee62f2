// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dbicm/settings.h>

#include <pybind11/pybind11.h>

namespace gr::dbicm
{

//! From Python's ReceiverSettings, where None stands for the C++ zero.
inline receiver_settings to_settings(const pybind11::object& settings)
{
    const auto number = [&](const char* name) {
        const pybind11::object value = settings.attr(name);
        return value.is_none() ? 0 : value.cast<int>();
    };
    return {settings.attr("decoder").cast<std::string>(),
            number("window"),
            number("iterations"),
            number("ldpc_iterations"),
            number("budget"),
            number("threads")};
}

} // namespace gr::dbicm
