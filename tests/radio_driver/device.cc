// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver with no hardware. tests/radio_bench.py writes its models, and reads its state.
#include "analogue.h"
#include "streams.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <cstdlib>
#include <iterator>
#include <list>
#include <mutex>
#include <optional>
#include <sstream>

#include <fcntl.h>
#include <unistd.h>

namespace test_radio
{
namespace
{

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using std::string;
using strings = std::vector<string>;

std::filesystem::path bench()
{
    return std::getenv("DBICM_TEST_BENCH");
}

Kwargs read_keys(const string& name)
{
    std::ostringstream text;
    text << std::ifstream(bench() / name).rdbuf();
    return SoapySDR::KwargsFromString(text.str());
}

//! A test or another radio may read the file at any moment, and must never find it half written.
void write_keys(const string& name, const Kwargs& keys)
{
    const auto draft = bench() / (name + "." + std::to_string(gettid()));
    std::ofstream(draft) << SoapySDR::KwargsToString(keys);
    std::filesystem::rename(draft, bench() / name);
}

//! One process owns a radio. The claim ends with that process.
bool claim()
{
    static const int file = creat((bench() / "claim").c_str(), 0600);
    return lockf(file, F_TLOCK, 0) == 0;
}

class device : public SoapySDR::Device
{
public:
    explicit device(Kwargs model) : d_model(std::move(model))
    {
        if (!text("warning").empty())
            SoapySDR::log(SOAPY_SDR_WARNING, text("warning"));
        if (!text("refusal").empty())
            throw std::runtime_error(text("refusal"));
        if (number("exclusive") && !claim())
            throw std::runtime_error("another process has claimed it");
        misbehave("open");
    }

    ~device() override
    {
        if (d_transmitter && number("plays_on"))
            d_transmitter->cut_off();
        d_state["closed"] = "1";
        save();
        misbehave("close");
    }

    size_t getNumChannels(int) const override { return number("channels"); }

    Kwargs getHardwareInfo() const override { return {{"serial", "1"}}; }
    string getHardwareKey() const override { return text("hardware"); }

    strings listAntennas(int, size_t) const override { return words("antennas"); }
    void setAntenna(int, size_t channel, const string& name) override
    {
        d_state[key("antenna", channel)] = name;
    }

    bool hasGainMode(int, size_t) const override { return number("agc"); }
    void setGainMode(int direction, size_t channel, bool automatic) override
    {
        set(direction, "agc", channel, automatic);
    }
    bool getGainMode(int direction, size_t channel) const override
    {
        return get(direction, "agc", channel);
    }
    strings listGains(int, size_t) const override { return words("stages"); }
    SoapySDR::Range getGainRange(int direction, size_t, const string&) const override
    {
        const bool is_own = direction == SOAPY_SDR_TX && !text("tx_gains").empty();
        return ranges(is_own ? "tx_gains" : "gains").front();
    }
    void setGain(int direction, size_t channel, const string& stage, double gain) override
    {
        if (direction == SOAPY_SDR_RX && get(direction, "agc", channel))
            return;
        const double step = number("gain_step");
        set(direction, stage, channel, step ? std::round(gain / step) * step : gain);
        if (direction == SOAPY_SDR_TX)
            std::ofstream(bench() / "tx_gains", std::ios::app) << gain << "\n";
    }
    double getGain(int direction, size_t channel, const string& stage) const override
    {
        return get(direction, stage, channel);
    }

    strings listFrequencies(int, size_t) const override
    {
        return number("mixer") ? strings{"RF", "BB"} : strings{"RF"};
    }
    RangeList getFrequencyRange(int, size_t, const string& part) const override
    {
        return part == "RF" ? ranges("frequencies")
                            : RangeList{{-number("mixer"), number("mixer")}};
    }
    void setFrequency(
        int direction, size_t channel, const string& part, double hertz, const Kwargs&) override
    {
        set(direction, part, channel, hertz);
    }
    double getFrequency(int direction, size_t channel, const string& part) const override
    {
        return get(direction, part, channel);
    }

    RangeList getSampleRateRange(int, size_t) const override { return ranges("rates"); }
    void setSampleRate(int direction, size_t channel, double rate) override
    {
        rate =
            std::clamp(rate, ranges("rates").front().minimum(), ranges("rates").back().maximum());
        const double clock = number("master_clock");
        rate = clock ? clock / std::round(clock / rate) : rate;
        if (number("one_rate"))
            set(SOAPY_SDR_TX + SOAPY_SDR_RX - direction, "rate", channel, rate);
        set(direction, "rate", channel, rate);
    }
    double getSampleRate(int direction, size_t channel) const override
    {
        return get(direction, "rate", channel);
    }

