# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings that carry their scheme.

The metadata is plain JSON, so it is written here: Debian 12 does not package `sigmf`.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import __version__, scheme_file
from ..checks import one_of, real_number, show
from ..files import blaming, read_text, write_text
from ..link.waveform import LINK_VERSION, check_samples_per_symbol
from ..scheme import Scheme

SAMPLE_BYTES = {"cf32_le": 8, "ci16_le": 4}
EXTENSION = {"name": "dbicm", "version": "1.0.0", "optional": True}


@dataclass(frozen=True)
class Recording:
    data: Path
    datatype: str = "cf32_le"
    scheme: Scheme | None = None
    samples_per_symbol: int | None = None
    sample_rate: float | None = None


def sigmf_paths(path: str) -> tuple[Path, Path]:
    """Returns the metadata's and the samples' paths, given either or the stem that they share."""
    stem = path
    for ending in (".sigmf-meta", ".sigmf-data", ".sigmf"):
        stem = stem.removesuffix(ending)
    return Path(f"{stem}.sigmf-meta"), Path(f"{stem}.sigmf-data")


def write_metadata(
    path: str,
    scheme: Scheme,
    samples_per_symbol: int,
    sample_rate: float | None,
    frequency: float | None,
) -> None:
    description = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        **({"core:sample_rate": sample_rate} if sample_rate else {}),
        "core:recorder": f"gr-dbicm {__version__}",
        "core:extensions": [EXTENSION],
        "dbicm:link_version": LINK_VERSION,
        "dbicm:samples_per_symbol": samples_per_symbol,
        "dbicm:scheme": json.loads(scheme_file.to_text(scheme._arguments)),
    }
    capture = {"core:sample_start": 0, **({"core:frequency": frequency} if frequency else {})}
    document = {"global": description, "captures": [capture], "annotations": []}
    write_text(sigmf_paths(path)[0], json.dumps(document) + "\n")


def read_metadata(path: str) -> Recording:
    metadata, data = sigmf_paths(path)
    with blaming(metadata):
        document = scheme_file.parse_json(read_text(metadata))
        description: Any = document.get("global") if isinstance(document, dict) else None
        if not isinstance(description, dict):
            raise ValueError('this is no SigMF metadata: it lacks the object "global"')
        for key, plain in (("core:num_channels", 1), ("dbicm:link_version", LINK_VERSION)):
            if description.get(key, plain) != plain:
                raise ValueError(f"{key} is {show(description[key])}, and only {plain} can be read")
        if "core:dataset" in description:
            raise ValueError("core:dataset names a non-conforming dataset: read it as file:PATH")

        def optional(key: str, check: Any) -> Any:
            return check(description[key]) if key in description else None

        return Recording(
            data,
            one_of("core:datatype", description.get("core:datatype"), SAMPLE_BYTES),
            optional(
                "dbicm:scheme", lambda entry: Scheme(**scheme_file.from_text(json.dumps(entry)))
            ),
            optional("dbicm:samples_per_symbol", check_samples_per_symbol),
            optional("core:sample_rate", lambda rate: real_number("core:sample_rate", rate, 0)),
        )
