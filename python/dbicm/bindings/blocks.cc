// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include <gnuradio/dbicm/encoder.h>
#include <gnuradio/dbicm/modulator.h>
#include <gnuradio/dbicm/receiver.h>

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::dbicm;

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

PYBIND11_MODULE(_blocks, module)
{
    py::module::import("gnuradio.gr");

    block_class<encoder>(module, "encoder").def(py::init(&encoder::make));
    block_class<modulator>(module, "modulator").def(py::init(&modulator::make));
    block_class<receiver>(module, "receiver")
        .def(py::init([](const std::string& tables,
                         std::optional<float> noise_power,
                         const py::object& settings,
                         bool packed) {
            return receiver::make(tables, noise_power, to_settings(settings), packed);
        }))
        .def("set_noise_power", &receiver::set_noise_power);
}
