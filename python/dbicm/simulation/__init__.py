# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate curves. `simulate` joins a sweep to its channel, its workers and its results file."""

from __future__ import annotations  # so that help() shows the short names of types

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import flag, known_name, real_number, show, whole_number
from ..scheme import Scheme, check_scheme, settings_for, signal_for
from ..scheme.decoders import Schedule
from ..scheme.settings import ENGINES, ReceiverSettings
from ..storage.files import FilePath, exclusive
from ..user_functions import digest_of
from .batch import Batch
from .cluster import ClusterWorkers
from .own_channel import ChannelFunction
from .results import Conditions, ErrorRates, ResultsFile, Tallies, Tally, error_rates
from .simulated_channels import channel_for
from .sweep import Point, StoppingRule, Sweep
from .workers import LocalWorkers

__all__ = ["ErrorRates", "simulate"]

Progress = Callable[[list[ErrorRates], float], None]


def simulate(
    scheme: Scheme,
    ebn0_db: ArrayLike | None = None,
    *,
    esn0_db: ArrayLike | None = None,
    channel: str | ChannelFunction = "awgn",
    coherence: int = 1,
    decoder: str | Schedule | Iterable[str | Schedule] | None = None,
    window: int | None = None,
    iterations: int | None = None,
    ldpc_iterations: int | None = None,
    budget: int = 0,
    engine: str = "fast",
    seed: int = 0,
    min_errors: int = 100,
    max_codewords: int = 10000,
    time_limit: float | None = None,
    ber_floor: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    output: FilePath | None = None,
    progress: Progress | bool | None = None,
) -> list[ErrorRates]:
    """Measures error rates, with random payloads.

    For example, `simulate(preset("paper-16qam"), [2.6, 2.8], decoder=["bicm", "windowed"])`.

    Args:
        ebn0_db: One Eb/N0 or several. In fading, it is the mean.
        esn0_db: In its place, one Es/N0 or several.
        channel: "awgn", "rayleigh", or "rice:K_DB" with the K factor in dB, whose gains the
            receiver knows. Or a function `channel(symbols, n0, random)`, which gets a few whole
            slots at a time and a seeded NumPy Generator. It returns the received symbols y, or
            the tuple of y and its noise power, or rows for `receive_likelihoods`.
        coherence: How many symbols one gain lasts. For a function, it tells the confidence
            intervals how far the channel's memory reaches.
        decoder: A name or a function as in `receive`, or a list of them. "bicm" sends the same
            code and interleaver with no delays.
        window, iterations, ldpc_iterations, engine: As in `receive`.
        budget: As in the `receiver` block, but without a limit by default.
        seed: The same one gives the same counts, on any number of workers.
        min_errors: A point ends once it has this many wrong codewords.
        max_codewords: It also ends at this many codewords in all.
        time_limit: Seconds for the whole sweep.
        ber_floor: A curve ends with its first point below this BER.
        workers: Local threads, which may call your functions at the same time. The default is one
            for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        output: A CSV file, kept up to date. If it exists, the sweep resumes from it.
        progress: True shows a bar. A function is called with the points so far, and the share of
            the work that is done.

    Returns:
        The points that have any codewords, by decoder and then by Eb/N0.
    """
    given = {"window": window, "iterations": iterations, "ldpc_iterations": ldpc_iterations}
    receivers = receivers_for(check_scheme(scheme), decoder, budget=budget, **given)
    settings = next(iter(receivers.values()))
    levels = {name: _levels(signal_for(scheme, name), ebn0_db, esn0_db) for name in receivers}
    medium = channel_for(channel, coherence)
    for name in receivers:
        for level in levels[name]:
            medium.check(signal_for(scheme, name), level)
    engine = known_name("engine", engine, ENGINES)
    if engine == "reference" and settings.budget:
        raise ValueError(f"budget is {settings.budget}, and the reference engine has none")
    seed = whole_number("seed", seed, 0, 2**48)
    rule = StoppingRule(
        whole_number("min_errors", min_errors, 1, 2**48),
        whole_number("max_codewords", max_codewords, 1, 2**48),
        0 if ber_floor is None else real_number("ber_floor", ber_floor, 0, 1),
    )
    seconds = math.inf if time_limit is None else real_number("time_limit", time_limit, 0)
    threads = None if workers is None else whole_number("workers", workers, 1, 4096)

    conditions = Conditions.of(scheme, medium.name, settings, medium.coherence, engine, seed)

    with ExitStack() as stack:
        show_progress = stack.enter_context(_reporting(progress))
        file, tallies = None, Tallies()
        if output is not None:
            stack.enter_context(exclusive(output))
            digests = {
                name: (digest_of(own.function) if own.function else "") + medium.digest
                for name, own in receivers.items()
            }
            file = stack.enter_context(closing(ResultsFile(output, conditions, digests)))
            tallies = file.load()
            asked = [key for key in tallies if key[1] in levels.get(key[0], ())]
            file.set_aside_outdated(tallies, [k for k in asked if not rule.is_met(tallies[k])])
        names = dict.fromkeys([*(name for name, _ in tallies), *receivers])
        pool = ClusterWorkers(scheduler) if scheduler else LocalWorkers(threads)
        stack.enter_context(closing(pool))
        curves = [
            [
                Point(
                    Batch(signal_for(scheme, name), own, engine, medium, seed, level, 0, 0),
                    tallies.setdefault((name, level), Tally()),
                    rule,
                )
                for level in levels[name]
            ]
            for name, own in receivers.items()
        ]

        def report(share_done: float) -> list[ErrorRates]:
            points = [
                error_rates(conditions, name, level, tally.counts)
                for name in names
                for (own, level), tally in sorted(tallies.items())
                if own == name and tally.counts.codewords
            ]
            if file and points:
                file.save(points, tallies)
            points = [p for p in points if p.ebn0_db in levels.get(p.decoder, ())]
            show_progress(points, share_done)
            return points

        sweep = Sweep(curves, pool)
        try:
            sweep.run(seconds, report)
        finally:
            points = report(sweep.share_done())
        return points


