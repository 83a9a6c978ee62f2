# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that misbehave as the sources of their drivers do, behind gr-uhd's and gr-soapy's calls.

The air is a file, with the rate and the frequency at which it was sent. A receiver hears it
resampled to its own true rate, and moved by the difference of the true frequencies.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
from gnuradio import blocks, gr
from scipy import signal


@dataclass(frozen=True)
class Model:
    rates: tuple
    frequencies: tuple
    gains: tuple
    bandwidths: tuple = ()
    antennas: tuple = ("TX/RX",)
    clocks: tuple = ()
    queue: int = 0  # samples that never leave, if nothing follows them
    buffer: int = 1  # it sends only whole ones
    master_clock: float = 0  # which the rate must divide
    has_agc: bool = False
    locks: bool = True
    ppm: float = 0
    bandwidth: float = 0  # as its last user left it


def points(*values):
    return tuple((value, value) for value in values)


MODELS = {
    "hackrf": Model(
        points(*np.arange(1, 21) * 1e6),
        (0, 7.25e9),
        (0, 61),
        points(1.75e6, 2.5e6, 3.5e6, 5e6),
        queue=(15 + 4) * 131072,
        buffer=131072,
    ),
    "lime": Model(
        ((1e5, 61.44e6),), (0, 3.8e9), (-12, 64), ((5e6, 40e6),), queue=2**22, buffer=1360
    ),
    "plutosdr": Model(
        ((65e3, 61.44e6),),
        (70e6, 6e9),
        (0, 73),
        points(0.2e6, 1e6, 2e6, 3e6),
        queue=4 * 4096,
        buffer=4096,
        has_agc=True,
        bandwidth=0.2e6,
    ),
    "bladerf": Model(((16e4, 40e6),), (237e6, 3.8e9), (0, 60), queue=32 * 4096, buffer=4096),
    "rtlsdr": Model(((225001, 3e5), (900001, 3.2e6)), (24e6, 1764e6), (0, 49.6), has_agc=True),
    "airspy": Model(points(2.5e6, 10e6), (24e6, 1.8e9), (0, 45), has_agc=True),
    "b200": Model(
        ((32e3, 61.44e6),),
        (42e6, 6.008e9),
        (0, 76),
        ((2e5, 56e6),),
        ("TX/RX", "RX2"),
        ("internal", "external"),
        has_agc=True,
        bandwidth=56e6,
    ),
    "x300": Model(((2e5, 200e6),), (10e6, 6e9), (0, 31.5), master_clock=200e6),
}


def clip(value, low, high):
    return min(max(value, low), high)


