// SPDX-License-Identifier: GPL-3.0-or-later
// The link's blocks, and its two ends on arrays.
#include "blocks/link_blocks.h"
#include "link/subframe_shaper.h"
#include "modules.h"
#include "settings.h"

#include <gnuradio/hier_block2.h>

#include <pybind11/complex.h>
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;

namespace gr::dbicm
{
namespace
{

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using unlocked = py::call_guard<py::gil_scoped_release>;
using given_scheme = std::tuple<std::optional<scheme_tables>, py::object, double, std::string>;

//! The fields of link.pattern_meter.PatternSubframe, from a subframe or its note.
template <typename Facts>
py::dict pattern_fields(const Facts& facts,
                        const complex_vector& symbols,
                        const std::vector<float>& noise_powers)
{
    return py::dict("scheme"_a = facts.scheme,
                    "is_bicm"_a = facts.header.is_bicm_turn(),
                    "slot"_a = facts.header.slot(),
                    "is_last"_a = facts.header.last_slots > 0,
                    "start"_a = facts.start,
                    "end"_a = facts.end,
                    "symbols"_a = array<sample>(symbols.size(), symbols.data()),
                    "noise_powers"_a = array<float>(symbols.size(), noise_powers.data()),
                    "input_power"_a = facts.input_power,
                    "input_noise"_a = facts.input_noise);
}

//! A record for link/diagnostics.py.
py::dict diagnostic_fields(const demodulated_subframe* subframe, lock_loss reason)
{
    if (!subframe)
        return py::dict("event"_a = "lock lost", "reason"_a = name_of(reason));
    const stage_estimates& stages = *subframe->estimates;
    py::list notches;
    for (const auto& [low, high, gain] : stages.notches)
        notches.append(py::make_tuple(low, high, 20 * std::log10(gain)));
    return py::dict("event"_a = "subframe",
                    "start"_a = subframe->start,
                    "end"_a = subframe->end,
                    "scheme"_a = subframe->scheme,
                    "acquired"_a = stages.acquired,
                    "preamble_detected"_a = stages.preamble_detected,
                    "pilots_detected"_a = subframe->pilots_detected,
                    "timing_error"_a = stages.timing_error,
                    "clock_error"_a = stages.clock_error,
                    "frequency_offset"_a = subframe->frequency_offset,
                    "frequency_drift"_a = stages.frequency_drift,
                    "mirrored"_a = subframe->mirrored,
                    "paths"_a = stages.paths,
                    "gains"_a = stages.gains,
                    "signal_power"_a = subframe->input_power,
                    "noise_power"_a = subframe->input_noise,
                    "snr_db"_a = subframe->snr_db(),
                    "notches"_a = notches,
                    "blanked_share"_a = stages.blanked_share,
                    "cause"_a = name_of(subframe->cause),
                    "dc_offset"_a = stages.dc_offset,
                    "receiver_image"_a = stages.receiver_image,
                    "transmitter_image"_a = stages.transmitter_image,
                    "carrier_leak"_a = stages.carrier_leak,
                    "compression_db"_a = -10 * std::log10(subframe->data_power));
}

//! Lets any thread call `take` with the fields that `convert` makes of its arguments.
template <typename Converter>
auto calling_python(std::function<void(py::dict)> take, Converter convert)
{
    return [take, convert](const auto&... arguments) {
        const py::gil_scoped_acquire locked;
        take(convert(arguments...));
    };
}

front_end::observer observer_for(std::function<void(py::dict)> take)
{
    return take ? calling_python(take, diagnostic_fields) : front_end::observer();
}

class pattern_finder
{
public:
    pattern_finder(const std::string& tables, std::function<void(py::dict)> take_diagnostics)
        : d_front_end(
              table_archive(tables),
              [this](demodulated_subframe&& subframe) {
                  if (subframe.header.is_pattern())
                      d_found.push_back(std::move(subframe));
              },
              [](const link_state&) {},
              observer_for(take_diagnostics))
    {
    }

