# SPDX-License-Identifier: GPL-3.0-or-later
"""What `dbicm rx` says, while it runs and at its end."""

from dataclasses import asdict
from typing import Any

from ..link.receiving import whole_status
from ..link.wording import NO_DATA, cause_text, headline, summary
from ..radio.wording import overflow_text
from ..storage.paths import STANDARD
from ..transfer.flowgraphs import Listener
from .display import format_table, notify, say

INTERRUPTED = 130


def status_lines(listener: Listener, status: dict[str, Any]) -> list[str]:
    collector = listener.collector
    wrong_mode = collector.other_mode and not collector.arrived
    first = f"{NO_DATA}: {collector.other_mode}" if wrong_mode else headline(status)
    return [first, *_details(listener, status)]


def log_entry(listener: Listener, status: dict[str, Any]) -> dict[str, Any]:
    return listener.source.corrected(status) | {
        "scheme": listener.pattern.schemes[status["scheme"]].fingerprint,
        "pattern": {name: asdict(totals) for name, totals in listener.pattern.totals.items()},
        "overflows": listener.source.overflows,
    }


def conclude(listener: Listener, output: str | None, whole: bool) -> int:
    """Prints the outcome, and returns the exit status."""
    status, collector = whole_status(listener.link), listener.collector
    if status["codewords"] or listener.pattern.totals or listener.source.overflows:
        say(*_details(listener, status))
    if listener.recorder and not listener.recorder.failed:
        say(f"The samples are in {listener.recorder.paths[-1]}.")
    if whole:
        place = "on standard output" if output == STANDARD else f"in {output}"
        say(f"Received {collector.size} bytes, whole, {place}.")
    elif listener.source.failed:
        say(*collector.shortfall())
    listener.source.raise_failure()
    if whole:
        return 0
    if output is None and (status["packets"] or listener.pattern.totals):
        if status["packets"]:
            say("The packets were not kept: --output names a file for them.")
        return INTERRUPTED if listener.interrupted else 0
    if output is None and listener.recorder and listener.recorder.failed:
        return 1  # that ended it, and has been reported
    first, *gaps = collector.shortfall() or [f"nothing arrived: {_cause(listener, status)}"]
    notify(f"dbicm rx: {first}", *gaps)
    return 1


def _details(listener: Listener, status: dict[str, Any]) -> list[str]:
    source, schemes = listener.source, listener.pattern.schemes
    symbol_rate = source.sample_rate and source.sample_rate / source.samples_per_symbol
    *lines, totals = summary(source.corrected(status), symbol_rate).split("\n")
    if source.is_real and symbol_rate and status["codewords"]:
        offset = status["frequency_offset"] * symbol_rate * (-1 if status["mirrored"] else 1)
        lines.append(f"The signal lies around {abs(offset - source.shift):.0f} Hz in the audio.")
    if status["failed_codewords"] and (cause := cause_text(status)):
        lines.append(f"{cause}.")
    if len(schemes) > 1 and (status["codewords"] or listener.pattern.totals):
        lines.insert(0, f"Preset {status['scheme_name']}")
    if status["codewords"] or not listener.pattern.totals:
        lines.append(totals)
    if source.is_live:
        lines.append(overflow_text(source.overflows))
    if listener.pattern.totals:
        lines += _pattern_table(listener)
    return lines


def _pattern_table(listener: Listener) -> list[str]:
    totals = listener.pattern.totals

    def rate(errors: int, count: int) -> str:
        return f"{errors / count:.2e}" if errors else "0" if count else "-"

    return format_table(
        [
            ["test pattern", *totals],
            ["codewords", *(str(own.codewords) for own in totals.values())],
            ["wrong codewords", *(str(own.codeword_errors) for own in totals.values())],
            [
                "codeword error rate",
                *(rate(t.codeword_errors, t.codewords) for t in totals.values()),
            ],
            ["bit error rate", *(rate(own.bit_errors, own.bits) for own in totals.values())],
        ]
    )


def _cause(listener: Listener, status: dict[str, Any]) -> str:
    collector, source = listener.collector, listener.source
    if listener.pattern.totals:
        return "the transmitter sends the test pattern, which needs no --output"
    if status["other_scheme"]:
        advice = ", which is no preset: name it" * (len(listener.pattern.schemes) > 1)
        return f"the transmitter uses a different scheme, or link version{advice}"
    if collector.other_mode:
        return collector.other_mode
    if collector.foreign_packets:
        return f"{collector.foreign_packets} packets came, but none that `dbicm tx` sent"
    if status["codewords"]:
        cause = source.flaw() or cause_text(status) or "Is the SNR too low?"
        return f"a signal was found, but no packet decoded. {cause}"
    return f"no signal was found. {source.flaw() or source.content()}"