class Device:
    def __init__(self, bench, model, role):
        self.bench, self.model, self.role = bench, model, role
        self.rate = self.frequency = self.oscillator = self.antenna = self.block = None
        self.gain, self.agc, self.clock = 20, model.has_agc, "internal"
        self.bandwidth = model.bandwidth
        bench.devices.append(self)

    def true(self, value):
        return value * (1 + self.model.ppm * 1e-6)

    def to_basic_block(self):
        if self.block is None and self.role == "sink":
            self.block = blocks.file_sink(gr.sizeof_gr_complex, "taken")
            self.block.set_unbuffered(True)
            self.bench.transmitter = self
        elif self.block is None:
            self.heard().astype(np.complex64).tofile("heard")
            self.block = blocks.file_source(gr.sizeof_gr_complex, "heard", True)
        return self.block.to_basic_block()

    def aired(self):
        taken = np.fromfile("taken", np.complex64)
        return taken[
            : max(len(taken) // self.model.buffer * self.model.buffer - self.model.queue, 0)
        ]

    def heard(self):
        sender = self.bench.transmitter
        if sender is None:
            return self.bench.background
        air = sender.aired()
        air = np.pad(air[: np.flatnonzero(air).max(initial=0)], (0, 50000))
        offset = sender.true(sender.frequency) - self.true(self.frequency)
        ratio = Fraction(self.rate / sender.rate).limit_denominator(2000)
        air = air * np.exp(2j * np.pi * offset / sender.rate * np.arange(len(air)) * (ratio < 1))
        air = signal.resample_poly(air, ratio.numerator, ratio.denominator)
        return air * np.exp(2j * np.pi * offset / self.rate * np.arange(len(air)) * (ratio >= 1))


class SoapyDevice(Device):
    def __getattr__(self, name):
        def ranges(pairs):
            return [
                SimpleNamespace(minimum=lambda p=p: p[0], maximum=lambda p=p: p[1]) for p in pairs
            ]

        value = {
            "get_sample_rate_range": ranges(self.model.rates),
            "get_frequency_range": ranges([self.model.frequencies]),
            "get_bandwidth_range": ranges(self.model.bandwidths),
            "get_gain_range": ranges([self.model.gains])[0],
            "list_antennas": self.model.antennas,
            "list_clock_sources": self.model.clocks,
            "has_gain_mode": self.model.has_agc,
            "get_sample_rate": self.rate,
            "get_frequency": self.frequency,
            "get_bandwidth": self.bandwidth,
            "get_gain": self.gain,
        }[name]
        return lambda *_: value

    def set_sample_rate(self, channel, rate):
        if not any(low <= rate <= high for low, high in self.model.rates):
            raise ValueError("Unsupported sample rate")
        self.rate = rate

    def set_frequency(self, channel, frequency):
        self.frequency = self.oscillator = frequency  # read back, even where tuning fails

    def set_gain_mode(self, channel, automatic):
        self.agc = automatic

    def set_gain(self, channel, gain):
        if self.model.gains[0] <= gain <= self.model.gains[1] and not self.agc:
            self.gain = gain

    def set_antenna(self, channel, name):
        self.antenna = name

    def set_bandwidth(self, channel, width):
        self.bandwidth = width


class UhdDevice(Device):
    def __getattr__(self, name):
        def span(pair):
            return SimpleNamespace(start=lambda: pair[0], stop=lambda: pair[1])

        value = {
            "get_freq_range": span(self.model.frequencies),
            "get_gain_range": span(self.model.gains),
            "get_bandwidth_range": span((self.model.bandwidths or points(160e6))[0]),
            "get_antennas": self.model.antennas,
            "get_clock_sources": self.model.clocks,
            "get_clock_source": self.clock,
            "get_mboard_sensor_names": ["ref_locked"],
            "get_mboard_sensor": SimpleNamespace(to_bool=lambda: self.bench.has_reference),
            "get_sensor_names": ["lo_locked"],
            "get_sensor": SimpleNamespace(to_bool=lambda: self.model.locks),
            "get_samp_rate": self.rate,
            "get_center_freq": self.frequency,
            "get_bandwidth": self.bandwidth,
            "get_gain": self.gain,
        }[name]
        return lambda *_: value

    def set_samp_rate(self, rate):
        self.rate = clip(rate, *self.model.rates[0])
        if clock := self.model.master_clock:
            self.rate = clock / math.floor(clock / self.rate + 0.5)

    def set_center_freq(self, request, channel):
        frequency, offset = request if isinstance(request, tuple) else (request, 0)
        self.frequency = clip(frequency, *self.model.frequencies)
        self.oscillator = self.frequency + offset

    def set_rx_agc(self, automatic, channel):
        assert self.role == "source"
        if not self.model.has_agc:
            raise RuntimeError("NotImplementedError: set_rx_agc() is not supported on this radio!")
        self.agc = automatic

    def set_gain(self, gain, channel):
        if self.role == "sink" or not self.agc:
            self.gain = clip(gain, *self.model.gains)

    def set_antenna(self, name, channel):
        self.antenna = name

    def set_bandwidth(self, width, channel):
        self.bandwidth = clip(width, *self.model.bandwidths[0])

    def set_clock_source(self, name, board):
        self.clock = name


class Bench:
    """The last word of a device's arguments names its model."""

    def __init__(self):
        self.models, self.devices = dict(MODELS), []
        self.transmitter, self.background = None, np.zeros(10000)
        self.has_reference = True

        def opener(kind, role, expected):
            def open_device(address, *rest):
                assert rest == expected
                if (name := address.rpartition("=")[2]) not in self.models:
                    raise RuntimeError("no match")
                return kind(self, self.models[name], role)

            return open_device

        stream = ({"cpu_format": "fc32", "channels": [0]},)
        self.uhd = SimpleNamespace(
            usrp_sink=opener(UhdDevice, "sink", stream),
            usrp_source=opener(UhdDevice, "source", stream),
            stream_args=dict,
            tune_request=lambda frequency, offset: (frequency, offset),
        )
        stream = ("fc32", 1, "", "", [""], [""])
        self.soapy = SimpleNamespace(
            sink=opener(SoapyDevice, "sink", stream), source=opener(SoapyDevice, "source", stream)
        )

    def alter(self, name, **changes):
        self.models[name] = replace(self.models[name], **changes)
