# SPDX-License-Identifier: GPL-3.0-or-later
"""The `dbicm` command. A subcommand imports what it needs only when it runs, so help is quick."""

import argparse
import os
import re
import sys
from collections.abc import Sequence

from .. import __version__
from ..installation import explained
from . import ber, capacity, demo, design, info, plot, reproduce, rx, tx

COMMANDS = (demo, ber, plot, capacity, design, reproduce, info, tx, rx)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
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


def main(argv: Sequence[str] | None = None) -> int:
    words = _with_negative_values_attached(sys.argv[1:] if argv is None else argv)
    arguments = build_parser().parse_args(words or ["--help"])
    try:
        status = int(arguments.run(arguments) or 0)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print(f"dbicm {arguments.command}: interrupted", file=sys.stderr)
        return 130
    except (ValueError, OSError, ImportError) as error:
        if isinstance(error, BrokenPipeError) and not error.filename:  # as in `dbicm info | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        cause = str(explained(error) if isinstance(error, ImportError) else error)
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        print(f"dbicm {arguments.command}: {cause}", file=sys.stderr)
        return 1
    return status
