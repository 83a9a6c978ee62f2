# SPDX-License-Identifier: GPL-3.0-or-later
"""Check a radio through a cable, and measure error-rate curves against its own noise."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from ..storage.paths import is_stream
from . import ber, info, options
from .display import live_status, notify, say, waiting

if TYPE_CHECKING:
    from ..measuring.check import Findings
    from ..measuring.curves import MeasuredCurves
    from ..measuring.loop import Loop
    from ..measuring.probing import Probe
    from ..radio.tuning import Tuning
    from ..simulation.sweep import StoppingRule

EXAMPLE = (
    "dbicm measure --simulate\n"
    "  dbicm measure --sink uhd: --source uhd: --frequency 915M --sample-rate 2M --max-tx-gain 60\n"
    "  dbicm measure --simulate --preset paper-32apsk --output air.csv --plot air.png"
)
PRESET = "paper-64qam"  # short codewords, so quick curves, and a clear gain
COMPARED_FER = 0.1  # which a few hundred codewords show well
MODEL_RATE = 2e6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sink", help="uhd:ARGS or soapy:ARGS")
    parser.add_argument("--source", help="the same radio, or another")
    parser.add_argument(
        "--simulate", action="store_true", help="in place of both: a model of radios and a cable"
    )
    parser.add_argument(
        "--max-tx-gain",
        type=float,
        metavar="DB",
        help="the highest TX gain that it may use (default: the middle of the radio's range)",
    )
    curves = parser.add_argument_group("curves", f"of {PRESET}, unless a scheme is named")
    curves.add_argument(
        "--output",
        type=options.parse_output,
        metavar="FILE",
        help="measure curves into this CSV file; the same command resumes it",
    )
    curves.add_argument(
        "--plot",
        type=options.parse_output,
        metavar="FILE",
        help="draw them beside simulated ones: .png, .pdf or .svg",
    )
    options.add_stopping_arguments(curves, max_codewords=1000)
    options.add_scheme_arguments(parser)
    options.add_receiver_arguments(parser, f"any of {ber.PATTERN_DECODERS} (the default) and id")
    of_one_side = [name for name in options.OF_ONE_SIDE if name != "frequency"]
    radio = options.add_radio_arguments(parser, ("tx", "rx"), of_one_side, finds_gains=True)
    options.add_level_argument(radio)
    options.add_search_argument(radio)


def run(arguments: argparse.Namespace) -> None:
    from ..arguments import real_number, whole_number
    from ..link.levels import check_level
    from ..link.pattern import check_pattern_scheme
    from ..measuring.check import check
    from ..measuring.curves import measured_curves
    from ..measuring.probing import Probe
    from ..measuring.report import describe
    from ..simulation.sweep import StoppingRule

    # What is wrong is refused before a radio is opened.
    if [arguments.source is None, arguments.sink is None] != [arguments.simulate] * 2:
        raise ValueError("give either --sink and --source, or --simulate")
    if not options.scheme_flags(arguments) & {"preset", "scheme", "code", "constellation"}:
        arguments.preset = PRESET
    scheme, level = options.scheme_from(arguments), check_level(arguments.level)
    check_pattern_scheme(scheme)
    receivers = ber.pattern_receivers(arguments, scheme)
    rule = StoppingRule(
        whole_number("--min-errors", arguments.min_errors, 1, 2**48),
        whole_number("--max-codewords", arguments.max_codewords, 1, 2**48),
        0,
    )
    if arguments.max_tx_gain is not None:
        real_number("--max-tx-gain", arguments.max_tx_gain, -200, 200)
    if arguments.plot is not None:
        ber.check_plot(arguments)
    if arguments.output is not None:
        options.require_writable(arguments.output)
    heard, sent = _tunings(arguments)
    options.sent_level_db(arguments, scheme, sent.samples_per_symbol or 2)

    channel = _channel_name(arguments, sent)
    with measured_curves(arguments.output, scheme, receivers, channel) as curves:
        with (_model if arguments.simulate else _radios)(arguments, heard, sent) as loop:
            probe = Probe(loop, scheme, level, _max_tx_gain(arguments, loop), heard.gain is None)
            with live_status() as show:
                findings = check(probe, lambda text: show([text], None))
            info.print_facts(describe(findings, probe))
            if arguments.output is not None:
                _walk(arguments, probe, findings, curves, rule)
        if arguments.plot is not None:
            _plot(arguments, curves, rule)


def _tunings(arguments: argparse.Namespace) -> tuple["Tuning", "Tuning"]:
    from dataclasses import replace

    from ..measuring.loop import DETUNING

    heard, sent = (
        options.tuning_from(arguments, side).resolved(MODEL_RATE if arguments.simulate else None)
        for side in ("rx", "tx")
    )
    if heard.frequency and heard.sample_rate:
        heard = replace(heard, frequency=heard.frequency + DETUNING * _symbol_rate(heard))
    return heard, sent


def _symbol_rate(tuning: "Tuning") -> float:
    return (tuning.sample_rate or 0) / (tuning.samples_per_symbol or 2)


def _channel_name(arguments: argparse.Namespace, sent: "Tuning") -> str:
    """Points of another frequency or symbol rate never resume a file."""
    place = "simulated radios" if arguments.simulate else "measured"
    return f"air:{place}:{(sent.frequency or 0) / 1e6:.9g} MHz:{_symbol_rate(sent) / 1e3:.9g} kBd"


def _max_tx_gain(arguments: argparse.Namespace, loop: "Loop") -> float:

    if arguments.max_tx_gain is not None:
        return float(arguments.max_tx_gain)
    if arguments.simulate:
        return loop.tx_gains[1]
    middle = sum(loop.tx_gains) // 2
    notify(f"No --max-tx-gain was given, so it stops at {middle:g} dB, the middle of the range.")
    return middle


@contextmanager
def _model(arguments: argparse.Namespace, heard: "Tuning", sent: "Tuning") -> Iterator["Loop"]:
    from ..link.band import Band
    from ..measuring.model_loop import ModelLoop

    for tuning in (heard, sent):
        tuning.refuse("--simulate", "antenna", "lo_offset", "ppm", "channel", "subdev")
        tuning.refuse("--simulate", "bandwidth", "clock_source", "gain")
    rate, symbol_rate = sent.samples_per_symbol or 2, _symbol_rate(sent)
    band = Band(rate, min((arguments.search or 0) / symbol_rate, rate / 2))
    yield ModelLoop(symbol_rate, band)


@contextmanager
def _radios(arguments: argparse.Namespace, heard: "Tuning", sent: "Tuning") -> Iterator["Loop"]:
    from ..measuring.radio_loop import RadioLoop
    from ..radio import duplex
    from ..radio.endpoints import Endpoint
    from ..radio.sinks import RadioSink
    from ..radio.sources import RadioSource

    source, sink = Endpoint(arguments.source), Endpoint(arguments.sink)
    for flag, end in (("--source", source), ("--sink", sink)):
        if not end.is_radio:
            raise ValueError(
                f"{flag} is {end.kind}:{end.target}, and must be a radio, uhd:ARGS or soapy:ARGS. "
                "`dbicm ber --source` measures a recording"
            )
    with ExitStack() as stack:
        with waiting("opening the radios"):
            ear, mouth = stack.enter_context(duplex.opened(source, heard, sink, sent))
        assert isinstance(ear, RadioSource) and isinstance(mouth, RadioSink)
        for note in dict.fromkeys([*ear.notes, *mouth.notes]):
            notify(note)
        if arguments.search is not None:
            ear.set_search(arguments.search)
        loop = RadioLoop(ear, mouth)
        try:
            with loop.streaming():
                yield loop
        finally:
            for remark in ear.take_remarks():
                notify(remark)


def _walk(
    arguments: argparse.Namespace,
    probe: "Probe",
    findings: "Findings",
    curves: "MeasuredCurves",
    rule: "StoppingRule",
) -> None:
    from ..measuring.waterfall import Walk

    is_finished, table, shown = False, list[str](), -1
    try:
        with live_status() as show:

            def progress(text: str, share: float) -> None:
                nonlocal table, shown
                if shown != curves.changes:
                    table, shown = ber.format_points(curves.points(), by_esn0=True), curves.changes
                show([f"measuring {text}", *table], share)

            walk = Walk(probe, findings, curves, rule, progress)
            walk.run()
            is_finished = True
    finally:
        if points := curves.points():
            say(*ber.format_points(points, by_esn0=True))
        if not (is_finished or is_stream(arguments.output)):
            notify("The curves are not finished: the same command resumes.")
    if walk.spoilt_bursts:
        notify(f"{walk.spoilt_bursts} burst(s) lost samples, and were sent again.")
    if unfinished := walk.unfinished():
        notify(f"Errors remain for {', '.join(unfinished)} at the highest Es/N0 that was measured.")


def _plot(arguments: argparse.Namespace, curves: "MeasuredCurves", rule: "StoppingRule") -> None:
    from ..curves import draw
    from ..curves.reading import read_curves
    from ..measuring.comparison import simulated_beside

    with waiting("simulating the same decoders in white noise"):
        simulated = simulated_beside(curves, rule)
    both = read_curves([curves.points(), simulated], "fer")
    draw(both, output=arguments.plot)
    say(f"Eb/N0 at FER {COMPARED_FER:g}:")
    for curve in both.curves:
        say(f"  {curve.label}: {curve.describe_crossing(COMPARED_FER)}")
