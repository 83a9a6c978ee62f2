# SPDX-License-Identifier: GPL-3.0-or-later
"""The results file: one row a point, with all that it takes to repeat or resume it."""

import csv
import io
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import InitVar, asdict, dataclass, field, fields
from typing import Any

from .. import __version__
from ..arguments import respelt
from ..channels.fading import respelt_channel
from ..codes import standards
from ..constellations import built_in
from ..scheme import Scheme, constellation_name, signal_for
from ..scheme.decoders import DECODERS
from ..scheme.settings import ReceiverSettings
from ..storage.files import FilePath, blaming, read_text, write_text
from ..storage.limits import Limit
from ..storage.paths import expand, is_stream
from ..user_functions import is_function_name
from .statistics import Counts
from .table import Row, Table, parse_table, text_cell

VERSION = 3
# Far beyond any sweep. A file of samples that is named by mistake is refused at once.
RESULTS_LIMIT = Limit(16 * 2**20, 2**16, "a file of curves")
# Counts of two revisions are never added up. In the first, the fast engine dropped the rest of a
# visit that stalled, and the reference engine took the checks in another order.
REVISION, FIRST_REVISION = 2, 1
SET_ASIDE = " (0.2.0)"  # ends the decoder's name in a row of the first revision that was run again
# Version 1 had no such columns, and only this channel.
AWGN_CELLS = {"channel": "awgn", "coherence": "1"}
_BEFORE_VERSION_3 = {"decoder_revision": str(FIRST_REVISION), "function_digest": ""}
_FREE_TEXT = ("code", "fingerprint", "channel")
_SPELLERS: dict[str, Callable[[str], str]] = {
    "channel": respelt_channel,
    "code": standards.respelt_name,
    "constellation": lambda text: respelt(text, built_in.names()),
    "engine": str.lower,
    "ldpc_iterations": str.lower,
}


@dataclass(frozen=True)
class ErrorRates:
    """One point of a curve. docs/formats.md explains the fields, which are the CSV's columns.

    Attributes:
        scheme: The one that `simulate` was given.
        channel: Its name.
        settings: `coherence`, `engine`, `window`, `iterations`, `ldpc_iterations`, `budget` and
            `seed`, as they were in force.
    """

    decoder: str
    ebn0_db: float
    esn0_db: float
    codewords: int
    codeword_errors: int
    bit_errors: int
    undetected_errors: int
    ber: float
    ber_low: float
    ber_high: float
    fer: float
    fer_low: float
    fer_high: float
    mean_ldpc_iterations: float
    mean_demapper_passes: float
    # These are no fields, so that `asdict` and `==` are of the measurement alone.
    scheme: InitVar[Scheme | None] = None
    channel: InitVar[str | None] = None
    settings: InitVar[Mapping[str, Any] | None] = None

    def __post_init__(
        self, scheme: Scheme | None, channel: str | None, settings: Mapping[str, Any] | None
    ) -> None:
        vars(self).update(scheme=scheme, channel=channel, settings=settings and dict(settings))


@dataclass(frozen=True)
class Conditions:
    """What all points of a sweep share. Rows that differ in these are never mixed."""

    scheme: Scheme
    channel: str
    settings: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        scheme: Scheme,
        channel: str,
        receiver: ReceiverSettings,
        coherence: int = 1,
        engine: str = "fast",
        seed: int = 0,
    ) -> "Conditions":
        names = ("window", "iterations", "ldpc_iterations")
        settings = {"coherence": coherence, "engine": engine}
        settings |= {name: getattr(receiver, name) for name in names}
        return cls(scheme, channel, settings | {"budget": receiver.budget or 0, "seed": seed})

    def cells(self) -> dict[str, str | int]:
        scheme, settings = self.scheme, self.settings
        return {
            "code": scheme.code.name,
            "constellation": constellation_name(scheme),
            "delays": " ".join(map(str, scheme.delays)),
            "frame_slots": scheme.frame_slots,
            "scramble": int(scheme.scramble),
            "k": scheme.code.k,
            "fingerprint": scheme.fingerprint,
            "channel": self.channel,
            **settings,
            "ldpc_iterations": settings["ldpc_iterations"] or "auto",
        }

    def text_cells(self) -> dict[str, str]:
        return {
            column: text_cell(str(value)) if column in _FREE_TEXT else str(value)
            for column, value in self.cells().items()
        }


def conditions_of(point: ErrorRates) -> Conditions | None:
    """None for a point that was made by hand, or pickled before points kept them."""
    own = vars(point)
    if own.get("scheme") is None or not own["settings"]:
        return None
    return Conditions(own["scheme"], own["channel"] or "", own["settings"])


@dataclass
class Tally:
    """How far a point has got: whole batches, and the first codewords of the next."""

    counts: Counts = field(default_factory=Counts)
    batches: int = 0
    batch_codewords: int = 0
    min_errors: int = 0  # the rule that it last ran under
    max_codewords: int = 0
    decoder_revision: int = REVISION


Tallies = dict[tuple[str, float], Tally]
_TALLY_COLUMNS = [field.name for field in fields(Tally)[1:]]


def error_rates(conditions: Conditions, decoder: str, ebn0_db: float, counts: Counts) -> ErrorRates:
    scheme, total = signal_for(conditions.scheme, decoder.removesuffix(SET_ASIDE)), counts.codewords
    return ErrorRates(
        decoder,
        ebn0_db,
        -10 * math.log10(scheme.noise_power(ebn0_db)),
        total,
        counts.codeword_errors,
        counts.bit_errors,
        counts.undetected_errors,
        counts.bit_errors / (total * scheme.code.k),
        *counts.ber_interval(scheme.code.k),
        counts.codeword_errors / total,
        *counts.fer_interval(),
        counts.total_ldpc_iterations / total,
        counts.total_demapper_passes / total,
        **vars(conditions),
    )


