# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the presets beside DVB-S2's modes, under a limit on the mean power and on the peak."""

import argparse
import csv
import itertools
from pathlib import Path

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm import presets
from gnuradio.dbicm.constellations.capacity import Capacities, shannon_limit
from gnuradio.dbicm.curves.figures import line_style, new_figure, save_figure
from gnuradio.dbicm.link.outer_code import field_and_strength

from benchmarks.harness import random_bits, with_noise

DOCS = Path(__file__).parents[2] / "docs"
RESULTS = DOCS / "results/dvbs2-bicm.csv"
FULL_SCALE = DOCS / "results/full-scale.csv"  # from full_scale.py
RATES = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"]
MODES = {
    "qpsk": RATES,
    "8psk": [rate for rate in RATES[4:] if rate != "4/5"],
    "16apsk": RATES[5:],
    "32apsk": RATES[6:],
}
CODEWORDS, ALLOWED, AT_ONCE = 2000, 2, 20
STEP_DB = 0.05


def dvbs2_mode(family: str, rate: str) -> dbicm.Scheme:
    """DVB-S2 gives each label bit a stretch of the codeword: in reverse for 8-PSK at rate 3/5."""
    order = np.arange(64800)
    if (family, rate) == ("8psk", "3/5"):
        order = order.reshape(3, -1)[::-1].ravel()
    points = f"{family}-{rate}" if "apsk" in family else family
    return dbicm.Scheme(f"dvbs2-normal-{rate}", points, None, order)


def needed_esn0_db(scheme: dbicm.Scheme) -> float:
    """The first step at which few enough codewords have more errors than the BCH code mends."""
    sent = random_bits(AT_ONCE * scheme.code.k)
    symbols, mended = dbicm.transmit(scheme, sent), field_and_strength(scheme.code)[1]

    def suffices(esn0_db: float) -> bool:
        noise_power, failures = 10 ** (-esn0_db / 10), 0
        for seed in range(CODEWORDS // AT_ONCE):
            got = dbicm.receive(scheme, with_noise(symbols, noise_power, seed), noise_power).bits
            wrong = np.count_nonzero((got != sent).reshape(AT_ONCE, -1), axis=1)
            if (failures := failures + np.count_nonzero(wrong > mended)) > ALLOWED:
                return False
        return True

    capacity = Capacities(scheme.constellation).limit(scheme.code.rate, scheme.delays)
    first = round((capacity + 0.4) / STEP_DB)
    return next(filter(suffices, (step * STEP_DB for step in itertools.count(first))))


def measure_dvbs2() -> None:
    rows = ["constellation,rate,bits_per_symbol,esn0_db"]
    for family, rates in MODES.items():
        for rate in rates:
            mode = dvbs2_mode(family, rate)
            rows.append(
                f"{family},{rate},{mode.spectral_efficiency:.4f},{needed_esn0_db(mode):.2f}"
            )
            print(rows[-1], flush=True)
    RESULTS.write_text("\n".join(rows) + "\n")


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def draw() -> None:
    families = ["shaped", "peak"]
    mean: dict[str, list[tuple[float, float]]] = {
        family: [
            (dbicm.preset(name).spectral_efficiency, presets.CATALOGUE[name].esn0_db)
            for name in presets.family(family)
        ]
        for family in families
    }
    mean["DVB-S2"] = [(float(x["bits_per_symbol"]), float(x["esn0_db"])) for x in rows_of(RESULTS)]
    peak: dict[str, list[tuple[float, float]]] = {label: [] for label in mean}
    for row in rows_of(FULL_SCALE):
        family = row["scheme"].partition("-")[0]
        if row["amplifier"] == "ideal":
            point = float(row["bits_per_symbol"]), float(row["full_scale_esn0_db"])
            peak[family if family in families else "DVB-S2"].append(point)

    figure, panels = new_figure(columns=2)
    titles = "The mean power is the limit: take shaped", "The peak is the limit: take peak"
    for axes, curves, title in zip(panels, (mean, peak), titles, strict=True):
        for index, (label, points) in enumerate(curves.items()):
            style = line_style(index) | {"linestyle": "-" if label in families else "none"}
            gaps = [(bits, level - shannon_limit(bits)) for bits, level in points]
            axes.plot(*zip(*gaps, strict=True), label=label, **style)
        axes.set(xlabel="Bits a symbol", xlim=(0, 6.5), ylim=(0, 5.5), title=title)
        axes.legend(loc="upper left")
    panels[0].set_ylabel("Mean $E_s/N_0$ over Shannon's limit (dB)")
    panels[1].set_ylabel("Full-scale $E_s/N_0$ over Shannon's limit (dB)")
    save_figure(figure, DOCS / "images/ladder.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measure", action="store_true", help="DVB-S2's modes anew")
    if parser.parse_args().measure:
        measure_dvbs2()
    draw()
