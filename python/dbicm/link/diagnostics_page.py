# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a diagnostics file on one page: a panel for each stage of the synchroniser."""

from collections import Counter
from typing import Any

import numpy as np

from ..arguments import Array, printable, real_number, show
from ..curves.figures import line_style, new_figure, save_figure
from ..numerics.pulse import raised_cosine
from ..storage.files import FilePath, blaming
from .diagnostics import Record, read_diagnostics

PANEL_INCHES = (4.4, 2.5)
MOST_GAIN_SUBFRAMES = 2000  # more would only blacken the panel, and take minutes to draw
MOST_PATHS = 64  # twice what the synchroniser fits. The work grows with their fourth power.
WEAKEST_PATH_DB = -30  # weaker ones are mostly noise, and would crowd the panel
FAULTS = {
    "receiver_image": "receiver's IQ image",
    "transmitter_image": "transmitter's IQ image",
    "carrier_leak": "carrier leak",
}
_NUMBERS = (
    "start",
    "end",
    "snr_db",
    "signal_power",
    "noise_power",
    "timing_error",
    "clock_error",
    "frequency_offset",
    "blanked_share",
)


class Run:
    """A file's subframes as columns, and its losses of lock. Times are in `time_unit`."""

    def __init__(self, header: Record, records: list[Record]):
        rate = header.get("sample_rate") and real_number("sample_rate", header["sample_rate"], 1e-3)
        symbol = real_number("samples_per_symbol", header.get("samples_per_symbol"), 1)
        self.time_unit, scale = ("s", 1 / rate) if rate else ("symbols", 1 / symbol)
        self.symbol_rate = rate / symbol if rate else None
        self.losses: list[tuple[float, str]] = []
        rows: list[list[float]] = []
        self.lists: dict[str, list[Array]] = {"paths": [], "gains": [], "notches": []}
        for record in records:
            try:
                if record["event"] == "lock lost":
                    self.losses.append((rows[-1][1] * scale if rows else 0, str(record["reason"])))
                elif record["event"] == "subframe":
                    rows.append(self._row(record))
                else:
                    raise ValueError(f"there is no event {show(record['event'])}")
            except (KeyError, TypeError, ValueError) as error:
                cause = f"{show(error.args[0])} is missing" if type(error) is KeyError else error
                raise ValueError(f"line {record['line']}: {cause}") from None
        if not rows:
            raise ValueError("it holds no subframe, so the receiver never found a signal")
        self.lists["paths"] = list(map(_significant_paths, self.lists["paths"]))
        self.columns = dict(zip((*_NUMBERS, *FAULTS), np.array(rows).T, strict=True))
        self.times, self.symbol_time = self.columns["start"] * scale, symbol * scale

    def _row(self, record: Record) -> list[float]:
        for name, found in self.lists.items():
            flat = record[name] if name == "notches" else [[x, *z] for x, z in record[name]]
            found.append(np.array(flat, float).reshape(-1, 3))
        if (count := len(record["paths"])) > MOST_PATHS:
            raise ValueError(f"it has {count} paths, and at most {MOST_PATHS} can be drawn")
        numbers = np.array([record[name] for name in _NUMBERS], float)
        return [*numbers, *(np.sum(np.array(record[name], float) ** 2) for name in FAULTS)]

    def scattered(self, name: str, stride: int = 1) -> tuple[Array, ...]:
        """Each entry of that list, as its subframe's time and its three numbers."""
        own = self.lists[name][::stride]
        return np.repeat(self.times[::stride], list(map(len, own))), *np.concatenate(own).T


def read_run(path: FilePath) -> Run:
    header, records = read_diagnostics(path)
    with blaming(path):
        return Run(header, records)


def describe(run: Run) -> str:
    snr_db = run.columns["snr_db"]
    reasons = Counter(printable(reason) for _, reason in run.losses)
    lines = [f"{len(snr_db)} subframes, at an Es/N0 of {min(snr_db):.1f} to {max(snr_db):.1f} dB"]
    return "\n".join(lines + [f"lock lost {n} time(s): {reason}" for reason, n in reasons.items()])


def _db(powers: Array) -> Array:
    """An estimate of zero leaves a gap."""
    return np.asarray(10 * np.log10(np.where(powers > 0, powers, np.nan)))


