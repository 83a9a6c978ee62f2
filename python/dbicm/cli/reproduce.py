# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the paper's four panels, and set its claims beside our figures."""

import argparse
from typing import Any

from ..storage.paths import STANDARD, expand
from . import options
from .display import format_table, live_status, say

EXAMPLE = "dbicm reproduce --quick\n  dbicm reproduce --output paper"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        default="reproduction",
        metavar="FOLDER",
        help="the same command resumes it (default: reproduction)",
    )
    parser.add_argument("--quick", action="store_true", help="compare at BER 1e-3, not 1e-5")
    options.add_worker_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..paper import experiments, report
    from ..storage.files import write_text

    if arguments.output == STANDARD:
        raise ValueError("--output is -, and must be a folder: there are several files to write")
    folder = expand(arguments.output)
    folder.mkdir(parents=True, exist_ok=True)
    effort = experiments.QUICK if arguments.quick else experiments.FULL
    results: dict[str, Any] = {}
    with live_status() as show:

        def progress(stage: str, _: float) -> None:
            share = len(results) / len(experiments.EXPERIMENTS)
            show([f"{experiment.preset}, {experiment.label}: {stage}"], share)

        for name, experiment in experiments.EXPERIMENTS.items():
            results[name] = experiments.measure(
                experiment, effort, folder, progress, arguments.workers, arguments.scheduler
            )
    claims, costs = report.claim_rows(results, effort.ber), report.cost_rows(results)
    lines = [*format_table(claims), "", *format_table(costs), ""]
    write_text(folder / "claims.txt", "\n".join(lines))
    report.plot_panels(results, folder / "panels.png")
    say(*lines, f"The panels are in {folder / 'panels.png'}, with the data beside them.")
