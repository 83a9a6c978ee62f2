# SPDX-License-Identifier: GPL-3.0-or-later
"""Sources and sinks of samples: `uhd:ARGS`, `soapy:ARGS`, `sigmf:PATH` and `file:PATH`."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from gnuradio import blocks

from ..checks import real_number
from .recordings import SAMPLE_BYTES, Recording, read_metadata, sigmf_paths
from .sample_files import FileSink, PipeSource

RADIOS, FILES = ("uhd", "soapy"), ("sigmf", "file")
MAX_RATE_ERROR = 1e-5


@dataclass(frozen=True)
class Tuning:
    frequency: float | None = None
    sample_rate: float | None = None
    gain: float | None = None
    antenna: str | None = None

    def __post_init__(self) -> None:
        for name, least in (("frequency", 1), ("sample_rate", 1), ("gain", -200)):
            if getattr(self, name) is not None:
                real_number(name, getattr(self, name), least, 1e12)


class Endpoint:
    def __init__(self, text: str):
        self.kind, _, self.target = text.partition(":")
        if self.kind not in RADIOS + FILES or (self.kind in FILES and not self.target):
            raise ValueError(f"{text!r} is none of uhd:ARGS, soapy:ARGS, sigmf:PATH and file:PATH")

    @property
    def is_radio(self) -> bool:
        return self.kind in RADIOS

    @property
    def paths(self) -> list[Path]:
        """Its files, with the samples last."""
        if self.is_radio:
            return []
        return list(sigmf_paths(self.target)) if self.kind == "sigmf" else [Path(self.target)]

    def refuse_overlap(self, other: Path) -> None:
        for path in self.paths:
            if path.exists() and other.exists() and path.samefile(other):
                raise ValueError(f"{path} is both read and written, which would destroy it")

    def recording(self) -> Recording | None:
        if self.is_radio:
            return None
        return read_metadata(self.target) if self.kind == "sigmf" else Recording(Path(self.target))

    def open_sink(self, tuning: Tuning) -> Any:
        if self.is_radio:
            return self._open_radio("sink", tuning)
        return FileSink(self.paths[-1])

    def open_source(self, tuning: Tuning) -> list[Any]:
        """Returns a chain of blocks."""
        recording = self.recording()
        if recording is None:
            return [self._open_radio("source", tuning)]
        source = _open_samples(recording.data, SAMPLE_BYTES[recording.datatype])
        if recording.datatype == "cf32_le":
            return [source]
        return [source, blocks.interleaved_short_to_complex(True, False, 32768)]

    def _open_radio(self, role: str, tuning: Tuning) -> Any:
        # Checked before the device is touched: a default frequency could be anyone's band.
        if tuning.frequency is None or tuning.sample_rate is None:
            missing = "--frequency" if tuning.frequency is None else "--sample-rate"
            raise ValueError(f"a radio needs {missing}: there is no default")
        driver = import_module(f"gnuradio.{self.kind}")
        try:
            device, rate = (_open_uhd if self.kind == "uhd" else _open_soapy)(
                driver, role, self.target, tuning
            )
        except (RuntimeError, LookupError) as error:
            cause = " ".join(str(error).split())
            raise OSError(f"{self.kind}:{self.target} did not open: {cause}") from None
        if abs(rate / tuning.sample_rate - 1) > MAX_RATE_ERROR:
            raise ValueError(
                f"the radio cannot sample at {tuning.sample_rate:.9g} Hz: its nearest is {rate:.9g}"
            )
        return device


def _open_samples(path: Path, sample_bytes: int) -> Any:
    if path.is_fifo():
        return PipeSource(path, sample_bytes)
    path.open("rb").close()  # for an error that names the cause
    if path.is_file() and path.stat().st_size < sample_bytes:
        raise ValueError(f"{path}: the recording is empty")
    return blocks.file_source(sample_bytes, str(path))


def _require_tuned(wanted: float | None, tuned: float) -> None:
    """UHD clips a frequency that is out of range, and would transmit there."""
    if wanted is not None and abs(tuned - wanted) > max(1e3, 1e-6 * wanted):
        raise ValueError(f"the radio cannot tune to {wanted:.9g} Hz: its nearest is {tuned:.9g}")


def _open_uhd(uhd: Any, role: str, address: str, tuning: Tuning) -> tuple[Any, float]:
    device = getattr(uhd, f"usrp_{role}")(address, uhd.stream_args(cpu_format="fc32", channels=[0]))
    device.set_samp_rate(tuning.sample_rate)
    device.set_center_freq(tuning.frequency, 0)
    _require_tuned(tuning.frequency, device.get_center_freq(0))
    if tuning.gain is not None:
        device.set_gain(tuning.gain, 0)
    if tuning.antenna is not None:
        device.set_antenna(tuning.antenna, 0)
    return device, device.get_samp_rate()


def _open_soapy(soapy: Any, role: str, address: str, tuning: Tuning) -> tuple[Any, float]:
    device = getattr(soapy, role)(address, "fc32", 1, "", "", [""], [""])
    device.set_sample_rate(0, tuning.sample_rate)
    device.set_frequency(0, tuning.frequency)
    _require_tuned(tuning.frequency, device.get_frequency(0))
    if tuning.gain is not None:
        device.set_gain(0, tuning.gain)
    if tuning.antenna is not None:
        device.set_antenna(0, tuning.antenna)
    return device, device.get_sample_rate(0)
