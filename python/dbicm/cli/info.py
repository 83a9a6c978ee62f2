# SPDX-License-Identifier: GPL-3.0-or-later
"""Describe a code, a constellation or a scheme, or list the built-in names."""

import argparse
import re
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import options
from .display import say

if TYPE_CHECKING:
    from ..arguments import Array
    from ..codes import Code
    from ..link.levels import Level
    from ..scheme import Scheme

EXAMPLE = (
    "dbicm info\n  dbicm info --code my.alist\n  dbicm info --constellation points.csv\n"
    "  dbicm info --preset paper-32apsk --save s.json\n"
    "  dbicm info --preset peak-2 --symbol-rate 1M --noise-figure 8"
)
_NEED_A_SCHEME = ("level", "symbol_rate", "exit_chart", "save", "tables")
NOISE_FIGURE_DB = 8
FLOORS = {
    "dvbs2-normal-2/3": "about 4 codewords in 1000 have 2 wrong bits, near the waterfall. "
    "The link's outer code mends them"
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scheme_arguments(parser)
    parser.add_argument(
        "--level",
        type=options.parse_level,
        metavar="DB",
        help='also describe the link at this mean power, or at "max"',
    )
    parser.add_argument(
        "--samples-per-symbol",
        type=float,
        default=2,
        metavar="N",
        help="for the levels (default: 2)",
    )
    parser.add_argument(
        "--symbol-rate",
        type=float,
        metavar="HZ",
        help="also print the payload rate and the sensitivity",
    )
    parser.add_argument(
        "--noise-figure",
        type=float,
        metavar="DB",
        help=f"of the receiver, for the sensitivity (default: {NOISE_FIGURE_DB}, about a B210's)",
    )
    parser.add_argument(
        "--thresholds", action="store_true", help="also print the decoding thresholds"
    )
    for flag, purpose in (
        ("--exit-chart", "plot the EXIT chart:  .png, .pdf or .svg"),
        ("--save", "write the scheme as a scheme file"),
        ("--save-code", "write the code, as .qc or else alist"),
        ("--tables", "write the tables that C++ blocks take"),
    ):
        parser.add_argument(flag, type=options.parse_output, metavar="FILE", help=purpose)


def run(arguments: argparse.Namespace) -> None:
    if arguments.noise_figure is not None and arguments.symbol_rate is None:
        raise ValueError("--noise-figure needs --symbol-rate, such as 1M")
    needs_scheme = any(getattr(arguments, x) not in (None, "") for x in _NEED_A_SCHEME)
    needs_scheme |= arguments.thresholds
    if not (options.names_a_scheme(arguments) or needs_scheme or arguments.save_code):
        print_names()
        return
    given = options.scheme_flags(arguments)
    if given == {"constellation"} and not (needs_scheme or arguments.save_code):
        print_facts(describe_constellation(arguments.constellation))
        return
    if given and given <= {"code", "circulant_size"} and not needs_scheme:
        code = options.code_from(arguments)
        facts = describe_code(code)
    else:
        scheme = options.scheme_from(arguments)
        code = scheme.code
        facts = describe_code(code) | describe_scheme(scheme)
        facts |= describe_levels(scheme, arguments.samples_per_symbol, arguments.level)
        if arguments.symbol_rate is not None:
            facts |= describe_budget(scheme, arguments)
        if arguments.thresholds:
            facts |= describe_thresholds(scheme)
        if arguments.exit_chart:
            from ..design import exit_threshold
            from ..design.analysis.charts import plot_exit_chart

            just_open = min(exit_threshold(scheme) + 0.1, 30)
            plot_exit_chart(scheme, _analysed(scheme), just_open, arguments.exit_chart)
        if arguments.save:
            scheme.save(arguments.save)
        if arguments.tables:
            from ..engines.fast.tables import all_tables
            from ..storage.files import write_bytes

            write_bytes(arguments.tables, all_tables(scheme))
    if arguments.save_code:
        code.save(arguments.save_code)
    print_facts(facts)


def print_facts(facts: dict[str, object]) -> None:
    for name, value in facts.items():
        say(f"{name:<21}{value}")


def print_names() -> None:
    from .. import presets
    from ..codes import standards
    from ..codes.standards import nr
    from ..constellations import built_in
    from ..scheme.decoders import DECODERS

    for title, names, forms in (
        ("presets", presets.NAMES, {}),
        ("decoders", DECODERS, {}),
        ("codes", standards.names(), dict.fromkeys(nr.FORMS, "K information bits, N bits sent")),
        ("constellations", built_in.names(), {}),
    ):
        say(f"{title}:")
        for form, text in (_by_family(names) | forms).items():
            head = f"  {form:<21}" if form else "  "
            lines = textwrap.wrap(text, 98 - len(head), break_on_hyphens=False)
            say(
                *(head + line for line in lines[:1]),
                *(" " * len(head) + line for line in lines[1:]),
            )


def _by_family(names: Iterable[str]) -> dict[str, str]:
    """Names that differ only in their rate share a line."""
    families: dict[str, list[str]] = {}
    for name in names:
        found = re.fullmatch(r"(.*?-)(\d+/\d+.*)", name)
        form, word = (f"{found[1]}RATE", found[2]) if found else ("", name)
        families.setdefault(form, []).append(word)
    return {form: "  ".join(words) for form, words in families.items()}


def describe_code(code: "Code") -> dict[str, object]:
    from ..codes import circulants_of
    from ..codes.girth import girth
    from ..codes.standards import nr

    matrix, circulants = code.parity_check, circulants_of(code)
    punctured = f" ({len(code.punctured)} punctured)" if len(code.punctured) else ""
    facts: dict[str, object] = {"code": code.name}
    if nr.is_name(code.name):
        block = nr.parse(code.name)
        facts["5G NR"] = (
            f"base graph {block.graph}, lifting size {block.lifting_size}, "
            f"{block.filler_bits} filler bits, {block.sent} bits sent"
        )
    return facts | {
        "N": f"{code.n}{punctured}",
        "K": code.k,
        "rate": f"{code.rate:.4f}",
        "checks": f"{matrix.shape[0]}, of rank {code.n - code.k}",
        "column degrees": _profile(matrix.getnnz(axis=0)),
        "row degrees": _profile(matrix.getnnz(axis=1)),
        "girth": girth(code) or "no cycles",
        "circulant size": circulants.size if circulants else "none found",
    }


def describe_peak(points: "Array") -> dict[str, object]:
    from ..constellations import peak_to_average_db

    return {"peak to average": f"{peak_to_average_db(points):.2f} dB"}


def describe_constellation(source: str) -> dict[str, object]:
    import numpy as np
    from scipy.spatial import KDTree

    from ..constellations import factors, load_constellation

    points = load_constellation(source)
    distinct = np.unique(np.round(points, 7))
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]))
    coinciding = f", {len(distinct)} of them distinct" if len(distinct) < len(points) else ""
    groups = [",".join(map(str, bits)) for bits, _ in factors(points)]
    return {
        "constellation": source,
        "points": f"{len(points)}{coinciding}",
        "bits a symbol": len(points).bit_length() - 1,
        "least distance": f"{tree.query(tree.data, k=2)[0][:, 1].min():.4f}, at mean energy 1",
        **describe_peak(points),
        "label bits": "{} choose I, and {} choose Q".format(*groups)
        if len(groups) == 2
        else "do not split into those of I and those of Q",
    }


