# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's curves, and the sweeps that measure them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..design import design_code
from ..design.construction.degree_search import Progress
from ..presets import preset
from ..scheme import Scheme, constellation_name, load_scheme
from ..scheme.decoders import DECODERS
from ..simulation import ErrorRates, simulate


@dataclass(frozen=True)
class Experiment:
    preset: str
    decoder: str
    first_db: float
    window: int = 5
    iterations: int = 5
    own_code: bool = False  # designed for BICM, so that the baseline is not held back by ours

    @property
    def label(self) -> str:
        if DECODERS[self.decoder].revisits:
            return f"{self.decoder}, W={self.window}, I={self.iterations}"
        return f"{self.decoder}, own code" if self.own_code else self.decoder

    @property
    def file_name(self) -> str:
        """Decoders with the same settings share a results file."""
        if self.own_code:
            return f"{self.preset}-for-bicm.csv"
        return f"{self.preset}-w{self.window}-i{self.iterations}.csv"


@dataclass(frozen=True)
class Effort:
    ber: float  # at which curves end, and are compared
    errors: int
    bits: float  # at most, for a point
    step_db: float  # a quarter of it for the long code, whose curves are steep


FULL = Effort(1e-5, 40, 9e8, 0.1)
QUICK = Effort(1e-3, 20, 1.5e7, 0.1)

EXPERIMENTS = {
    "16 bicm": Experiment("paper-16qam", "bicm", 2.6, window=3),
    "16 own": Experiment("paper-16qam", "bicm", 2.6, window=3, own_code=True),
    "16 conventional": Experiment("paper-16qam", "conventional", 2.5, window=3),
    "16 windowed": Experiment("paper-16qam", "windowed", 2.5, window=3),
    "16 id": Experiment("paper-16qam", "id", 2.5, window=3),
    "16 genie": Experiment("paper-16qam", "genie", 2.5, window=3),
    "64 bicm": Experiment("paper-64qam", "bicm", 5.1),
    "64 own": Experiment("paper-64qam", "bicm", 5.0, own_code=True),
    "64 conventional": Experiment("paper-64qam", "conventional", 4.8),
    "64 windowed": Experiment("paper-64qam", "windowed", 4.7),
    "64 wide": Experiment("paper-64qam", "windowed", 4.8, window=101),
    "64 long": Experiment("paper-64qam", "windowed", 4.7, iterations=10),
    "64 id": Experiment("paper-64qam", "id", 4.7),
    "64 genie": Experiment("paper-64qam", "genie", 4.5),
    "64 once": Experiment("paper-64qam", "windowed", 4.7, iterations=1),
    "64 wide once": Experiment("paper-64qam", "windowed", 4.8, window=101, iterations=1),
    "64 id once": Experiment("paper-64qam", "id", 4.7, iterations=1),
    "32 bicm": Experiment("paper-32apsk", "bicm", 6.05),
    "32 conventional": Experiment("paper-32apsk", "conventional", 5.65),
    "32 windowed": Experiment("paper-32apsk", "windowed", 5.4),
    "32 id": Experiment("paper-32apsk", "id", 5.25),
    "32 genie": Experiment("paper-32apsk", "genie", 5.2),
}

PANELS = {
    "16-QAM, N = 8100": [name for name in EXPERIMENTS if name.startswith("16")],
    "64-QAM, N = 12000": [
        f"64 {name}"
        for name in ("bicm", "own", "conventional", "windowed", "id", "genie", "wide", "long")
    ],
    "64-QAM, one iteration against five": [
        "64 once",
        "64 wide once",
        "64 windowed",
        "64 id once",
        "64 id",
    ],
    "32-APSK, DVB-S2 rate 2/3": [name for name in EXPERIMENTS if name.startswith("32")],
}


def measure(
    experiment: Experiment,
    effort: Effort,
    folder: Path,
    progress: Progress,
    workers: int | None,
    scheduler: str | None,
) -> list[ErrorRates]:
    scheme = preset(experiment.preset)
    if experiment.own_code:
        scheme = _code_for_bicm(
            scheme, (folder / experiment.file_name).with_suffix(".json"), progress
        )
    standard = experiment.preset == "paper-32apsk"
    return simulate(
        scheme,
        experiment.first_db + np.arange(0, 1.5, effort.step_db / (4 if standard else 1)),
        decoder=experiment.decoder,
        window=experiment.window,
        iterations=experiment.iterations,
        # Counting passes over the window means something only if every visit runs to its end.
        ldpc_iterations=None if standard else 50,
        # The standard's code also has errors of two bits, which count but weigh nothing.
        min_errors=effort.errors * (3 if standard else 1),
        max_codewords=int(effort.bits / scheme.code.k),
        ber_floor=effort.ber,
        workers=workers,
        scheduler=scheduler,
        output=folder / experiment.file_name,
        progress=lambda points, _: progress(_describe(points), 0),
    )


def _describe(points: list[ErrorRates]) -> str:
    return f"{points[-1].ebn0_db:g} dB, {points[-1].codewords} codewords" if points else "starting"


def _code_for_bicm(like: Scheme, path: Path, progress: Progress) -> Scheme:
    if not path.exists():
        design_code(
            constellation_name(like),
            like.code.n,
            like.code.rate,
            [0] * like.bits_per_symbol,
            decoder="bicm",
            max_degree=int(like.code.parity_check.getnnz(axis=0).max()),
            exit_iterations=100,
            generations=100,
            progress=progress,
        ).save(path)
    return load_scheme(path)