    RangeList getBandwidthRange(int, size_t) const override { return ranges("bandwidths"); }
    void setBandwidth(int direction, size_t channel, double width) override
    {
        set(direction, "bandwidth", channel, width);
    }
    double getBandwidth(int direction, size_t channel) const override
    {
        return get(direction, "bandwidth", channel);
    }

    strings listClockSources() const override { return words("clocks"); }
    void setClockSource(const string& name) override
    {
        d_state["clock"] = name;
        d_lock_time = now() + number("lock_seconds");
    }
    string getClockSource() const override
    {
        return d_state.count("clock") ? d_state.at("clock") : "internal";
    }
    bool hasHardwareTime(const string&) const override { return number("keeps_time"); }

    strings listSensors() const override { return {"ref_locked"}; }
    strings listSensors(int, size_t) const override { return {"lo_locked"}; }
    string readSensor(const string&) const override { return truth(now() >= d_lock_time); }
    string readSensor(int, size_t, const string&) const override { return truth(number("locks")); }
    SoapySDR::ArgInfo getSensorInfo(const string& name) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = name;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    SoapySDR::ArgInfo getSensorInfo(int, size_t, const string& name) const override
    {
        return getSensorInfo(name);
    }

    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        SoapySDR::ArgInfo info;
        info.key = text("queue_argument");
        return SoapySDR::ArgInfoList(!info.key.empty(), info);
    }

    //! Of its channels, only the model's `wired` one is joined to the air, unless it has `paths`.
    Stream* setupStream(int direction,
                        const string&,
                        const std::vector<size_t>& channels,
                        const Kwargs& arguments) override
    {
        misbehave("start");
        const auto wired = static_cast<size_t>(number("wired"));
        d_channels[direction == SOAPY_SDR_TX] = channels;
        const size_t own = wired_port(direction) < channels.size() ? wired : channels.back();
        const double error = 1 + number("ppm") * 1e-6, rate = get(direction, "rate", own);
        // UHD takes a transmitter's mixer to turn upwards, and a receiver's downwards.
        const double mixer = (direction == SOAPY_SDR_TX ? 1 : -1) * get(direction, "BB", own);
        const double frequency = (get(direction, "RF", own) + mixer) * error;
        pace pace{rate, static_cast<count>(number("queue")), number("strict") != 0, {}};
        if (const auto given = arguments.find(text("queue_argument")); given != arguments.end())
            pace.queue = std::stoll(given->second) * number("queue_unit") + number("transfers");
        set(direction, "queue", own, pace.queue);
        for (const string& gap : words("gaps"))
            pace.gaps.push_back(std::stoll(gap));
        if (direction == SOAPY_SDR_TX) {
            write_keys("air.keys",
                       {{"rate", std::to_string(rate)}, {"frequency", std::to_string(frequency)}});
            d_transmitter.emplace(bench() / "air", pace, number("buffer"));
            d_sent_channel = own;
        } else {
            Kwargs air = read_keys("air.keys");
            const double step = air.empty() ? 1 : std::stod(air["rate"]) / rate;
            const double offset = air.empty() ? 0 : std::stod(air["frequency"]) - frequency;
            d_receiver.emplace(bench() / "air", pace, step, offset / rate, number("loops"));
            if (!text("hears").empty())
                d_receiver->follow(text("hears"), number("cable_db") != 0);
            d_heard_channel = own;
            d_heard_frequency = frequency;
        }
        save();
        return reinterpret_cast<Stream*>(&d_active[direction == SOAPY_SDR_TX]);
    }

    size_t getStreamMTU(Stream*) const override { return 4096; }

    int activateStream(Stream* stream, int, long long, size_t) override
    {
        const int error = misbehave("activate");
        active(stream) = !error;
        return error;
    }

    int deactivateStream(Stream* stream, int, long long) override
    {
        if (!active(stream).exchange(false))
            return 0;
        if (&active(stream) == &d_active[1] && !number("plays_on"))
            d_transmitter->cut_off();
        return misbehave("stop");
    }

