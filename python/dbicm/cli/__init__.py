# SPDX-License-Identifier: GPL-3.0-or-later
"""The `dbicm` command. A subcommand imports what it needs only when it runs, so help is quick."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import (
    AbstractContextManager,
    contextmanager,
    nullcontext,
    redirect_stdout,
)
from typing import Any, NoReturn, cast

from .. import __version__, stopping
from ..installation import explained
from ..storage.paths import STANDARD, NamedText, reports_on_standard_error
from . import ber, capacity, demo, design, info, measure, net, options, plot, reproduce, rx, tx
from .display import error_text, notify
from .interrupts import ending_on_signals, no_interrupt_lost
from .spelling import parse_count, parse_number, respell_names

COMMANDS = (demo, ber, plot, capacity, design, reproduce, info, tx, rx, measure, net)
REPORTS = "standard output"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """argparse would print a stray argument as it is, and that may be any file's name."""
        self.print_usage(sys.stderr)
        notify(f"{self.prog}: error: {message}")
        self.exit(2)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dbicm",
        description="Delayed bit-interleaved coded modulation for GNU Radio.",
        epilog="example:\n  dbicm demo\n\nEach command has its own --help.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gr-dbicm {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for command in COMMANDS:
        subparser = commands.add_parser(
            command.__name__.rpartition(".")[2],
            help=command.__doc__,
            description=command.__doc__,
            epilog=f"example:\n  {command.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation would break when a flag is added
        )
        subparser.register("type", float, parse_number)
        subparser.register("type", int, parse_count)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def _with_negative_values_attached(words: Sequence[str]) -> list[str]:
    """argparse would take the -1:2:0.5 of `--ebn0 -1:2:0.5` for a flag."""
    attached: list[str] = []
    for word in words:
        if re.match(r"-[\d.]", word) and attached and re.fullmatch(r"--[\w-]+", attached[-1]):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def _standard_streams(arguments: argparse.Namespace) -> AbstractContextManager[None]:
    """Each carries one file at most, and data never shares its stream with a report."""
    values = [
        value
        for name, given in vars(arguments).items()
        for value in (given if isinstance(given, list) else [given])
        if name != "title" and value in (STANDARD, f"file:{STANDARD}", f"sigmf:{STANDARD}")
    ]
    outputs = sum(isinstance(value, options.Output) for value in values)
    for stream, users in (("output", outputs), ("input", len(values) - outputs)):
        if users > 1:
            raise ValueError(f"{users} paths name standard {stream}, which can carry only one file")
    return reports_on_standard_error() if outputs else nullcontext()


@contextmanager
def _plain_warnings(command: str) -> Iterator[None]:
    """One line each, without Python's file name and source."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: notify(
            f"dbicm {command}: warning: {message}"
        )
        yield


def main(argv: Sequence[str] | None = None) -> int:
    words = _with_negative_values_attached(sys.argv[1:] if argv is None else argv)
    arguments = build_parser().parse_args(words or ["--help"])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may be any bytes
    with ending_on_signals(), redirect_stdout(cast(Any, NamedText(sys.stdout, REPORTS))):
        return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    try:
        respell_names(arguments)
        with no_interrupt_lost(), _standard_streams(arguments), _plain_warnings(arguments.command):
            status = int(arguments.run(arguments) or 0)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _last_words(arguments.command, "interrupted", 130)
    except (ValueError, OSError, ImportError) as error:
        cause = error_text(explained(error) if isinstance(error, ImportError) else error)
        if isinstance(error, BrokenPipeError) and error.filename in (None, REPORTS):
            _abandon_standard_output()  # as in `dbicm info | head`
            return 141
        return _last_words(arguments.command, cause, 1, getattr(error, "__notes__", ()))
    return status


def _last_words(command: str, text: str, status: int, advice: Sequence[str] = ()) -> int:
    with stopping.polled():
        try:
            sys.stdout.flush()
        except OSError:
            _abandon_standard_output()
        notify(f"dbicm {command}: {text}", *advice)
    return status


def _abandon_standard_output() -> None:
    """Or else Python would try again as it exits, and print a second error."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
