# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's claims beside our figures, and its four panels."""

from collections.abc import Mapping
from pathlib import Path

from ..curves.curve import Curve, Sample
from ..curves.drawing import draw_curves
from ..curves.figures import new_figure, save_figure
from ..curves.reading import Curves
from ..simulation import ErrorRates
from .experiments import EXPERIMENTS, PANELS

Results = Mapping[str, list[ErrorRates]]

# What is compared, the curve that should be ahead, the one behind, and what the paper says.
CLAIMS = (
    ("16-QAM: windowed over BICM, W=3", "16 windowed", "16 bicm", "no figure"),
    ("16-QAM: windowed over conventional", "16 windowed", "16 conventional", "no figure"),
    ("16-QAM: genie bound over windowed", "16 genie", "16 windowed", "very close"),
    ("16-QAM: id over windowed", "16 id", "16 windowed", "similar"),
    ("64-QAM: windowed over conventional", "64 windowed", "64 conventional", "0.30 dB"),
    ("64-QAM: windowed over BICM", "64 windowed", "64 bicm", "0.57 dB"),
    ("64-QAM: windowed over BICM with its own code", "64 windowed", "64 own", "0.57 dB"),
    ("64-QAM: id over windowed", "64 id", "64 windowed", "close"),
    ("64-QAM: genie bound over windowed", "64 genie", "64 windowed", "close"),
    ("64-QAM: W=101 over W=5", "64 wide", "64 windowed", "negligible"),
    ("64-QAM: 10 iterations over 5", "64 long", "64 windowed", "negligible"),
    ("64-QAM: five of id over one of windowed", "64 id", "64 once", "within 0.04 dB"),
    ("64-QAM: one of windowed over one of id", "64 once", "64 id once", "0.11 dB"),
    ("64-QAM: one of windowed over conventional", "64 once", "64 conventional", "0.23 dB"),
    ("64-QAM: one of windowed over BICM", "64 once", "64 bicm", "0.53 dB"),
    ("64-QAM: one of windowed over BICM with its own code", "64 once", "64 own", "0.53 dB"),
    ("64-QAM: one iteration, W=101 over W=5", "64 wide once", "64 once", "limited"),
    ("32-APSK: windowed over BICM", "32 windowed", "32 bicm", "0.69 dB"),
    ("32-APSK: windowed over conventional", "32 windowed", "32 conventional", "0.28 dB"),
)


def _curve(results: Results, name: str) -> Curve:
    samples = [Sample(p.ebn0_db, p.ber, p.ber_low, p.ber_high) for p in results[name]]
    return Curve(EXPERIMENTS[name].label, samples, EXPERIMENTS[name].decoder)


def claim_rows(results: Results, ber: float) -> list[list[str]]:
    rows = [[f"gain at BER {ber:g}", "paper", "ours"]]
    for claim, ahead, behind, papers in CLAIMS:
        (a_low, a_high), (b_low, b_high) = (
            _curve(results, n).bracket(ber) for n in (ahead, behind)
        )
        low, high = b_low - a_high, b_high - a_low
        rows.append(
            [claim, papers, f"{low:z.2f} dB" if low == high else f"{low:z.2f} to {high:z.2f} dB"]
        )
    return rows


def cost_rows(results: Results) -> list[list[str]]:
    """The paper counts a pass for each label bit of `id`. Ours shares one among a delay's bits."""
    rows = [["64-QAM, demapper passes a codeword", "windowed", "id", "id, one for each label bit"]]
    passes = [
        {p.ebn0_db: p.mean_demapper_passes for p in results[n]} for n in ("64 windowed", "64 id")
    ]
    for level in sorted(passes[0].keys() & passes[1].keys()):
        windowed, iterative = passes[0][level], passes[1][level]
        # Two of its six label bits have delay 1, so a pass serves three on average.
        rows.append(
            [f"at {level:g} dB", *(f"{x:.1f}" for x in (windowed, iterative, 3 * iterative))]
        )
    return rows


def plot_panels(results: Results, path: Path) -> None:
    figure, panels = new_figure(2, 2)
    for axes, (title, names) in zip(panels, PANELS.items(), strict=True):
        draw_curves(axes, Curves([_curve(results, name) for name in names], "ebn0_db"), title)
    save_figure(figure, path)
