# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets a radio up, and refuses what it cannot do before anything is sent.

Drivers seldom refuse by themselves. UHD clips a value, gr-soapy logs it and keeps the old one, and
several SoapySDR drivers read back whatever was asked. So each value is checked against the radio's
range first, and read back after.
"""

import math
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import cast

from ..arguments import respelt
from ..numerics.pulse import LEAST_SAMPLES_PER_SYMBOL, MOST_SAMPLES_PER_SYMBOL, ROLL_OFF
from .driver.advice import likely_cause
from .driver.blocks import Driver, Ranges, Uhd
from .driver.process import Calls, DriverError, DriverProcess
from .tuning import Gain, Tuning

LOCK_SECONDS = 2.0
GPSDO_SECONDS = 60.0  # one may take 30 s to lock
FLAT_SHARE = 0.75  # of the sample rate, which a radio's own filters leave alone
SAME_RATE = 1e-5  # rates so near each other are not worth resampling
# A transmitter's queue in a duplex link: long enough for a pause of the computer's scheduler.
DUPLEX_QUEUE_SECONDS = 0.05
# Its two channels share the converter's interface, and UHD would refuse only as the stream starts.
TWO_CHANNEL_RATES = {"B210": 30.72e6}
RATE_STEPS = (1, 1.1, 1.25, 1.5, 2)  # to try, when a radio rounds its rate down too far


class Radio:
    """An open radio that is ready to stream. It must be closed.

    It may share the process of one that is open, `beside`. It must then be closed first. If it is
    one direction of a duplex link, it keeps a short queue, and no wider a filter than it needs.

    Attributes:
        sample_rate, samples_per_symbol: As the radio really runs. Their ratio is as was asked.
        shift: How far above the signal its oscillator is, in Hz, where that is left to the host.
        notes: Where it differs from what was asked.
        choices: What was chosen for it where nothing was asked.
    """

    def __init__(
        self,
        kind: str,
        address: str,
        role: str,
        tuning: Tuning,
        beside: "Radio | None" = None,
        is_duplex: bool = False,
    ):
        # Checked before the device is touched: a default frequency could be anyone's band.
        if tuning.frequency is None or tuning.sample_rate is None:
            missing = "--frequency" if tuning.frequency is None else "--sample-rate"
            raise ValueError(f"a radio needs {missing}: there is no default")
        tuning.refuse("a radio", "format")
        if kind != "uhd":
            tuning.refuse("a SoapySDR radio", "subdev")
        self.name, self.antennas = f"{kind}:{address}", len(tuning.channels)
        if self.antennas > 1 and role == "sink":
            raise ValueError(
                f"--channel is {tuning.channel_text}, and a transmitter takes only one"
            )
        self.notes: list[str] = []
        self.choices: list[str] = []
        self.frequency, self._asked_rate = tuning.frequency, tuning.sample_rate
        self._receives, self._is_duplex = role == "source", is_duplex
        self._clock_error = 1 + (tuning.ppm or 0) * 1e-6
        self._lo_offset = tuning.lo_offset or 0
        self.samples_per_symbol = tuning.samples_per_symbol or 2
        self._symbol_rate = tuning.sample_rate / self.samples_per_symbol
        self._span = (1 + ROLL_OFF) * self._symbol_rate + 2 * abs(self._lo_offset)
        self.process: DriverProcess = DriverProcess(
            role == "source", beside.process if beside else None
        )
        self.driver = cast(Driver, Calls(self.process.call))
        try:
            self._open(kind, address, role, tuning.channels)
            self._set_up(tuning)
        except BaseException as error:
            self.close()
            if isinstance(error, DriverError):
                raise OSError(f"{self.name} did not open: {error}") from None
            raise
        self.notes[:0] = self.take_remarks()

    def close(self) -> None:
        self.process.close()

    def take_remarks(self) -> list[str]:
        """The driver's warnings. Where it has failed, that says enough."""
        remarks = [] if self.process.failure else self.process.chatter.take_remarks()
        return [f"The driver says: {remark}" for remark in remarks]

    def raise_failure(self) -> None:
        if self.process.failure:
            raise OSError(f"{self.name} {self.process.failure}")

    def _open(self, kind: str, address: str, role: str, channels: Sequence[int]) -> None:
        queue = math.ceil(DUPLEX_QUEUE_SECONDS * self._asked_rate) if self._is_duplex else None
        try:
            self.process.call("open", kind, role, address, channels, queue)
        except DriverError as error:
            self.close()  # for all that it has printed
            said = " ".join([str(error), *self.process.chatter.take_remarks()])
            advice = likely_cause(kind, address, said)
            raise DriverError(f"{str(error).rstrip('.')}. {advice}") from None

    def _set_up(self, tuning: Tuning) -> None:
        self.traits = self.driver.traits()
        self.shift = 0 if self.traits.shifts_itself else self._lo_offset
        # Each step can change the ranges of those after it.
        self._set_subdevice(tuning.subdev)
        self._set_clock_source(tuning.clock_source)
        self._set_sample_rate(self._asked_rate)
        self._set_antenna(tuning.antenna)
        self._set_frequency(self.frequency)
        self._set_bandwidth(tuning.bandwidth)
        self._set_first_gain(tuning.gain)

    def _set_subdevice(self, spec: str | None) -> None:
        if spec is None:
            return
        try:
            taken = cast(Uhd, self.driver).set_subdevice(spec)
        except DriverError as error:
            raise ValueError(f"--subdev is {spec!r}, which the radio refuses: {error}") from None
        if taken.split() != spec.split():
            self.notes.append(f"The radio's subdevice is {taken!r}, not {spec!r}.")

    def _set_clock_source(self, name: str | None) -> None:
        if name is None:
            return
        _require_listed("--clock-source", name, self.driver.clock_sources())
        self.driver.set_clock_source(name)
        if name == "internal" or _comes_true(self.driver.clock_is_locked, LOCK_SECONDS):
            return
        if name == "gpsdo":
            warnings.warn(f"waiting up to {GPSDO_SECONDS:g} s for the GPSDO to lock", stacklevel=1)
            if _comes_true(self.driver.clock_is_locked, GPSDO_SECONDS):
                return
        raise ValueError(f"the radio does not lock to the clock {name!r}: is it connected?")

    def _set_sample_rate(self, asked: float) -> None:
        least = LEAST_SAMPLES_PER_SYMBOL * self._symbol_rate
        if self.shift:
            least = max(least, self._span / FLAT_SHARE)
        limit = (
            TWO_CHANNEL_RATES.get(self.driver.model(), math.inf) if self.antennas > 1 else math.inf
        )
        if max(asked, least) > limit:
            raise ValueError(
                f"--sample-rate is {max(asked, least):.9g} Hz, and on two channels a "
                f"{self.driver.model()} takes at most {limit:.9g}"
            )
        most = MOST_SAMPLES_PER_SYMBOL * self._symbol_rate
        rates, taken = self.driver.sample_rates(), []
        for step in RATE_STEPS:
            taken.append(self.driver.set_sample_rate(_at_least(max(asked, least) * step, rates)))
            if least * (1 - SAME_RATE) <= taken[-1] <= most * (1 + SAME_RATE):
                break
        else:
            reason = " with this --lo-offset" if self.shift else ""
            raise ValueError(
                f"the radio cannot sample at {asked:.9g} Hz: its nearest is {taken[0]:.9g}, and "
                f"{self._symbol_rate:.9g} symbols a second{reason} need {least:.9g} to {most:.9g}"
            )
        if abs(taken[-1] / self._asked_rate - 1) > SAME_RATE:
            self.notes.append(
                f"The radio samples at {taken[-1]:.9g} Hz. "
                f"The symbol rate stays at {self._symbol_rate:.9g} Hz."
            )
        self._nominal_rate, self.sample_rate = taken[-1], taken[-1] * self._clock_error
        if abs(self.sample_rate / self.samples_per_symbol / self._symbol_rate - 1) > SAME_RATE:
            # Only --ppm can pass these limits, and by no more than the receiver tracks.
            ratio = self.sample_rate / self._symbol_rate
            self.samples_per_symbol = min(
                max(ratio, LEAST_SAMPLES_PER_SYMBOL), MOST_SAMPLES_PER_SYMBOL
            )

    def settle_rate_with(self, other: "Radio") -> None:
        """A Pluto or a bladeRF 2.0 has one sample rate, so opening the other direction may have
        changed this one's. Both then take the higher."""
        if self._keeps_its_rate():
            return
        rate = max(self._nominal_rate, other._nominal_rate)
        for radio in (self, other):
            radio._set_sample_rate(rate)
        if not self._keeps_its_rate():
            raise ValueError(
                f"{self.name} cannot receive at {self._nominal_rate:.9g} samples a second while it "
                f"sends at {other._nominal_rate:.9g}: choose another --sample-rate"
            )

    def _keeps_its_rate(self) -> bool:
        return abs(self.driver.sample_rate() / self._nominal_rate - 1) <= SAME_RATE

    def _set_antenna(self, name: str | None) -> None:
        if name is not None:
            _require_listed("--antenna", name, self.driver.antennas())
            self.driver.set_antenna(name)

    def _set_frequency(self, frequency: float) -> None:
        wanted = (frequency + self.shift) / self._clock_error
        ranges = self.driver.frequencies()
        _require_within("--frequency", frequency, ranges, "Hz")
        oscillator = (frequency + self._lo_offset) / self._clock_error
        _require_within("the frequency with --lo-offset and --ppm", oscillator, ranges, "Hz")
        tuned = self.driver.set_frequency(wanted, self._lo_offset - self.shift)
        if abs(tuned - wanted) > max(1e3, 1e-6 * wanted):
            raise ValueError(
                f"the radio cannot tune to {wanted:.9g} Hz: its nearest is {tuned:.9g}"
            )
        if not _comes_true(self.driver.oscillator_is_locked, LOCK_SECONDS):
            raise ValueError(f"the radio's oscillator does not lock at {oscillator:.9g} Hz")

    def _set_bandwidth(self, asked: float | None) -> None:
        ranges = self.driver.bandwidths()
        if asked is None:
            width = self.driver.bandwidth() if any(high for _, high in ranges) else math.inf
            if width <= 0:
                # The driver chooses, and a HackRF rounds this share of its rate down: too far.
                flat = FLAT_SHARE * self.sample_rate / self._clock_error
                self.driver.set_bandwidth(_at_least(max(self._span, flat), ranges))
            elif width < self._span:  # a Pluto keeps the filter of its last user
                self.driver.set_bandwidth(_at_least(self._span, ranges))
            elif self._is_duplex and max(self.sample_rate, self._span) < width < math.inf:
                # A B200's is 56 MHz wide, and lets the other direction's signal reach the ADC.
                self.driver.set_bandwidth(_at_least(max(self.sample_rate, self._span), ranges))
        elif not ranges:
            raise ValueError(f"--bandwidth is {asked:.9g} Hz, and this radio has none to set")
        elif asked < self._span:
            reason = " with this --lo-offset" if self._lo_offset else ""
            raise ValueError(
                f"--bandwidth is {asked:.9g} Hz, and the signal{reason} needs {self._span:.9g}"
            )
        else:
            _require_within("--bandwidth", asked, [(0, max(high for _, high in ranges))], "Hz")
            self.driver.set_bandwidth(_at_least(asked, ranges))
        width = self.driver.bandwidth() if ranges else 0
        if 0 < width < 0.99 * self._span:
            self.notes.append(
                f"The radio's filter is {width:.9g} Hz wide, and the signal needs {self._span:.9g}."
            )
        elif asked and abs(width / asked - 1) > 0.01:
            self.notes.append(f"The radio's filter is {width:.9g} Hz wide.")

    def _set_first_gain(self, gain: Gain | None) -> None:
        if isinstance(gain, Mapping):
            stages = self.driver.gain_stages()
            for name, own in gain.items():
                stage = respelt(name, stages)
                _require_listed("a stage of --gain", stage, stages)
                self._set_checked_gain(own, stage)
        elif gain is not None:
            self._set_checked_gain(gain)
        elif not (self._receives and self.driver.agc_is_on()):
            # Left alone, a B200's receiver is deaf at 0 dB, and a Pluto sends as its last user did.
            low, high = self.gain_range()
            taken = self.set_gain(round((low + high) / 2) if self._receives else low)
            which = (
                "receives at the middle of its range" if self._receives else "sends at its lowest"
            )
            self.choices.append(f"No gain was given, so the radio {which}, {taken:g} dB.")

    def _set_checked_gain(self, gain: float, *stage: str) -> None:
        _require_within(" ".join(["--gain", *stage]), gain, self.driver.gains(*stage), "dB")
        taken = self.driver.set_gain(gain, *stage)
        if abs(taken - gain) > 0.5:
            self.notes.append(
                f"The radio's {' '.join([*stage, 'gain'])} is {taken:g} dB, not {gain:g}."
            )

    def gain_range(self) -> tuple[float, float]:
        return self.driver.gains()[0]

    def set_gain(self, gain: float) -> float:
        """It works while the radio streams. Returns the gain that the radio took."""
        try:
            return self.driver.set_gain(gain)
        except DriverError as error:
            self.raise_failure()
            raise OSError(f"{self.name} did not take a gain of {gain:g} dB: {error}") from None


def _at_least(value: float, ranges: Ranges) -> float:
    """The least allowed value that is not below this one, or else the highest of all."""
    above = [max(low, value) for low, high in ranges if value <= high]
    highest = max((high for _, high in ranges), default=value)
    return min([*above, highest])


def _require_within(name: str, value: float, ranges: Ranges, unit: str) -> None:
    if ranges and not any(low <= value <= high for low, high in ranges):
        allowed = " or ".join(f"{low:.9g} to {high:.9g}" for low, high in ranges)
        raise ValueError(f"{name} is {value:.9g} {unit}, and this radio takes {allowed}")


def _require_listed(flag: str, name: str, names: list[str]) -> None:
    if name not in names:
        allowed = ", ".join(names) or "none to choose from"
        raise ValueError(f"{flag} is {name!r}, and this radio has {allowed}")


def _comes_true(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
