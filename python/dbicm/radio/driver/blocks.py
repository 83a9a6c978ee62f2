# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-uhd and gr-soapy behind one interface. It only passes on: `devices.py` does the checking."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

Ranges = list[tuple[float, float]]

_HACKRF_BUFFER, _HACKRF_TRANSFERS = 131072, 4 + 1  # libhackrf's, and the one being filled
_LIME_TRANSFERS = 2**19  # in samples
# Samples that a SoapySDR driver may still hold when it has taken the last one. It drops them when
# the stream stops. gr-soapy does not say which driver it opened, so the longest is the default.
_SOAPY_QUEUES = {
    "hackrf": (15 + _HACKRF_TRANSFERS) * _HACKRF_BUFFER,  # its ring, and the transfers
    "lime": 2**22 + _LIME_TRANSFERS,  # its FIFO, and the transfers
    "bladerf": 2**18,  # 32 buffers of 4096, and the FPGA's
    "plutosdr": 2**16,  # 4 kernel buffers of 4096, and the one being filled
}
# Their readStream returns an overflow. A Pluto's and a Lime's never do.
_SOAPY_TELLS_OVERFLOWS = ("hackrf", "bladerf", "rtlsdr", "airspy", "uhd")


@dataclass(frozen=True)
class Traits:
    shifts_itself: bool  # by the LO offset
    reports_gaps: bool  # overflows of a receiver, or underruns of a transmitter
    flush_samples: int = 0  # zeros that push the last of the signal out
    held_samples: int = 0  # it plays these after the stream stops, while it stays open


def device_argument(address: str, key: str) -> str:
    named = re.search(rf"(?:^|,)\s*{key}\s*=\s*(\w+)", address)
    return named[1] if named else ""


def soapy_driver(address: str) -> str:
    return device_argument(address, "driver")


def _soapy_queue(driver: str, wanted: int | None) -> tuple[str, int]:
    """The stream argument that shortens a transmitter's queue, and the samples that it then has."""
    usual = _SOAPY_QUEUES.get(driver, max(_SOAPY_QUEUES.values()))
    if wanted and driver == "hackrf":
        buffers = max(math.ceil(wanted / _HACKRF_BUFFER), 2)  # one is filled while one waits
        return f"buffers={buffers}", (buffers + _HACKRF_TRANSFERS) * _HACKRF_BUFFER
    if wanted and driver == "lime":
        return f"bufferLength={wanted}", wanted + _LIME_TRANSFERS
    return "", usual


class Uhd:
    """Its block has a port for each chosen channel. All are set alike, and the first is read."""

    has_event_port = True

    def __init__(self, role: str, address: str, channels: Sequence[int], queue: int | None):
        self.ports = range(len(channels))
        self._uhd = import_module("gnuradio.uhd")
        stream = self._uhd.stream_args(cpu_format="fc32", channels=list(channels))
        self.block = getattr(self._uhd, f"usrp_{role}")(address, stream)
        self.block.get_antennas(self.ports[-1])  # gr-uhd itself looks only at the first channel
        self.receives, self._agc_was_turned_off = role == "source", False

    def traits(self) -> Traits:
        return Traits(shifts_itself=True, reports_gaps=True, held_samples=2**19)

    def model(self) -> str:
        with suppress(RuntimeError):  # a radio behind UHD's bridge to SoapySDR may have no EEPROM
            return str(self.block.get_usrp_info(0)["mboard_id"])
        return ""

    def set_subdevice(self, spec: str) -> str:
        self.block.set_subdev_spec(spec, 0)
        return str(self.block.get_subdev_spec(0))

    def clock_sources(self) -> list[str]:
        return list(self.block.get_clock_sources(0))

    def set_clock_source(self, name: str) -> None:
        self.block.set_clock_source(name, 0)

    def clock_is_locked(self) -> bool:
        sensor = "mimo_locked" if self.block.get_clock_source(0) == "mimo" else "ref_locked"
        has_sensor = sensor in self.block.get_mboard_sensor_names(0)
        return not has_sensor or bool(self.block.get_mboard_sensor(sensor, 0).to_bool())

    def oscillator_is_locked(self) -> bool:
        has_sensor = "lo_locked" in self.block.get_sensor_names(0)
        return not has_sensor or bool(self.block.get_sensor("lo_locked", 0).to_bool())

    def sample_rates(self) -> Ranges:
        """UHD's list holds only for the present master clock, which a B200 changes to suit."""
        return [(0, float("inf"))]

    def set_sample_rate(self, rate: float) -> float:
        self.block.set_samp_rate(rate)
        return self.sample_rate()

    def sample_rate(self) -> float:
        return float(self.block.get_samp_rate())

    def antennas(self) -> list[str]:
        return list(self.block.get_antennas(0))

    def set_antenna(self, name: str) -> None:
        for port in self.ports:
            self.block.set_antenna(name, port)

    def frequencies(self) -> Ranges:
        return self._ranges(self.block.get_freq_range(0))

    def set_frequency(self, frequency: float, lo_offset: float) -> float:
        request = self._uhd.tune_request(frequency, lo_offset) if lo_offset else frequency
        for port in self.ports:
            self.block.set_center_freq(request, port)
        return float(self.block.get_center_freq(0))

    def bandwidths(self) -> Ranges:
        return self._ranges(self.block.get_bandwidth_range(0))

    def bandwidth(self) -> float:
        return float(self.block.get_bandwidth(0))

    def set_bandwidth(self, width: float) -> None:
        for port in self.ports:
            self.block.set_bandwidth(width, port)

    def gain_stages(self) -> list[str]:
        return list(self.block.get_gain_names(0))

    def gains(self, *stage: str) -> Ranges:
        """Of the whole chain, or of one stage."""
        return self._ranges(self.block.get_gain_range(*stage, 0))

    def agc_is_on(self) -> bool:
        """UHD opens every USRP with it off."""
        return False

    def set_gain(self, gain: float, *stage: str) -> float:
        if self.receives and not self._agc_was_turned_off:
            self._agc_was_turned_off = True
            with suppress(RuntimeError):  # how RFNoC radios say that they have no AGC
                for port in self.ports:
                    self.block.set_rx_agc(False, port)
        for port in self.ports:
            self.block.set_gain(gain, *stage, port)
        return float(self.block.get_gain(*stage, 0))

    @staticmethod
    def _ranges(span: Any) -> Ranges:
        return [(span.start(), span.stop())]


