# SPDX-License-Identifier: GPL-3.0-or-later
"""What the link's synchronisation costs, in Es/N0 at a codeword error rate of 1e-2.

usage: link_loss.py PLOT
"""

import sys
from collections.abc import Callable
from itertools import count

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm.figures import new_figure, save_figure
from gnuradio.dbicm.simulation.curves import Curve, Sample
from gnuradio.dbicm.simulation.plots import draw_curves
from harness import with_noise
from radio_channel import Impairments, burst, codeword_packets, listen

FER = 1e-2
SYMBOLS = 3e7  # for each point
# Es/N0 just below the ideal waterfalls of windowed DBICM and of BICM, and the step.
SWEEPS = {
    "paper-16qam": (5.7, 5.9, 0.1),
    "paper-64qam": (9.5, 10.2, 0.1),
    "paper-32apsk": (10.66, 11.35, 0.02),
}

ErrorRate = Callable[[float], float]  # of Es/N0


def ideal(scheme: dbicm.Scheme, codewords: int) -> ErrorRate:
    def rate(esn0_db: float) -> float:
        ebn0_db = esn0_db - 10 * np.log10(scheme.spectral_efficiency)
        (point,) = dbicm.simulate(scheme, ebn0_db, min_errors=300, max_codewords=codewords)
        # An outer code would remove the few bits of an undetected error here too.
        return (point.codeword_errors - point.undetected_errors) / point.codewords

    return rate


def through_link(scheme: dbicm.Scheme, codewords: int, impairments: Impairments) -> ErrorRate:
    signal = impairments.apply(burst(scheme, codeword_packets(scheme, codewords)))

    def rate(esn0_db: float) -> float:
        noise_power = impairments.samples_per_symbol * 10 ** (-esn0_db / 10)
        samples = with_noise(signal, noise_power, seed=round(100 * esn0_db))
        return 1 - len(listen(dbicm.link_rx(scheme), samples)) / codewords

    return rate


def sweep(label: str, rate: ErrorRate, first: float, step: float) -> Curve:
    curve = Curve(label, [])
    for esn0_db in count(first, step):
        fer = rate(esn0_db)
        curve.samples.append(Sample(esn0_db, fer, fer, fer))
        if fer < FER:
            break
    print(f"  {label:<28}{curve.describe_crossing(FER)}", flush=True)
    return curve


def main(path: str) -> None:
    figure, panels = new_figure(columns=len(SWEEPS))
    for axes, (name, (first, first_bicm, step)) in zip(panels, SWEEPS.items(), strict=True):
        print(f"\n{name}: Es/N0 at a codeword error rate of {FER}")
        windowed, bicm = dbicm.preset(name), dbicm.preset(name, delays=None)
        codewords = int(SYMBOLS / windowed.slot_symbols)
        plain, echo = Impairments(), Impairments(echo_db=-15)
        curves = [
            sweep("windowed, ideal", ideal(windowed, codewords), first, step),
            sweep("windowed, link", through_link(windowed, codewords, plain), first + 0.1, step),
            sweep(
                "windowed, link, echo", through_link(windowed, codewords, echo), first + 0.3, step
            ),
            sweep("BICM, link", through_link(bicm, codewords, plain), first_bicm + 0.1, step),
        ]
        draw_curves(axes, curves, "fer", name)
        axes.set_xlabel("$E_s/N_0$ (dB)")
    save_figure(figure, path)


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] else sys.exit(__doc__)
