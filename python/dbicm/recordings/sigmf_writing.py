# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes SigMF, as a pair of files or an archive. docs/dbicm.sigmf-ext.md has our keys."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any, BinaryIO

from .. import __version__
from ..scheme import Scheme, scheme_text
from ..storage.files import write_text
from ..storage.paths import STANDARD, expand, is_stream, open_output
from . import archives
from .archives import ARCHIVE, DATA, META
from .captures import Captures
from .sample_formats import SampleFormat
from .sigmf import ARCHIVE_ENDINGS, EXTENSION, stem_of


def written_paths(path: str) -> list[str]:
    if path.endswith(ARCHIVE_ENDINGS[1:]):
        raise ValueError(f"{path}: a compressed archive is only read. End the name in {ARCHIVE}")
    is_archive = path == STANDARD or path.endswith(ARCHIVE)
    return [path] if is_archive else [stem_of(path) + META, stem_of(path) + DATA]


def description(
    scheme: Scheme | None,
    link_version: int,
    sample_format: SampleFormat,
    sample_rate: float | None,
    samples_per_symbol: float,
    channels: int,
) -> dict[str, Any]:
    """The object `global`."""
    ratio = float(samples_per_symbol)
    return {
        "core:datatype": sample_format.name,
        "core:version": "1.0.0",
        **({"core:sample_rate": sample_rate} if sample_rate else {}),
        **({"core:num_channels": channels} if channels > 1 else {}),
        "core:recorder": f"gr-dbicm {__version__}",
        "core:extensions": [EXTENSION],
        "dbicm:link_version": link_version,
        "dbicm:samples_per_symbol": int(ratio) if ratio.is_integer() else ratio,
        **({"dbicm:scheme": json.loads(scheme_text(scheme))} if scheme else {}),
    }


@contextmanager
def writing(
    path: str, sample_bytes: int, described: dict[str, Any], captures: Captures
) -> Iterator[BinaryIO]:
    """Gives the file for the samples. The captures are asked for again at the end."""

    def metadata(size: int) -> str:
        entries = [
            {f"core:{key}": value for key, value in asdict(capture).items() if value is not None}
            for capture in captures()
            if capture.sample_start < max(size // sample_bytes, 1)
        ]
        return json.dumps({"global": described, "captures": entries, "annotations": []}) + "\n"

    paths = written_paths(path)
    if len(paths) == 1:
        with archives.writing(path, sample_bytes, metadata) as file:
            yield file
        return

    def update() -> None:
        if not is_stream(paths[0]):
            size = 2**63 if is_stream(paths[1]) else expand(paths[1]).stat().st_size
            write_text(paths[0], metadata(size))

    with open_output(paths[1]) as file:
        write_text(paths[0], metadata(0))  # so that not even SIGKILL leaves bare samples
        try:
            yield file
        except BaseException:
            with suppress(OSError):  # the first error is the one to tell
                update()
            raise
        update()
