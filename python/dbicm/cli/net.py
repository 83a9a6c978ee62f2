# SPDX-License-Identifier: GPL-3.0-or-later
"""Carry IP both ways between two computers, through radios, pipes or a channel model."""

import argparse
import math
import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .. import stopping
from . import options
from .display import format_table, live_status, notify, say, waiting
from .side_outputs import SideOutputs
from .status_log import add_log_arguments, check_log_arguments, status_log

if TYPE_CHECKING:
    from ..net.station import station
    from ..radio.sinks import Sink
    from ..radio.sources import Source
    from ..radio.tuning import Tuning
    from ..scheme import Scheme

EXAMPLE = (
    "dbicm net --simulate 12 --seconds 10\n"
    "  sudo dbicm net --source uhd:type=b200 --sink uhd:type=b200 --address 192.0.2.1/30 \\\n"
    "      --tx-frequency 915M --rx-frequency 925M --sample-rate 2M --tx-gain 50 --rx-gain 30"
)
FAMILIES = ("short", "peak", "shaped")
MODEL_RATE = 1e6  # samples a second, which two stations manage on any computer
# A station's own signal is often 60 dB above its peer's, so more leakage than the pulse's hurts.
NOTABLE_LEAKAGE_DB = -55
WIDE_SPLIT = 10  # symbol rates, where the radios' analogue filters help
MOST_REMARKS = 50  # a driver in trouble varies its words without end
HEADLINES = {
    "connected": "Connected",
    "one way": "NOT CONNECTED: the peer is heard, but does not hear this station",
    "echo": "NOT CONNECTED: no peer is heard, only this station's own signal",
    "no peer": "NOT CONNECTED: no peer is heard",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--source", help="uhd:ARGS, soapy:ARGS, or file:PIPE")
    parser.add_argument(
        "--sink", type=options.parse_sink, help="the same radio, another, or a pipe"
    )
    parser.add_argument(
        "--simulate",
        type=float,
        metavar="DB",
        help="in place of both: a channel model with this Es/N0, and a peer that sends all back",
    )
    parser.add_argument("--address", help="of this end, such as 192.0.2.1/30")
    parser.add_argument("--device", metavar="NAME", help="the TUN device (default: dbicm0)")
    parser.add_argument(
        "--ladder",
        default=FAMILIES[0],
        metavar="NAMES",
        help="short (the default), peak, shaped, or presets and scheme files with commas between",
    )
    parser.add_argument(
        "--no-resend", action="store_true", help="leave lost packets lost, for live video"
    )
    parser.add_argument("--seconds", type=float, help="end after so long")
    add_log_arguments(parser)
    options.add_raw_format_argument(parser)
    radio = options.add_radio_arguments(parser, ("tx", "rx"))
    options.add_level_arguments(radio)
    options.add_search_argument(radio)


def run(arguments: argparse.Namespace) -> int:
    from ..arguments import real_number
    from ..link.receiving import whole_status
    from ..link.wording import summary
    from ..net.sessions import carry
    from ..net.station import receiver_of
    from ..net.tun import Tun

    is_model = arguments.simulate is not None
    if [arguments.source is None, arguments.sink is None] != [is_model] * 2:
        raise ValueError("give either --source and --sink, or --simulate with an Es/N0 such as 12")
    seconds = (
        math.inf if arguments.seconds is None else real_number("--seconds", arguments.seconds, 0)
    )
    check_log_arguments(arguments)
    schemes, side_outputs = _ladder(arguments.ladder), SideOutputs("net")
    with ExitStack() as stack:
        device, name = None, arguments.device or "dbicm0"
        if arguments.address or arguments.device or not is_model:
            device = stack.enter_context(closing(Tun(name, arguments.address)))
        log = stack.enter_context(status_log(arguments, side_outputs))
        session = stack.enter_context((_model if is_model else _radios)(arguments, schemes))
        own, is_alive = session.station, session.is_alive
        told, remarks = None, set[str]()

        def whole_state() -> dict[str, Any]:
            return own.status() | session.counts() | {"device_up": device.is_up if device else None}

        with stopping.polled(), live_status("NOT CONNECTED") as display:

            def show() -> None:
                nonlocal told
                status = whole_state()
                if (headline := _headline(status, name)) != told:
                    notify(told := headline)
                for remark in session.source.take_remarks() if session.source else ():
                    if remark not in remarks and len(remarks) < MOST_REMARKS:
                        remarks.add(remark)
                        notify(remark)
                display([headline, *_table(status), *session.gaps()], None)
                log(status)

            carry(own, device, seconds, is_alive, show)
            last, has_failed = whole_state(), not is_alive()
            log(last)
            heard = summary(whole_status(receiver_of(own)), session.symbol_rate)
            stack.close()
    say(_headline(last, name), *_table(last), *heard.split("\n"), *session.gaps())
    if has_failed:
        raise OSError(f"the samples of {arguments.source} have ended")
    return side_outputs.exit_status()


@dataclass
class Session:
    station: "station"
    is_alive: Callable[[], bool]
    symbol_rate: float
    source: "Source | None" = None
    sink: "Sink | None" = None

    def counts(self) -> dict[str, int | None]:
        return {
            "overflows": self.source.overflows if self.source else None,
            "underruns": self.sink.underruns if self.sink else None,
        }

    def gaps(self) -> list[str]:
        from ..radio.sinks import RadioSink
        from ..radio.wording import overflow_text, underrun_text

        lines = (
            [overflow_text(self.source.overflows)] if self.source and self.source.is_live else []
        )
        if isinstance(self.sink, RadioSink):
            lines.append(underrun_text(self.sink.underruns))
        return lines


@contextmanager
def _radios(arguments: argparse.Namespace, schemes: list["Scheme"]) -> Iterator[Session]:
    from ..net.sessions import between_radios
    from ..radio import duplex
    from ..radio.endpoints import Endpoint

    source, sink = Endpoint(arguments.source), Endpoint(arguments.sink)
    heard, sent = (options.tuning_from(arguments, side) for side in ("rx", "tx"))
    sample_rate = sent.resolved().sample_rate
    if sample_rate is None:
        raise ValueError("a station needs --sample-rate, such as 2M")
    for side, end, tuning in (("rx", source, heard), ("tx", sink, sent)):
        if end.is_radio and tuning.frequency is None:
            raise ValueError(f"a radio needs --{side}-frequency: there is no default")
    symbol_rate = sample_rate / (sent.resolved().samples_per_symbol or 2)
    if heard.frequency and sent.frequency:
        _check_split(arguments, schemes, sent.resolved(), abs(heard.frequency - sent.frequency))
    with ExitStack() as stack:
        with waiting("opening the radios"):
            ear, mouth = stack.enter_context(duplex.opened(source, heard, sink, sent))
        for note in dict.fromkeys([*ear.notes, *mouth.notes]):
            notify(note)
        say(*ear.choices, *mouth.choices)
        if arguments.search is not None:
            ear.set_search(arguments.search)
        own = _station(
            arguments,
            schemes,
            symbol_rate,
            mouth.samples_per_symbol,
            ear.search,
            ear.samples_per_symbol,
            ear.antennas,
        )
        with between_radios(own, ear, mouth) as is_alive:
            yield Session(own, is_alive, symbol_rate, ear, mouth)


def _check_split(
    arguments: argparse.Namespace, schemes: list["Scheme"], sent: "Tuning", split: float
) -> None:
    from ..link.levels import check_level, leakage_at
    from ..numerics.pulse import ROLL_OFF
    from ..presets import name_of

    rate = sent.samples_per_symbol or 2
    symbol_rate = (sent.sample_rate or 0) / rate
    apart = f"--tx-frequency and --rx-frequency are {split:.9g} Hz apart"
    if split < (width := (1 + ROLL_OFF) * symbol_rate):
        raise ValueError(f"{apart}, and each signal is {width:.9g} Hz wide: they would overlap")
    level = check_level(arguments.level)
    leakage_db, name = max(
        (leakage_at(own, rate, level, split / symbol_rate), name_of(own)) for own in schemes
    )
    if leakage_db > NOTABLE_LEAKAGE_DB:
        notify(
            f"Warning: {apart}, so {name} leaks into this station's own receiver only "
            f"{-leakage_db:.0f} dB down. Unless the two paths are well isolated, it will drown the "
            f"peer. Put them at least {WIDE_SPLIT * symbol_rate:.9g} Hz apart."
        )


@contextmanager
def _model(arguments: argparse.Namespace, schemes: list["Scheme"]) -> Iterator[Session]:
    from ..arguments import real_number
    from ..link.sending import link_tx
    from ..net.sessions import across_a_model
    from ..net.station import exchange_of

    tuning = options.tuning_from(arguments, "tx").resolved(MODEL_RATE)
    rate, sample_rate = tuning.samples_per_symbol or 2, tuning.sample_rate or MODEL_RATE
    near, far = (_station(arguments, schemes, sample_rate / rate, rate) for _ in range(2))
    lowest = link_tx(exchange_of(near).schemes[0], rate, level_db=arguments.level)
    voltage = lowest.noise_voltage(real_number("--simulate", arguments.simulate, -100, 300))
    with across_a_model(near, far, sample_rate, rate, voltage) as is_alive:
        yield Session(near, is_alive, sample_rate / rate)


def _station(
    arguments: argparse.Namespace,
    schemes: list["Scheme"],
    symbol_rate: float,
    sent_rate: float,
    search: float = 0,
    heard_rate: float | None = None,
    antennas: int = 1,
) -> "station":
    from ..net.station import station

    return station(
        schemes,
        symbol_rate * sent_rate,
        sent_rate,
        resend=not arguments.no_resend,
        level_db=arguments.level,
        search=search,
        rx_samples_per_symbol=heard_rate,
        antennas=antennas,
    )


def _ladder(text: str) -> list["Scheme"]:
    from .. import presets

    names = presets.family(text.lower()) if text.lower() in FAMILIES else text.split(",")
    return [presets.preset_or_file(name) for name in names]


def _headline(status: dict[str, Any], device: str) -> str:
    from ..link.wording import cause_text

    if status["device_up"] is False:
        command = shlex.join(["sudo", "ip", "link", "set", "dev", device, "up"])
        return f"NOT CONNECTED: the device {device} is down, so no packet can pass. Run: {command}"
    headline, link = HEADLINES[status["condition"]], status["link"]
    if link["clipping"]:
        return f"{headline}. THE INPUT CLIPS: lower --rx-gain, or isolate the two antennas"
    if status["condition"] != "no peer":
        return headline
    if link["other_scheme"]:
        return f"{headline}. A signal of another scheme is heard: give both ends the same --ladder"
    if link["condition"] == "delivering" and status["foreign_packets"]:
        return f"{headline}. What is there is no station of this version"
    return f"{headline}. {cause}" if (cause := cause_text(link)) else headline


def _table(status: dict[str, Any]) -> list[str]:
    from ..link.wording import rate_text

    def row(title: str, side: str, resends: int) -> list[str]:
        margin = status[f"{side}_margin_db"]
        scheme, rate = status[f"{side}_scheme"] or "-", rate_text(status[f"{side}_rate"])
        return [title, scheme, "-" if margin is None else f"{margin:+.1f} dB", rate, str(resends)]

    rows = [row("sending", "tx", status["resends"]), row("receiving", "rx", status["peer_resends"])]
    lines = format_table([["", "scheme (rung)", "margin", "rate", "resends"], *rows], 2)
    dropped = status["dropped_packets"]
    return lines + [f"{dropped} packet(s) were dropped."] * bool(dropped)
