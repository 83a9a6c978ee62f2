// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link_blocks.h"
#include "blocks/padder.h"
#include "settings.h"

#include <gnuradio/dbicm/encoder.h>
#include <gnuradio/dbicm/modulator.h>
#include <gnuradio/dbicm/receiver.h>

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::dbicm;
using namespace pybind11::literals;

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

PYBIND11_MODULE(_blocks, module)
{
    py::module::import("gnuradio.gr");

    block_class<encoder>(module, "encoder").def(py::init(&encoder::make));
    block_class<modulator>(module, "modulator").def(py::init(&modulator::make));
    block_class<padder>(module, "padder").def(py::init(&padder::make));
    block_class<receiver>(module, "receiver")
        .def(py::init([](const std::string& tables,
                         std::optional<float> noise_power,
                         const py::object& settings,
                         bool packed,
                         bool noise_input) {
            return receiver::make(tables, noise_power, to_settings(settings), packed, noise_input);
        }))
        .def("set_noise_power", &receiver::set_noise_power);

    using unlocked = py::call_guard<py::gil_scoped_release>;
    py::class_<idle_pacer>(module, "idle_pacer").def(py::init<std::vector<double>, double>());
    block_class<packetizer>(module, "packetizer")
        .def(py::init(&packetizer::make), "tables"_a, "burst"_a, "pacer"_a = py::none())
        .def("offer", &packetizer::offer, unlocked())
        .def("close", &packetizer::close, unlocked());
    block_class<framer>(module, "framer").def(py::init(&framer::make));
    block_class<synchronizer>(module, "synchronizer")
        .def(py::init(&synchronizer::make))
        .def("state", [](synchronizer& block) {
            const link_state state = block.state();
            return py::dict("locked"_a = state.locked,
                            "other_scheme"_a = state.other_scheme,
                            "mirrored"_a = state.mirrored,
                            "snr_db"_a = state.snr_db,
                            "frequency_offset"_a = state.frequency_offset);
        });
    block_class<depacketizer>(module, "depacketizer")
        .def(py::init(&depacketizer::make))
        .def("ended", &depacketizer::ended, unlocked())
        .def("poll",
             [](depacketizer& block, double seconds) -> py::object {
                 std::optional<std::string> payload;
                 {
                     const py::gil_scoped_release released;
                     payload = block.poll(seconds);
                 }
                 return payload ? py::object(py::bytes(*payload)) : py::none();
             })
        .def("totals", [](depacketizer& block) {
            const auto totals = block.totals();
            return py::dict("codewords"_a = totals.codewords,
                            "failed_codewords"_a = totals.failed_codewords,
                            "packets"_a = totals.packets,
                            "lost_packets"_a = totals.lost_packets);
        });
}