def _profile(degrees: "Array") -> str:
    import numpy as np

    counts = np.bincount(degrees)
    return ", ".join(f"{counts[degree]} of degree {degree}" for degree in np.flatnonzero(counts))


def _analysed(scheme: "Scheme") -> list[str]:
    from ..scheme import settings_for

    return list(dict.fromkeys(["bicm", "conventional", "windowed", settings_for(scheme).decoder]))


def describe_thresholds(scheme: "Scheme") -> dict[str, object]:
    from ..design import exit_threshold
    from ..design.analysis.density_thresholds import density_thresholds
    from ..scheme import settings_for

    thresholds = (f"{name} {exit_threshold(scheme, name):.2f} dB" for name in _analysed(scheme))
    facts: dict[str, object] = {"EXIT thresholds": ", ".join(thresholds)}
    if truer := density_thresholds(scheme):
        decoder = settings_for(scheme).decoder
        facts["density evolution"] = (
            f"{decoder} {truer[0]:.2f} dB, or {truer[1]:.2f} dB with no decoded neighbour"
        )
    return facts


def describe_scheme(scheme: "Scheme") -> dict[str, object]:
    from ..presets import needed_esn0_db
    from ..scheme import constellation_name, settings_for

    settings, needed = settings_for(scheme), needed_esn0_db(scheme)
    least, most = (
        scheme.max_delay + 1,
        settings.window if settings.rule.revisits else scheme.max_delay + 1,
    )
    recommended = ", ".join(f"{name} {value}" for name, value in scheme.recommended.items())
    return {
        "constellation": f"{constellation_name(scheme)}, {scheme.bits_per_symbol} bits a symbol",
        **describe_peak(scheme.constellation),
        "delays": ",".join(map(str, scheme.delays)),
        "slot": f"{scheme.slot_symbols} symbols",
        "frame": f"{scheme.frame_slots} slots, {scheme.frame_codewords} codewords",
        "scrambled": "yes" if scheme.scramble else "no",
        "spectral efficiency": f"{scheme.spectral_efficiency:.4f} bits a symbol",
        **(
            {}
            if needed is None
            else {"required Es/N0": f"{needed:.2f} dB, for 1 wrong codeword in 1000"}
        ),
        **({"floor": FLOORS[scheme.code.name]} if scheme.code.name in FLOORS else {}),
        "latency": f"{least} to {most} slots, {least * scheme.slot_symbols} to "
        f"{most * scheme.slot_symbols} symbols",
        "recommended": recommended or "the defaults",
        "fingerprint": scheme.fingerprint,
    }