    int readStream(Stream* stream,
                   void* const* buffers,
                   size_t size,
                   int& flags,
                   long long& nanoseconds,
                   long timeout) override
    {
        const count allowed = before_fault(d_receiver->given, size);
        if (!active(stream) || !allowed) // gr-uhd flushes a stopped stream until a read times out
            return failure(stream, timeout);
        std::vector<sample> air(allowed);
        const int result = d_receiver->read(air.data(), allowed, timeout * 1e-6, nanoseconds);
        air.resize(std::max(result, 0));
        if (result == SOAPY_SDR_OVERFLOW && !number("tells_overflows") && allowed)
            return SOAPY_SDR_TIMEOUT;
        for (size_t port = 0; port < d_channels[0].size(); ++port)
            hear(air, d_channels[0][port], static_cast<sample*>(buffers[port]));
        flags = number("keeps_time") ? SOAPY_SDR_HAS_TIME : 0;
        nanoseconds *= flags != 0;
        return result;
    }

    int writeStream(Stream* stream,
                    const void* const* buffers,
                    size_t size,
                    int& flags,
                    long long nanoseconds,
                    long timeout) override
    {
        const count allowed = before_fault(d_transmitter->taken, size);
        if (!active(stream) || !allowed)
            return failure(stream, timeout);
        const std::vector<sample> silence(allowed);
        const size_t port = wired_port(SOAPY_SDR_TX);
        const void* samples = port < d_channels[1].size() ? buffers[port] : silence.data();
        if (flags & SOAPY_SDR_HAS_TIME)
            d_transmitter->hold_until(nanoseconds * 1e-9);
        const auto* first = static_cast<const sample*>(samples);
        std::vector<sample> aired(first, first + allowed);
        if (number("cable_db"))
            analogue::transmit(aired, total_gain(SOAPY_SDR_TX, d_sent_channel), physics());
        return d_transmitter->write(aired.data(), allowed, timeout * 1e-6);
    }

    int readStreamStatus(Stream*, size_t&, int&, long long&, long timeout) override
    {
        if (take_underrun()) // the only way that any real driver tells it
            return SOAPY_SDR_UNDERFLOW;
        pause(timeout * 1e-6);
        return SOAPY_SDR_TIMEOUT;
    }

private:
    static std::atomic<bool>& active(Stream* stream)
    {
        return *reinterpret_cast<std::atomic<bool>*>(stream);
    }
    static string side(int direction) { return direction == SOAPY_SDR_TX ? "tx_" : "rx_"; }
    static string truth(bool value) { return value ? "true" : "false"; }
    static string key(const string& name, size_t channel) { return name + std::to_string(channel); }

    string text(const string& name) const { return d_model.count(name) ? d_model.at(name) : ""; }
    double number(const string& name) const { return std::atof(text(name).c_str()); }

    strings words(const string& name) const
    {
        std::istringstream stream(text(name));
        return {std::istream_iterator<string>(stream), {}};
    }

    RangeList ranges(const string& name) const
    {
        RangeList list;
        const strings ends = words(name);
        for (size_t i = 0; i + 1 < ends.size(); i += 2)
            list.emplace_back(std::stod(ends[i]), std::stod(ends[i + 1]));
        return list;
    }

    //! The state has each value for its direction, and as it was last set in either.
    void set(int direction, const string& name, size_t channel, double value)
    {
        const std::lock_guard lock(d_mutex);
        d_state[side(direction) + key(name, channel)] = std::to_string(value);
        d_state[key(name, channel)] = std::to_string(value);
    }

    double get(int direction, const string& name, size_t channel) const
    {
        const std::lock_guard lock(d_mutex);
        const auto found = d_state.find(side(direction) + key(name, channel));
        return found == d_state.end() ? number(name) : std::stod(found->second);
    }

    void save() const
    {
        const std::lock_guard lock(d_mutex);
        write_keys("state", d_state);
    }

    double total_gain(int direction, size_t channel) const
    {
        return SoapySDR::Device::getGain(direction, channel);
    }

    analogue::settings physics() const
    {
        return [this](const char* name) { return number(name); };
    }

    size_t wired_port(int direction) const
    {
        const auto& channels = d_channels[direction == SOAPY_SDR_TX];
        return std::find(channels.begin(), channels.end(), number("wired")) - channels.begin();
    }

