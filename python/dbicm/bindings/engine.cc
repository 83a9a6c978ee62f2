// SPDX-License-Identifier: GPL-3.0-or-later
// The fast engine on NumPy arrays. It does not load GNU Radio.
#include "engine/ldpc_encoder.h"
#include "engine/slot_modulator.h"
#include "engine/stream_decoder.h"
#include "kernels/gaussian.h"
#include "kernels/shuffle.h"
#include "python_schedule.h"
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

size_t rows_of(const py::array& bits, size_t width)
{
    if (bits.size() % width != 0)
        throw std::invalid_argument("the number of bits is no multiple of " +
                                    std::to_string(width));
    return bits.size() / width;
}

template <typename Word>
array<Word> encode(word_encoder<Word>& encoder, const array<Word>& bits)
{
    const size_t count = rows_of(bits, encoder.k());
    array<Word> codewords({count, encoder.n()});
    Word* output = codewords.mutable_data();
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

void add_noise(py::array_t<sample, py::array::c_style> samples,
               const array<int32_t>& words,
               float noise_power)
{
    const size_t count = words.size() / 2, all = samples.size();
    if (all != count && (all != 2 * count || count % 16 != 0))
        throw std::invalid_argument("there must be two random words for each sample, or for two");
    const auto add = all == count ? kernels::add_gaussian_noise : kernels::add_real_noise;
    sample* const values = samples.mutable_data();
    const py::gil_scoped_release unlocked;
    add(words.data(), words.data() + count, noise_power, values, count);
}

//! What the decoders give, by codeword.
class results
{
public:
    void add_counts(bool passed, int iterations, int demapper_passes)
    {
        d_counts.insert(d_counts.end(), {passed, iterations, demapper_passes});
    }

    uint8_t* add_bits(size_t count) { return grow(d_bits, count); }

    void add_llrs(ldpc_decoder& decoder,
                  const std::vector<uint32_t>& addresses,
                  const std::vector<float>& assigned_extrinsic = {})
    {
        const size_t n = addresses.size();
        float *posterior = grow(d_llrs, 2 * n), *extrinsic = posterior + n;
        if (assigned_extrinsic.empty())
            decoder.extrinsic_llrs(addresses, extrinsic);
        else
            std::copy_n(assigned_extrinsic.data(), n, extrinsic);
        for (size_t bit = 0; bit < n; ++bit)
            posterior[bit] = extrinsic[bit] + decoder.channel()[addresses[bit]] / llr_scale;
    }

    void expect(size_t bits) { d_bits.reserve(bits); }

    //! The bits, the counts, and for each codeword its posterior and its extrinsic LLRs.
    py::tuple take() { return py::make_tuple(release(d_bits), release(d_counts), release(d_llrs)); }

private:
    template <typename T>
    static T* grow(std::vector<T>& values, size_t count)
    {
        values.resize(values.size() + count);
        return values.data() + values.size() - count;
    }

    std::vector<uint8_t> d_bits;
    std::vector<int32_t> d_counts;
    std::vector<float> d_llrs;
};

//! LDPC decoding alone, from quantised LLRs in the order of the codeword.
class bare_decoder
{
public:
    bare_decoder(const table_archive& tables, bool soft)
        : d_layout(read_layout(tables)), d_addresses(tables.array<uint32_t>("bit_addresses")),
          d_information(tables.array<uint32_t>("information_addresses")), d_decoder(d_layout, soft),
          d_soft(soft)
    {
    }

    py::tuple decode(const array<llr_t>& llrs, int iterations)
    {
        results decoded;
        const size_t n = d_addresses.size(), k = d_information.size(), count = rows_of(llrs, n);
        {
            const py::gil_scoped_release unlocked;
            for (size_t i = 0; i < count; ++i) {
                d_decoder.reset();
                kernels::scatter(llrs.data() + i * n, d_addresses.data(), d_decoder.channel(), n);
                const auto outcome = d_decoder.decode(iterations);
                decoded.add_counts(outcome.passed, outcome.iterations, 0);
                uint8_t* bits = decoded.add_bits(k);
                kernels::gather(d_decoder.posterior(), d_information.data(), bits, k);
                std::transform(bits, bits + k, bits, [](uint8_t llr) { return llr >> 7; });
                if (d_soft)
                    decoded.add_llrs(d_decoder, d_addresses);
            }
        }
        return decoded.take();
    }

private:
    const ldpc_layout d_layout;
    const std::vector<uint32_t> d_addresses, d_information;
    ldpc_decoder d_decoder;
    const bool d_soft;
};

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
    array_decoder(const std::string& tables,
                  const py::object& settings,
                  bool soft,
                  const py::object& visitor)
        : d_decoder(
              table_archive(tables),
              to_settings(settings),
              soft,
              [this, soft](const decoded_codeword& codeword) {
                  d_decoder.decide(codeword, d_results.add_bits(d_decoder.format().k));
                  for (const codeword_report& report : codeword.reports)
                      d_results.add_counts(
                          report.passed, report.iterations, report.demapper_passes);
                  if (soft)
                      d_results.add_llrs(*codeword.decoder,
                                         d_decoder.tables().bit_addresses,
                                         codeword.assigned_extrinsic);
                  ++d_index;
              },
              indexed(python_schedule(visitor)))
    {
        d_decoder.forgo_quality();
    }

    void start(std::optional<float> noise_power)
    {
        d_decoder.reset();
        d_decoder.set_noise_power(noise_power);
        d_results = {};
        d_index = 0;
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
        d_results.expect((count / format.slot_symbols + 1) * format.k);
        for (size_t done = 0; done < count;) {
            if (PyErr_CheckSignals() != 0)
                throw py::error_already_set();
            const py::gil_scoped_release unlocked;
            for (const size_t pause = std::min(count, done + 100000); done < pause;)
                done += d_decoder.write(symbols.data() + done,
                                        count - done,
                                        noise_powers ? noise_powers->data() + done : nullptr);
        }
        return take(last);
    }

    //! Gives None at a row that is unsound.
    template <typename T>
    py::object decode_likelihoods(const py::array_t<T, py::array::c_style>& rows, bool last)
    {
        const size_t points = d_decoder.format().points.size(), count = rows_of(rows, points);
        bool sound = true;
        {
            const py::gil_scoped_release unlocked;
            sound = d_decoder.write_likelihoods(rows.data(), count);
        }
        return sound ? py::object(take(last)) : py::none();
    }

    bool ended_in_tail() const { return d_decoder.ended_in_tail(); }

private:
    custom_schedule indexed(std::function<void(open_window&, uint64_t)> custom)
    {
        if (!custom)
            return {};
        return [this, custom](open_window& window) { custom(window, d_index); };
    }

    py::tuple take(bool last)
    {
        if (last) {
            const py::gil_scoped_release unlocked;
            d_decoder.finish();
        }
        return d_results.take();
    }

    results d_results;
    uint64_t d_index = 0; //!< of the next codeword to leave
    stream_decoder d_decoder;
};