def describe_budget(scheme: "Scheme", arguments: argparse.Namespace) -> dict[str, object]:
    from ..arguments import real_number
    from ..link.budget import link_esn0_db, payload_rate, sensitivity_dbm
    from ..link.levels import check_level
    from ..link.wording import rate_text

    symbol_rate = real_number("--symbol-rate", arguments.symbol_rate, 1, 1e12)
    given = NOISE_FIGURE_DB if arguments.noise_figure is None else arguments.noise_figure
    noise_figure = real_number("--noise-figure", given, 0, 100)
    esn0_db = link_esn0_db(scheme, arguments.samples_per_symbol, check_level(arguments.level))
    return {
        "payload rate": rate_text(payload_rate(scheme, symbol_rate)),
        "sensitivity": f"{sensitivity_dbm(esn0_db, symbol_rate, noise_figure):.1f} dBm, which is "
        f"an Es/N0 of {esn0_db:.1f} dB with a noise figure of {noise_figure:g} dB",
    }


def describe_levels(
    scheme: "Scheme", samples_per_symbol: float, level_db: "Level"
) -> dict[str, object]:
    from ..link.levels import check_level, levels_of, sent_at
    from ..numerics.pulse import check_samples_per_symbol

    rate = check_samples_per_symbol(samples_per_symbol)
    levels = levels_of(scheme, rate)
    facts: dict[str, object] = {
        "levels on the link": f"up to {levels.highest_db:g} dB, at {rate:g} samples a symbol"
    }
    asked = {"given": level_db} if isinstance(check_level(level_db), float) else {}
    for name, level in ({"default": None, "max": "max"} | asked).items():
        sent = sent_at(scheme, rate, level)
        full_scale_db = sent.full_scale_db(levels.needed_db)
        facts[f"  {name}"] = (
            f"{sent.level_db:.1f} dB: requires about {full_scale_db + sent.level_db:.1f} dB, "
            f"or {full_scale_db:.1f} at full scale; next channel {-sent.leakage_db:.0f} dB down"
        )
    return facts
