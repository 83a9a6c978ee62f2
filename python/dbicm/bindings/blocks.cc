// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/custom_receiver.h"
#include "blocks/stretcher.h"
#include "modules.h"
#include "python_schedule.h"
#include "settings.h"

#include <gnuradio/dbicm/encoder.h>
#include <gnuradio/dbicm/modulator.h>

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::dbicm;

PYBIND11_MODULE(_blocks, module)
{
    py::module::import("gnuradio.gr");

    block_class<encoder>(module, "encoder").def(py::init(&encoder::make));
    block_class<modulator>(module, "modulator").def(py::init(&modulator::make));
    block_class<stretcher>(module, "stretcher").def(py::init(&stretcher::make));
    block_class<receiver>(module, "receiver")
        .def(py::init([](const std::string& tables,
                         std::optional<float> noise_power,
                         const py::object& settings,
                         bool packed,
                         bool noise_input,
                         const std::string& slot_tag,
                         const py::object& visitor) {
            return make_custom_receiver(tables,
                                        noise_power,
                                        to_settings(settings),
                                        packed,
                                        noise_input,
                                        slot_tag,
                                        python_schedule(visitor));
        }))
        .def("set_noise_power", &receiver::set_noise_power);

    bind_window_handle(module);
    bind_link(module);
}