template <typename Word>
void bind_encoder(py::module& module, const char* name)
{
    py::class_<word_encoder<Word>>(module, name)
        .def(py::init(
            [](const std::string& tables) { return word_encoder<Word>(table_archive(tables)); }))
        .def("encode", &encode<Word>);
}

} // namespace

PYBIND11_MODULE(_engine, module)
{
    bind_encoder<uint8_t>(module, "Encoder");
    bind_encoder<uint64_t>(module, "LaneEncoder");
    py::class_<slot_modulator>(module, "Modulator")
        .def(py::init(
            [](const std::string& tables) { return slot_modulator(table_archive(tables)); }))
        .def("modulate", &modulate);
    py::class_<array_decoder>(module, "Decoder")
        .def(py::init<const std::string&, const py::object&, bool, const py::object&>())
        .def("start", &array_decoder::start)
        .def("seek", &array_decoder::seek)
        .def("reveal", &array_decoder::reveal)
        .def("decode", &array_decoder::decode)
        .def("decode_likelihoods", &array_decoder::decode_likelihoods<float>)
        .def("decode_likelihoods", &array_decoder::decode_likelihoods<double>)
        .def("ended_in_tail", &array_decoder::ended_in_tail);
    bind_window_handle(module);
    py::class_<bare_decoder>(module, "BareDecoder")
        .def(py::init([](const std::string& tables, bool soft) {
            return std::make_unique<bare_decoder>(table_archive(tables), soft);
        }))
        .def("decode", &bare_decoder::decode);
    module.def("add_noise", &add_noise, py::arg().noconvert(), py::arg(), py::arg());
    module.def("instruction_sets", &instruction_sets);
    module.def("use_instruction_set", &hwy::SetSupportedTargetsForTest);
    module.attr("LLR_SCALE") = llr_scale;
    module.attr("MAX_CHANNEL_LLR") = int{max_channel_llr};
}