def parse_results(text: str) -> Table:
    """The table as the present version has it, with built-in names in their own spelling."""
    table = parse_table(text)
    for row in table.rows:
        version = row.count("format_version") if "format_version" in row.cells else None
        if version is not None and version > VERSION:
            raise row.error("format_version", "is newer than this gr-dbicm: upgrade it")
        if version == 1:
            row.cells.update(AWGN_CELLS | row.cells)
        if version in (1, 2):
            row.cells.update(_BEFORE_VERSION_3 | row.cells)
        for column in _SPELLERS.keys() & row.cells.keys():
            row.cells[column] = _SPELLERS[column](row.cells[column])
    return table


class ResultsFile:
    def __init__(self, path: FilePath, conditions: Conditions, digests: Mapping[str, str]):
        """`digests` has, for each of this run's decoders, that of the user's functions in it."""
        self._path, self._conditions = path, conditions
        self._is_stream = is_stream(path)
        self._unwritten = ""
        self._digests = dict(digests)

    def load(self) -> Tallies:
        place = expand(self._path)
        if self._is_stream or not place.exists() or place.stat().st_size == 0:
            return {}
        tallies: Tallies = {}
        with blaming(self._path):
            try:
                for row in parse_results(read_text(self._path, RESULTS_LIMIT)).rows:
                    key = respelt(row.name("decoder"), DECODERS), round(row.number("ebn0_db"), 6)
                    if key in tallies:
                        raise row.error("ebn0_db", f"appears twice for {key[0]}")
                    tallies[key] = self._tally(row)
                    self._check_digest(key[0], row)
            except ValueError as error:
                raise ValueError(f"{error}. The file is left as it is: name another") from None
        return tallies

    def _tally(self, row: Row) -> Tally:
        for column, value in self._conditions.cells().items():
            if column == "code":  # a matrix may be renamed, and the fingerprint covers it
                continue
            found = (
                row.count(column)
                if row.text(column)[:1].isdigit() and isinstance(value, int)
                else row.name(column)
            )
            if found != value:
                raise row.error(column, f"differs from this run's {str(value)!r}")
        for column in row.cells.keys() - self._columns() - {""}:
            raise ValueError(f"resuming would lose the added column {column!r}")
        counts = Counts(**{field.name: row.count(field.name) for field in fields(Counts)})
        if not 0 <= counts.codeword_errors <= min(counts.codewords, counts.burst_codeword_squares):
            raise row.error("codeword_errors", "does not fit the other counts")
        return Tally(counts, *map(row.count, _TALLY_COLUMNS))

    def _check_digest(self, decoder: str, row: Row) -> None:
        stored = row.name("function_digest")
        if stored and self._digests.setdefault(decoder, stored) != stored:
            names = filter(is_function_name, (decoder, self._conditions.channel))
            raise row.error(
                "function_digest",
                f"shows that {' or '.join(names)} has changed since. If it still gives the same "
                "results, empty that column to resume",
            )

    def set_aside_outdated(self, tallies: Tallies, unfinished: Iterable[tuple[str, float]]) -> None:
        """Of the points that an earlier decoder counted, the unfinished ones start again."""
        outdated = {
            (name, level)
            for (name, level), tally in tallies.items()
            if tally.decoder_revision < REVISION and self._counts_differently(name)
        }
        again = outdated.intersection(unfinished)
        for name, level in again:
            tallies[name + SET_ASIDE, level] = tallies[name, level]
            tallies[name, level] = Tally()
        fates = {
            f"{len(again)} that need more codewords start again, and their old rows stay, with"
            f"{SET_ASIDE} after the decoder's name": again,
            f"{len(outdated - again)} stay as they are: delete their rows to run them again": (
                outdated - again
            ),
        }
        if outdated:
            warnings.warn(
                f"{self._path} holds points of gr-dbicm 0.2.0 or earlier, whose decoder gave too "
                "many errors with a short window, few iterations or a short code (see "
                f"docs/upgrading.md). {'. '.join(fate for fate in fates if fates[fate])}",
                stacklevel=3,
            )

    def _counts_differently(self, decoder: str) -> bool:
        settings = self._conditions.settings
        if decoder not in DECODERS or settings["engine"] == "reference":
            return decoder in DECODERS
        return DECODERS[decoder].revisits and not settings["ldpc_iterations"]

    def _columns(self) -> dict[str, None]:
        measured = [field.name for kind in (ErrorRates, Counts) for field in fields(kind)]
        versions = ["dbicm_version", "format_version"]
        return dict.fromkeys(
            [*measured, *_TALLY_COLUMNS, *self._conditions.cells(), "function_digest", *versions]
        )

    def save(self, points: list[ErrorRates], tallies: Tallies) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(self._columns()), lineterminator="\n")
        writer.writeheader()
        shared = self._conditions.text_cells()
        for point in points:
            tally = tallies[point.decoder, point.ebn0_db]
            row = asdict(point) | asdict(tally.counts) | shared
            row |= {column: getattr(tally, column) for column in _TALLY_COLUMNS}
            row |= {
                "decoder": text_cell(point.decoder),
                "function_digest": text_cell(self._digests.get(point.decoder, "")),
                "dbicm_version": __version__,
                "format_version": VERSION,
            }
            writer.writerow({k: f"{v:.9g}" if isinstance(v, float) else v for k, v in row.items()})
        self._unwritten = text.getvalue()
        if not self._is_stream:
            self.close()

    def close(self) -> None:
        """A pipe cannot be written over, so it gets only the last table."""
        if text := self._unwritten:
            self._unwritten = ""
            write_text(self._path, text)