    //! One row for each antenna.
    py::list write(const array<sample>& samples, bool last)
    {
        antenna_samples rows;
        const auto count = static_cast<size_t>(samples.shape(1));
        for (py::ssize_t row = 0; row < samples.shape(0); ++row)
            rows.push_back({samples.data() + row * count, count});
        {
            const py::gil_scoped_release released;
            d_front_end.write(rows);
            if (last)
                d_front_end.finish();
        }
        py::list subframes;
        for (const demodulated_subframe& subframe : std::exchange(d_found, {}))
            subframes.append(pattern_fields(subframe, subframe.symbols, subframe.noise_powers));
        return subframes;
    }

private:
    std::vector<demodulated_subframe> d_found;
    front_end d_front_end;
};

array<sample> frame_pattern(
    subframe_shaper& framer, const array<sample>& slots, unsigned slot, bool bicm, bool last)
{
    const subframe_layout& layout = framer.layout();
    const auto last_slots = static_cast<unsigned>(last ? slots.size() / layout.slot_symbols : 0);
    array<sample> samples;
    framer.send({link_format::pattern_version, layout.fingerprint, 2 * slot + bicm, last_slots},
                slots.data(),
                slots.size(),
                [&](size_t count) { return (samples = array<sample>(count)).mutable_data(); });
    return samples;
}

//! hier_block2::msg_connect would make the outer block own itself, so that it is never freed.
void forward_messages(hier_block2& outer,
                      basic_block_sptr inner,
                      const std::string& port,
                      bool inward)
{
    const basic_block_sptr unowned(basic_block_sptr(), &outer);
    outer.msg_connect(inward ? unowned : inner, port, inward ? inner : unowned, port);
}

link_receiver::scheme_list make_scheme_list(const std::vector<given_scheme>& given,
                                            std::function<scheme_tables(size_t)> load)
{
    link_receiver::scheme_list list{{}, std::move(load)};
    for (const auto& [tables, settings, needed_snr_db, name] : given)
        list.schemes.push_back({tables, to_settings(settings), {needed_snr_db, name}});
    return list;
}

void bind_blocks(py::module& module)
{
    block_class<link_sender>(module, "link_sender")
        .def(py::init(&link_sender::make))
        .def("offer", &link_sender::offer, unlocked())
        .def("dropped_packets", &link_sender::dropped_packets, unlocked())
        .def("set_feeder", &link_sender::set_feeder)
        .def("set_scheme", &link_sender::set_scheme, unlocked())
        .def("set_amplitude", &link_sender::set_amplitude, unlocked())
        .def("close", &link_sender::close, unlocked());
    block_class<pdu_inlet>(module, "pdu_inlet").def(py::init(&pdu_inlet::make));
    block_class<byte_inlet>(module, "byte_inlet").def(py::init(&byte_inlet::make));
    py::class_<link_receiver::scheme_list>(module, "SchemeList").def(py::init(&make_scheme_list));
    block_class<link_decoder>(module, "link_decoder")
        .def(py::init(&link_decoder::make))
        .def("set_pattern_sink",
             [](link_decoder& block, std::function<void(py::dict)> take) {
                 block.set_pattern_sink(calling_python(take, pattern_fields<subframe_note>));
             })
        .def("ended", &link_decoder::ended, unlocked())
        .def("poll",
             [](link_decoder& block, double seconds) -> py::object {
                 std::optional<std::string> payload;
                 {
                     const py::gil_scoped_release released;
                     payload = block.poll(seconds);
                 }
                 return payload ? py::object(py::bytes(*payload)) : py::none();
             })
        .def("signal_totals",
             [](link_decoder& block) {
                 const signal_totals sums = block.status().front_end.totals;
                 std::vector<double> powers;
                 double looks = 0, clipped_looks = 0;
                 for (const level_meter::totals& input : sums.inputs) {
                     powers.push_back(input.power);
                     looks = input.looks;
                     clipped_looks = std::max(clipped_looks, input.clipped_looks);
                 }
                 return py::dict("subframes"_a = sums.subframes,
                                 "snr"_a = sums.snr,
                                 "effective_snr"_a = sums.effective_snr,
                                 "frequency_offset"_a = sums.frequency_offset,
                                 "antenna_snrs"_a = sums.antenna_snrs,
                                 "looks"_a = looks,
                                 "antenna_powers"_a = powers,
                                 "clipped_looks"_a = clipped_looks);
             })
        .def("status", [](link_decoder& block) {
            py::dict fields;
            block.status().visit(
                [&](const char* name, const auto& value) { fields[name] = value; });
            return fields;
        });
    block_class<synchronizer>(module, "synchronizer")
        .def(py::init([](const std::string& tables,
                         std::function<void(py::dict)> take,
                         std::shared_ptr<link_decoder> decoder) {
            return synchronizer::make(tables, observer_for(take), decoder);
        }))
        .def("set_schemes",
             [](synchronizer& block,
                const std::string& tables,
                std::function<void(py::dict)> take,
                link_receiver::scheme_list schemes) {
                 block.set_schemes(tables, observer_for(take), std::move(schemes));
             })
        .def("allow_for_pauses", &synchronizer::allow_for_pauses);
    module.def("forward_messages", &forward_messages, "outer"_a, "inner"_a, "port"_a, "inward"_a);
}

} // namespace

void bind_link(py::module& module)
{
    bind_blocks(module);
    py::class_<subframe_shaper>(module, "PatternFramer")
        .def(py::init([](const std::string& tables) {
            return std::make_unique<subframe_shaper>(table_archive(tables));
        }))
        .def("frame", &frame_pattern);
    py::class_<pattern_finder>(module, "PatternFinder")
        .def(py::init<const std::string&, std::function<void(py::dict)>>())
        .def("write", &pattern_finder::write);
}

} // namespace gr::dbicm
