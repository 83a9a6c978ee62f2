# SPDX-License-Identifier: GPL-3.0-or-later
"""The file of `dbicm rx --diagnostics`. docs/diagnostics.md defines it."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO

from ..arguments import show
from ..storage.files import FilePath, blaming, read_text
from ..storage.paths import expand, is_stream, naming, open_output

FORMAT, VERSION = "gr-dbicm diagnostics", 1

Record = dict[str, Any]


class DiagnosticsFile:
    """A write that fails must not end the reception, so it only goes to `on_failure`."""

    def __init__(
        self,
        path: str,
        samples_per_symbol: float,
        sample_rate: float | None,
        on_failure: Callable[[OSError], None],
    ):
        self._path, self._on_failure = path, on_failure
        self._header: Record = {"format": FORMAT, "version": VERSION}
        self._header |= {"samples_per_symbol": samples_per_symbol, "sample_rate": sample_rate}
        self._file: BinaryIO | None = None

    @contextmanager
    def writing(self) -> Iterator[None]:
        with ExitStack() as stack:
            self._file = stack.enter_context(open_output(self._path))
            self.write(self._header)
            yield
            with suppress(OSError):  # what a failed write has left in the buffer
                stack.close()

    def write(self, record: Record) -> None:
        try:
            if self._file:
                with naming(self._path):
                    self._file.write(f"{json.dumps(_plain(record))}\n".encode())
                    self._file.flush()
        except OSError as error:
            self._file = None
            self._on_failure(error)


def _plain(value: Any) -> Any:
    """A complex number becomes a pair, and what is not finite becomes null, as JSON demands."""
    if isinstance(value, dict):
        return {key: _plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple | complex):
        return list(map(_plain, (value.real, value.imag) if isinstance(value, complex) else value))
    if isinstance(value, float) and not value.is_integer():
        digits = 7 if abs(value) < 1e5 else 15  # a time in samples grows without bound
        return float(f"{value:.{digits}g}") if math.isfinite(value) else None
    return value


def is_diagnostics(path: FilePath) -> bool:
    """A pipe cannot be looked into, and is taken for results."""
    with suppress(OSError):
        if not is_stream(path):
            with expand(path).open("rb") as file:
                return FORMAT.encode() in file.read(400).replace(b"\0", b"")  # UTF-16 too
    return False


def read_diagnostics(path: FilePath) -> tuple[Record, list[Record]]:
    """Returns the header and the records. A last line that a kill has cut short is left out."""
    with blaming(path):
        lines, records = read_text(path).split("\n"), []
        for number, line in enumerate(lines, 1):
            try:
                record = json.loads(line)
            except (ValueError, RecursionError):
                record = None
            if isinstance(record, dict):
                records.append(record | {"line": number})
            elif line.strip() and number < len(lines):
                raise ValueError(f"line {number} is {show(line)}, and must be a JSON object")
        if not records or records[0].get("format") != FORMAT:
            raise ValueError(f"its first line must name the format {FORMAT!r}")
        if (version := records[0].get("version")) != VERSION:
            raise ValueError(f"its version is {show(version)}, and this gr-dbicm reads {VERSION}")
        return records[0], records[1:]