class Soapy:
    """gr-soapy opens every channel up to the last chosen one.

    The others are tuned alike, so that no idle transmitter leaks on another frequency.
    """

    has_event_port = False

    def __init__(self, role: str, address: str, channels: Sequence[int], queue: int | None):
        self.ports, self.port, self.receives = channels, channels[0], role == "source"
        self._driver = soapy_driver(address)
        stream_arguments, self._queue = _soapy_queue(self._driver, None if self.receives else queue)
        self.block = getattr(import_module("gnuradio.soapy"), role)(
            address, "fc32", max(channels) + 1, "", stream_arguments, [""], [""]
        )
        # Above this SoapyHackRF asks too much of one stage, and only logs the failure.
        self._highest_gain = 111 if self._driver == "hackrf" else float("inf")
        for idle in range(0 if self.receives else self.port):
            self.block.set_gain(idle, self.block.get_gain_range(idle).minimum())

    def traits(self) -> Traits:
        """Few have a mixer for the LO offset, and they disagree on its sign.

        Drivers tell of underruns only through readStreamStatus, which gr-soapy never calls.
        """
        reports_gaps = self.receives and self._driver in _SOAPY_TELLS_OVERFLOWS
        return Traits(shifts_itself=False, reports_gaps=reports_gaps, flush_samples=self._queue)

    def model(self) -> str:
        """Unknown, since gr-soapy does not give the hardware's key to Python."""
        return ""

    def clock_sources(self) -> list[str]:
        return list(self.block.list_clock_sources())

    def set_clock_source(self, name: str) -> None:
        self.block.set_clock_source(name)

    def clock_is_locked(self) -> bool:
        """Unknown: in Python, gr-soapy gives a sensor's default value, and not its reading."""
        return True

    def oscillator_is_locked(self) -> bool:
        return True

    def sample_rates(self) -> Ranges:
        return self._ranges(self.block.get_sample_rate_range(self.port))

    def set_sample_rate(self, rate: float) -> float:
        for channel in range(max(self.ports) + 1):
            self.block.set_sample_rate(channel, rate)
        return self.sample_rate()

    def sample_rate(self) -> float:
        return float(self.block.get_sample_rate(self.port))

    def antennas(self) -> list[str]:
        return list(self.block.list_antennas(self.port))

    def set_antenna(self, name: str) -> None:
        for port in self.ports:
            self.block.set_antenna(port, name)

    def frequencies(self) -> Ranges:
        return self._ranges(self.block.get_frequency_range(self.port))

    def set_frequency(self, frequency: float, lo_offset: float) -> float:
        for channel in range(max(self.ports) + 1):
            self.block.set_frequency(channel, frequency)
        return float(self.block.get_frequency(self.port))

    def bandwidths(self) -> Ranges:
        return self._ranges(self.block.get_bandwidth_range(self.port))

    def bandwidth(self) -> float:
        return float(self.block.get_bandwidth(self.port))

    def set_bandwidth(self, width: float) -> None:
        for port in self.ports:
            self.block.set_bandwidth(port, width)

    def gain_stages(self) -> list[str]:
        return list(self.block.list_gains(self.port))

    def gains(self, *stage: str) -> Ranges:
        span = self.block.get_gain_range(self.port, *stage)
        return [(span.minimum(), min(span.maximum(), self._highest_gain))]

    def agc_is_on(self) -> bool:
        return bool(self.block.has_gain_mode(self.port) and self.block.get_gain_mode(self.port))

    def set_gain(self, gain: float, *stage: str) -> float:
        for port in self.ports:
            if self.block.has_gain_mode(port):
                self.block.set_gain_mode(port, False)
            self.block.set_gain(port, *stage, gain)
        return float(self.block.get_gain(self.port, *stage))

    @staticmethod
    def _ranges(spans: list[Any]) -> Ranges:
        return [(span.minimum(), span.maximum()) for span in spans]


Driver = Uhd | Soapy
DRIVERS: dict[str, type[Driver]] = {"uhd": Uhd, "soapy": Soapy}