def _levels(signal: Scheme, ebn0_db: ArrayLike | None, esn0_db: ArrayLike | None) -> list[float]:
    """As Eb/N0. At one Es/N0, BICM's is a little lower than DBICM's, since it sends no tail."""
    name, given, per_bit = "ebn0_db", ebn0_db, 0.0
    if esn0_db is not None:
        name, given, per_bit = "esn0_db", esn0_db, 10 * math.log10(signal.spectral_efficiency)
    if given is None or (ebn0_db is not None and esn0_db is not None):
        raise ValueError("give either ebn0_db or esn0_db")
    values = [real_number(name, level, -100 + per_bit, 300 + per_bit) for level in np.ravel(given)]
    if not values:
        raise ValueError(f"{name} is empty, and needs at least one value")
    return sorted({round(value - per_bit, 6) for value in values})


def receivers_for(scheme: Scheme, decoder: Any, **given: Any) -> dict[str, ReceiverSettings]:
    """The settings of each decoder, by its name."""
    if isinstance(decoder, str):
        decoder = decoder.split(",") if decoder else None
    is_many = isinstance(decoder, Iterable) and not callable(decoder)
    receivers: dict[str, ReceiverSettings] = {}
    for own in (list(decoder) if is_many else [decoder]) or [None]:
        settings = settings_for(scheme, takes_function=True, decoder=own, **given)
        if receivers.setdefault(settings.name, settings) != settings:
            raise ValueError(
                f"decoder holds two functions called {settings.name}, whose points could not be "
                "told apart: rename one, or make them with functools.partial"
            )
    return receivers


@contextmanager
def _reporting(progress: Progress | bool | None) -> Iterator[Progress]:
    if callable(progress):
        yield progress
    elif not isinstance(progress, int | np.bool_ | None):
        raise ValueError(f"progress is {show(progress)}, and must be True, False or a function")
    elif progress is None or not flag("progress", progress):
        yield lambda points, share: None
    else:
        from rich.console import Console
        from rich.progress import Progress as Bar

        with Bar(console=Console(stderr=True), redirect_stdout=False) as bar:
            task = bar.add_task("starting", total=1)
            yield lambda points, share: bar.update(
                task, completed=share, description=f"{sum(p.codewords for p in points)} codewords"
            )
