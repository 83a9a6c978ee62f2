# SPDX-License-Identifier: GPL-3.0-or-later
"""The names of sources and sinks: `uhd:ARGS`, `soapy:ARGS`, `sigmf:PATH` and `file:PATH`."""

from dataclasses import replace

from ..link.band import MOST_ANTENNAS
from ..link.waveform import LINK_VERSION
from ..recordings.captures import Captures
from ..recordings.raw_files import read_raw
from ..recordings.recording import Recording
from ..recordings.sigmf import read_sigmf
from ..scheme import Scheme
from .devices import Radio
from .driver.blocks import DRIVERS
from .sinks import RadioSink, RecordingSink, Sink
from .sources import RadioSource, RecordedSource, Source
from .tuning import Tuning

FILES = ("sigmf", "file")
_OF_RADIOS = ("ppm", "bandwidth", "clock_source", "subdev")


class Endpoint:
    def __init__(self, text: str):
        self.kind, _, self.target = text.partition(":")
        if self.kind not in (*DRIVERS, *FILES) or (self.kind in FILES and not self.target):
            raise ValueError(f"{text!r} is none of uhd:ARGS, soapy:ARGS, sigmf:PATH and file:PATH")

    @property
    def is_radio(self) -> bool:
        return self.kind in DRIVERS

    def sink(self, tuning: Tuning, scheme: Scheme | None, link_version: int = LINK_VERSION) -> Sink:
        """A radio is set up now. No file is touched until the sink is opened."""
        if self.is_radio:
            return RadioSink(Radio(self.kind, self.target, "sink", tuning.resolved()), tuning)
        return self.recording_sink(tuning, scheme, link_version)

    def recording_sink(
        self,
        tuning: Tuning,
        scheme: Scheme | None,
        link_version: int,
        captures: Captures = list,
        channels: int = 1,
    ) -> RecordingSink:
        tuning.refuse("a recording that is written", "channel", *_OF_RADIOS)
        if channels > 1 and self.kind != "sigmf":
            raise ValueError(
                f"file:{self.target} could not tell its {channels} channels apart: name sigmf:PATH"
            )
        signal = (scheme, link_version) if self.kind == "sigmf" else None
        return RecordingSink(self.target, tuning, signal, captures, channels=channels)

    def source(self, tuning: Tuning) -> Source:
        if self.is_radio:
            return RadioSource(Radio(self.kind, self.target, "source", tuning.resolved()))
        return RecordedSource(self.recording(tuning), tuning)

    def recording(self, tuning: Tuning) -> Recording:
        if self.is_radio:
            raise ValueError(
                f"{self.kind}: is a radio. This needs a recording, from `dbicm rx --record`"
            )
        tuning.refuse("a recording", *_OF_RADIOS)
        if self.kind == "file":
            recording = read_raw(self.target, tuning.format)
        else:
            tuning.refuse("SigMF, which gives its own. Read the samples as file:PATH", "format")
            recording = read_sigmf(self.target)
        if max(tuning.channels) >= recording.channels:
            raise ValueError(
                f"--channel is {tuning.channel_text}, and {recording.paths[0]} has "
                f"{recording.channels} channel(s), counted from 0"
            )
        # The channels of another program's recording may be anything, but ours are antennas.
        is_ours = recording.samples_per_symbol and recording.channels <= MOST_ANTENNAS
        usual = range(recording.channels if is_ours else 1)
        return replace(recording, chosen=tuning.channel or usual)
