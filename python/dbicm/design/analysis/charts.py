# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots of capacities, and EXIT charts."""

from collections.abc import Sequence

import numpy as np

from ...arguments import Array
from ...channels.fading import channel_name
from ...constellations import peak_to_average_db
from ...constellations.capacity import Capacities, shannon_capacity
from ...curves.figures import SHANNON_STYLE, decoder_style, line_style, new_figure, save_figure
from ...scheme import Scheme, signal_for
from ...storage.files import FilePath
from . import exit
from .ensemble import Ensemble, Side, ensemble_of
from .exit_thresholds import Analysis, analysis_of
from .limits import CapacityLimits


def plot_capacities(
    capacities: Capacities, rate: float, limits: CapacityLimits, path: FilePath
) -> None:
    m, delays = capacities.m, limits.delays
    centre = limits.cm + 10 * np.log10(m * rate)
    levels = centre + np.linspace(-8, 8, 33)
    delayed = np.array([capacities.delayed_bits(level, delays) for level in levels])
    plain = np.array([capacities.delayed_bits(level, [0] * m) for level in levels])
    totals = {
        f"coded modulation: {limits.cm:.2f} dB": np.array(
            list(map(capacities.coded_modulation, levels))
        ),
        f"DBICM, delays {','.join(map(str, delays))}: {limits.dbicm:.2f} dB": delayed.sum(axis=1),
        f"BICM: {limits.bicm:.2f} dB": plain.sum(axis=1),
    }
    figure, (whole, bits) = new_figure(columns=2)
    for decoder, (label, capacity) in zip(("id", "windowed", "bicm"), totals.items(), strict=True):
        whole.plot(
            levels - 10 * np.log10(capacity),
            capacity,
            label=label,
            **decoder_style(decoder) | {"marker": ""},
        )
    shannon = limits.shannon
    most = np.array([shannon_capacity(level, capacities.fading) for level in levels])
    whole.plot(
        levels - 10 * np.log10(most), most, label=f"Shannon: {shannon:.2f} dB", **SHANNON_STYLE
    )
    whole.axhline(m * rate, color="0.5", linewidth=0.8)
    whole.set(
        xlabel="$E_b/N_0$ (dB)",
        ylabel="Capacity (bits a symbol)",
        title=f"Limits at rate {rate:.3g}, channel {channel_name(capacities.fading)}",
    )
    whole.set_xlim(min(limits.cm - 2.5, shannon - 1), limits.bicm + 2.5)
    whole.legend(fontsize="small", loc="lower right")
    for bit in range(m):
        style = line_style(bit) | {"markevery": (bit, m), "linestyle": "-"}
        bits.plot(levels, delayed[:, bit], label=f"bit {bit}", **style)
        bits.plot(levels, plain[:, bit], color=style["color"], linestyle=":", linewidth=1)
    bits.set(xlabel="$E_s/N_0$ (dB)", ylabel="Capacity (bits)", ylim=(0, 1))
    bits.set_title("Bit channels: DBICM, and BICM dotted")
    bits.legend(fontsize="small", ncols=2)
    save_figure(figure, path)


def plot_constellation(points: Array, path: FilePath) -> None:
    places, counts = np.unique(np.round(points, 7), return_counts=True)
    figure, (axes,) = new_figure()
    area = min(40, 6000 / len(points))
    dots = axes.scatter(places.real, places.imag, area * counts, color=line_style(1)["color"], lw=0)
    if counts.max() > 1:
        entries = dots.legend_elements(
            "sizes", num=None, func=lambda size: size / area, fmt="{x:g}"
        )
        axes.legend(*entries, title="labels", loc="center left", bbox_to_anchor=(1, 0.5))
    reach = 1.15 * np.abs(points.view(np.float64)).max()
    axes.set(xlabel="I", ylabel="Q", xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axisbelow(True)
    axes.set_title(
        f"{len(points)} labels on {len(places)} points, "
        f"peak {peak_to_average_db(points):.1f} dB above the mean"
    )
    save_figure(figure, path)


def plot_exit_chart(
    scheme: Scheme, decoders: Sequence[str], ebn0_db: float, path: FilePath
) -> None:
    """The chart averages over all edges, so it is coarser than the thresholds."""
    ensemble = ensemble_of(scheme)
    priors = np.linspace(0, 1, 201)
    from_checks = [
        _transfer(ensemble.checks, np.zeros(len(ensemble.checks.nodes)), 1 - x)[0] for x in priors
    ]
    figure, (chart, tunnel) = new_figure(columns=2)
    chart.plot(from_checks, priors, color="0.55", linewidth=2.5, label="checks")
    for index, decoder in enumerate(decoders):
        esn0_db = -10 * np.log10(signal_for(scheme, decoder).noise_power(ebn0_db))
        analysis = analysis_of(scheme, decoder, None)
        curve = np.array([_from_bits(analysis, ensemble, esn0_db, prior) for prior in priors])
        style = decoder_style(decoder) | {"markevery": (7 * index, 25)}
        chart.plot(priors, curve, label=f"bits and demapper, {decoder}", **style)
        tunnel.plot(priors, curve - np.interp(priors, from_checks, priors), **style)
    tunnel.axhline(0, color="0.55", linewidth=2.5)
    towards_bits = "Information from checks to bits"
    chart.set(xlabel=towards_bits, ylabel="Information from bits to checks", xlim=(0, 1))
    chart.set_title(f"EXIT chart at $E_b/N_0$ = {ebn0_db:.2f} dB")
    chart.legend(fontsize="small", loc="lower right")
    tunnel.set(
        xlabel=towards_bits, ylabel="Bits' curve above the checks'", xlim=(0, 1), ylim=(-0.03, 0.06)
    )
    tunnel.set_title("The tunnel, magnified")
    save_figure(figure, path)


def _transfer(side: Side, own: Array, information: float) -> tuple[float, Array]:
    """The mean equivocation that leaves a side, and the variance that each type of node gathers."""
    classes = side.classes.max() + 1
    sums, outgoing = np.zeros(len(side.nodes)), np.zeros(classes)
    exit.pass_through(side, own, np.full(classes, exit.variance_of(information)), sums, outgoing)
    edges = np.bincount(side.classes, np.repeat(side.nodes, np.diff(side.starts)) * side.counts)
    return float(np.average(outgoing, weights=edges)), sums


def _from_bits(analysis: Analysis, ensemble: Ensemble, esn0_db: float, information: float) -> float:
    """Earlier codewords are known, and later ones have got as far as this one."""
    bit_channels = analysis.bit_channels(esn0_db)
    beliefs = np.zeros(len(bit_channels))
    _, sums = _transfer(ensemble.bits, np.zeros(len(ensemble.label_bits)), information)
    exit.label_bit_information(ensemble, sums, beliefs)
    fed_back = np.where(analysis.distances < 0, 1, beliefs)
    priors = np.where(analysis.fixed_priors < 0, fed_back, analysis.fixed_priors)
    demapped = map(exit.demapped_information, bit_channels, priors)
    variances = np.array([*map(exit.variance_of, demapped), 0])
    return 1 - _transfer(ensemble.bits, variances[ensemble.label_bits], information)[0]