def _significant_paths(paths: Array) -> Array:
    """The fewest leading paths that give the same pulse response, with their gains fitted anew.

    With next to no noise, the synchroniser adds close paths whose gains are large and cancel.
    """
    if not np.all(abs(paths) < np.finfo(np.float32).max):
        return paths[:0]  # a null, or a number that the link cannot have written
    delays = paths[:, 0]
    overlaps = raised_cosine(delays[:, None] - delays)
    response = overlaps @ paths[:, 1:]  # the real and the imaginary part
    for count in range(1, len(paths) + 1):
        gains = np.linalg.lstsq(overlaps[:count, :count], response[:count], rcond=None)[0]
        error = response - overlaps[:, :count] @ gains
        if np.sum(error**2, axis=1).max() < 10 ** (WEAKEST_PATH_DB / 10):
            return np.column_stack([delays[:count], gains])
    return paths


def draw_page(run: Run, output: FilePath, title: str | None = None) -> Any:
    figure, panels = new_figure(rows=4, columns=3, size=PANEL_INCHES)
    snr, level, blanking, timing, clock, carrier, paths, size, phase, notches, faults, key = panels
    own, hertz = run.columns, run.symbol_rate or 1
    frequency_unit = "Hz" if run.symbol_rate else "symbol rates"

    def lines(axes: Any, label: str, curves: dict[str, Array]) -> None:
        for index, (name, values) in enumerate(curves.items()):
            axes.plot(run.times, values, ".", label=name, color=line_style(index)["color"], ms=3)
        axes.set_ylabel(label)
        if len(curves) > 1:
            axes.legend(fontsize="x-small")

    with figure.look():
        lines(snr, "Es/N0 (dB)", {"": own["snr_db"]})
        powers = {"signal": _db(own["signal_power"]), "noise in its band": _db(own["noise_power"])}
        lines(level, "Power (dBFS)", powers)
        lines(blanking, "Blanked symbols (%)", {"": 100 * own["blanked_share"]})
        lines(timing, "Timing error (symbols)", {"": own["timing_error"]})
        lines(clock, "Clock error (ppm)", {"": 1e6 * own["clock_error"]})
        lines(carrier, f"Carrier offset ({frequency_unit})", {"": hertz * own["frequency_offset"]})
        lines(faults, "Against the signal (dB)", {FAULTS[name]: _db(own[name]) for name in FAULTS})

        times, delays, real, imag = run.scattered("paths")
        dots = paths.scatter(times, delays, 6, _db(real**2 + imag**2), vmin=WEAKEST_PATH_DB, vmax=0)
        figure.colorbar(dots, label="Path's power (dB)")
        paths.set_ylabel("Path's delay (symbols)")
        stride = -(-len(run.times) // MOST_GAIN_SUBFRAMES)
        times, symbols, real, imag = run.scattered("gains", stride)
        times = times + symbols * run.symbol_time
        size.plot(times, _db(real**2 + imag**2), ".", ms=1, color=line_style(0)["color"])
        size.set_ylabel("Gain (dBFS)")
        phase.plot(times, np.angle(real + 1j * imag, True), ".", ms=1, color=line_style(0)["color"])
        phase.set(ylabel="Gain's phase (degrees)", ylim=(-180, 180))
        times, low, high, _ = run.scattered("notches")
        notches.vlines(times, hertz * low, hertz * high, line_style(0)["color"], linewidth=2)
        notches.set(ylabel=f"Notches ({frequency_unit})", ylim=(-0.7 * hertz, 0.7 * hertz))

        for axes in panels[:-1]:
            axes.sharex(snr)
            axes.set_xlabel(f"Time ({run.time_unit})")
        reasons = list(dict.fromkeys(reason for _, reason in run.losses))
        for index, reason in enumerate(reasons):
            look = {"colors": line_style(index + 2)["color"], "linestyles": "--", "linewidth": 1}
            moments = [time for time, own_reason in run.losses if own_reason == reason]
            for axes in panels[:-1]:
                limits = axes.get_ylim()  # which the lines' own 0 and 1 would stretch
                axes.vlines(moments, 0, 1, transform=axes.get_xaxis_transform(), **look)
                axes.set_ylim(limits)
            key.vlines([], 0, 1, label=f"lock lost: {printable(reason)}", **look)
        key.axis("off")
        for text in key.legend(loc="center").get_texts() if reasons else ():
            text.set_parse_math(False)
        figure.suptitle(printable(title or ""), parse_math=False)
    save_figure(figure, output)
    return figure
