// SPDX-License-Identifier: GPL-3.0-or-later
// The fast engine on NumPy arrays. It does not load GNU Radio.
#include "engine/ldpc_encoder.h"
#include "engine/slot_modulator.h"
#include "engine/stream_decoder.h"
#include "kernels/shuffle.h"
#include "settings.h"

#include <hwy/targets.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <utility>

namespace py = pybind11;
using namespace gr::dbicm;

namespace
{

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

//! Moves the values into an array, and leaves the vector empty.
template <typename T>
array<T> release(std::vector<T>& values)
{
    auto* owned = new std::vector<T>(std::move(values));
    values.clear();
    return array<T>(owned->size(), owned->data(), py::capsule(owned, [](void* p) {
                        delete static_cast<std::vector<T>*>(p);
                    }));
}

size_t rows_of(const array<uint8_t>& bits, size_t width)
{
    if (bits.size() % width != 0)
        throw std::invalid_argument("the number of bits is no multiple of " +
                                    std::to_string(width));
    return bits.size() / width;
}

array<uint8_t> encode(ldpc_encoder& encoder, const array<uint8_t>& bits)
{
    const size_t count = rows_of(bits, encoder.k());
    array<uint8_t> codewords({count, encoder.n()});
    uint8_t* output = codewords.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (size_t i = 0; i < count; ++i)
            encoder.encode(bits.data() + i * encoder.k(), output + i * encoder.n());
    }
    return codewords;
}

array<sample> modulate(slot_modulator& modulator, const array<uint8_t>& codewords, bool last)
{
    const signal_format& format = modulator.format();
    const size_t count = rows_of(codewords, format.n);
    const size_t tails = count / (format.frame_slots - format.max_delay) + 2;
    array<sample> symbols((count + tails * format.max_delay) * format.slot_symbols);
    sample* const first = symbols.mutable_data();
    size_t used = 0;
    {
        const py::gil_scoped_release unlocked;
        const auto output = [&](size_t more) { return first + std::exchange(used, used + more); };
        for (size_t i = 0; i < count; ++i)
            modulator.push(codewords.data() + i * format.n, output);
        if (last)
            modulator.finish(output);
    }
    return array<sample>(used, first, symbols);
}

//! LDPC decoding alone, from quantised LLRs in the order of the codeword. For the benchmark.
py::tuple decode_llrs(const std::string& packed_tables, const array<llr_t>& llrs, int iterations)
{
    const receiver_tables tables{table_archive(packed_tables)};
    const size_t n = tables.format.n;
    ldpc_decoder decoder(tables.layout);
    int passed = 0;
    int total = 0;
    for (size_t first = 0; first + n <= static_cast<size_t>(llrs.size()); first += n) {
        decoder.reset();
        kernels::scatter(llrs.data() + first, tables.bit_addresses.data(), decoder.channel(), n);
        const auto outcome = decoder.decode(iterations, false);
        passed += outcome.passed;
        total += outcome.iterations;
    }
    return py::make_tuple(passed, total);
}

//! Those that this processor can run, by Highway's names, the best first. For the benchmarks.
std::vector<std::pair<std::string, int64_t>> instruction_sets()
{
    std::vector<std::pair<std::string, int64_t>> sets;
    for (const auto target : hwy::SupportedAndGeneratedTargets())
        sets.emplace_back(hwy::TargetName(target), target);
    return sets;
}

class array_decoder
{
public:
    array_decoder(const std::string& tables, const py::object& settings)
        : d_decoder(table_archive(tables),
                    to_settings(settings),
                    [this](const codeword_report& report, const uint8_t* bits) {
                        d_bits.insert(d_bits.end(), bits, bits + d_decoder.format().k);
                        d_counts.insert(d_counts.end(),
                                        {report.passed, report.iterations, report.demapper_passes});
                    })
    {
        d_decoder.forgo_quality();
    }

    void start(std::optional<float> noise_power)
    {
        d_decoder.reset();
        d_decoder.set_noise_power(noise_power);
        d_bits.clear();
        d_counts.clear();
    }

    void seek(int64_t slot_number) { d_decoder.seek(slot_number); }

    void reveal(const array<uint8_t>& codewords)
    {
        const size_t n = d_decoder.format().n;
        for (size_t i = 0; i < rows_of(codewords, n); ++i)
            d_decoder.reveal(codewords.data() + i * n);
    }

    py::tuple
    decode(const array<sample>& symbols, bool last, const std::optional<array<float>>& noise_powers)
    {
        const signal_format& format = d_decoder.format();
        const size_t count = symbols.size();
        if (noise_powers && noise_powers->size() != symbols.size())
            throw std::invalid_argument("there must be one noise power for each symbol");
        d_bits.reserve((count / format.slot_symbols + 1) * format.k);
        for (size_t done = 0; done < count;) {
            if (PyErr_CheckSignals() != 0)
                throw py::error_already_set();
            const py::gil_scoped_release unlocked;
            for (const size_t pause = std::min(count, done + 100000); done < pause;)
                done += d_decoder.write(symbols.data() + done,
                                        count - done,
                                        noise_powers ? noise_powers->data() + done : nullptr);
        }
        if (last) {
            const py::gil_scoped_release unlocked;
            d_decoder.finish();
        }
        return py::make_tuple(release(d_bits), release(d_counts));
    }

private:
    std::vector<uint8_t> d_bits;
    std::vector<int32_t> d_counts;
    stream_decoder d_decoder;
};

} // namespace

PYBIND11_MODULE(_engine, module)
{
    py::class_<ldpc_encoder>(module, "Encoder")
        .def(
            py::init([](const std::string& tables) { return ldpc_encoder(table_archive(tables)); }))
        .def("encode", &encode);
    py::class_<slot_modulator>(module, "Modulator")
        .def(py::init(
            [](const std::string& tables) { return slot_modulator(table_archive(tables)); }))
        .def("modulate", &modulate);
    py::class_<array_decoder>(module, "Decoder")
        .def(py::init<const std::string&, const py::object&>())
        .def("start", &array_decoder::start)
        .def("seek", &array_decoder::seek)
        .def("reveal", &array_decoder::reveal)
        .def("decode", &array_decoder::decode);
    module.def("decode_llrs", &decode_llrs);
    module.def("instruction_sets", &instruction_sets);
    module.def("use_instruction_set", &hwy::SetSupportedTargetsForTest);
    module.attr("LLR_SCALE") = llr_scale;
    module.attr("MAX_CHANNEL_LLR") = int{max_channel_llr};
}