    //! A channel that is not tuned as the wired one is hears nothing.
    void hear(const std::vector<sample>& air, size_t channel, sample* samples)
    {
        const strings paths = words("paths");
        sample gain = channel == number("wired");
        if (2 * channel < paths.size() &&
            get(SOAPY_SDR_RX, "RF", channel) == get(SOAPY_SDR_RX, "RF", d_heard_channel))
            gain = {std::stof(paths[2 * channel]), std::stof(paths[2 * channel + 1])};
        for (size_t i = 0; i < air.size(); ++i)
            samples[i] = gain * air[i];
        if (number("noise"))
            d_front_ends[channel].add_noise(samples, air.size(), number("noise"));
        if (number("cable_db") && !air.empty())
            receive_through_cable(samples, air.size(), channel);
    }

    void receive_through_cable(sample* samples, size_t count, size_t channel)
    {
        const auto sender = std::filesystem::path(text("hears")).replace_extension(".keys");
        if (!d_sent_frequency && d_receiver->has_heard)
            d_sent_frequency = std::stod(read_keys(sender)["frequency"]);
        const double offset = d_sent_frequency + number("offset_hz") - d_heard_frequency;
        d_front_ends[channel].receive(samples,
                                      count,
                                      get(SOAPY_SDR_RX, "rate", d_heard_channel),
                                      offset,
                                      total_gain(SOAPY_SDR_RX, channel),
                                      physics());
    }

    bool take_underrun()
    {
        const bool has_one = d_transmitter && d_transmitter->underruns > 0;
        if (has_one)
            --d_transmitter->underruns;
        return has_one;
    }

    count before_fault(count done, count size) const
    {
        const auto left = static_cast<count>(number("fault_after")) - done;
        return text("fault_in") == "stream" ? std::min(size, left) : size;
    }

    int failure(Stream* stream, long timeout)
    {
        const int error = active(stream) ? misbehave("stream") : SOAPY_SDR_TIMEOUT;
        pause(error == SOAPY_SDR_TIMEOUT ? timeout * 1e-6 : 0);
        return error;
    }

    //! Returns an error's code, or 0 where the model has no fault at this step.
    int misbehave(const string& step) const
    {
        const string fault = text("fault_in") == step ? text("fault") : "";
        if (!fault.empty() && !std::filesystem::exists(bench() / "fault"))
            std::ofstream(bench() / "fault") << step;
        if (fault == "throw")
            throw std::runtime_error("the cable is out");
        if (fault == "crash")
            std::abort();
        while (fault == "hang")
            pause(1);
        if (fault == "overflow")
            pause(0.001);
        return fault == "error"      ? SOAPY_SDR_STREAM_ERROR
               : fault == "silence"  ? SOAPY_SDR_TIMEOUT
               : fault == "overflow" ? SOAPY_SDR_OVERFLOW
                                     : 0;
    }

    const Kwargs d_model;
    Kwargs d_state;
    double d_lock_time = 0;
    mutable std::mutex d_mutex;        // of the state, whose gains change while it streams
    std::vector<size_t> d_channels[2]; // of the receiver's stream, and of the transmitter's
    size_t d_sent_channel = 0, d_heard_channel = 0;
    double d_sent_frequency = 0, d_heard_frequency = 0;
    std::map<size_t, analogue::front_end> d_front_ends;
    std::atomic<bool> d_active[2] = {false, false}; // of the receiver, and of the transmitter
    std::optional<transmitter> d_transmitter;
    std::optional<receiver> d_receiver;
};

string model_name(const Kwargs& arguments)
{
    const auto found = arguments.find(arguments.count("model") ? "model" : "driver");
    return found == arguments.end() ? "" : found->second;
}

SoapySDR::KwargsList find(const Kwargs& arguments)
{
    const string name = model_name(arguments);
    if (!std::filesystem::exists(bench() / (name + ".model")))
        return {};
    if (read_keys(name + ".model")["hides_when_busy"] == "1" && !claim()) // as a B200 does
        return {};
    return {{{"model", name}}};
}

SoapySDR::Device* make(const Kwargs& arguments)
{
    return new device(read_keys(model_name(arguments) + ".model"));
}

// The commands tell some radios by their driver's name, so it answers to those too.
const auto registered = [] {
    std::list<SoapySDR::Registry> entries;
    for (const char* name : {"dbicm_test", "hackrf", "lime", "plutosdr", "bladerf", "rtlsdr"})
        entries.emplace_back(name, find, make, SOAPY_SDR_ABI_VERSION);
    return entries;
}();

} // namespace
} // namespace test_radio
