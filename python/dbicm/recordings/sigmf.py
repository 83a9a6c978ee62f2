# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF, as a pair of files or an archive. docs/dbicm.sigmf-ext.md has our keys.

The metadata is plain JSON, so it is handled here: Debian 12 does not package `sigmf`.
"""

import json
import math
import os
import posixpath
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, BinaryIO

from ..arguments import real_number, show, whole_number
from ..link.waveform import LINK_VERSION, PATTERN_VERSION
from ..numerics.pulse import check_samples_per_symbol
from ..scheme import Scheme
from ..scheme import file as scheme_file
from ..storage.files import blaming, read_text, text_of
from ..storage.paths import STANDARD, expand, naming, open_unbuffered
from . import archives
from .archives import ARCHIVE, DATA, META
from .captures import Capture
from .recording import Recording, bytes_left, torn_end
from .sample_formats import format_from_sigmf

EXTENSION = {"name": "dbicm", "version": "1.1.0", "optional": True}
LINK_VERSIONS = [LINK_VERSION, PATTERN_VERSION]
ARCHIVE_ENDINGS = (ARCHIVE, f"{ARCHIVE}.gz", f"{ARCHIVE}.xz")

# Given the names that the dataset may have: its paths, its open file and its size.
Dataset = Callable[[list[str]], tuple[list[str], BinaryIO, float]]


def stem_of(path: str) -> str:
    return path.removesuffix(META).removesuffix(DATA).removesuffix(ARCHIVE)


def read_sigmf(path: str) -> Recording:
    """`path` is an archive, ARCHIVE/NAME, either file of a pair, or the stem of any of them."""
    stem = stem_of(path)
    if path == STANDARD or (path.endswith(ARCHIVE_ENDINGS) and expand(path).exists()):
        return _read_archive(path, "")
    if not expand(stem + META).exists():
        folder, name = os.path.split(stem)
        if folder.endswith(ARCHIVE_ENDINGS) and expand(folder).is_file():
            return _read_archive(folder, name)
        if path.endswith(ARCHIVE_ENDINGS):
            return _read_archive(path, "")
        if expand(path + ARCHIVE).is_file():
            return _read_archive(path + ARCHIVE, "")

    def dataset(names: list[str]) -> tuple[list[str], BinaryIO, float]:
        paths = [os.path.join(os.path.dirname(stem) or ".", name) for name in names]
        found = next((p for p in paths if expand(p).exists()), paths[0]) if names else stem + DATA
        file = open_unbuffered(found)
        return [stem + META, found], file, bytes_left(file)

    with blaming(stem + META):
        return _recording(read_text(stem + META), dataset)


def _read_archive(path: str, name: str) -> Recording:
    with blaming(path):
        with naming(path):
            archive = archives.Archive(path)
        member = archive.metadata_member(name)

        def dataset(names: list[str]) -> tuple[list[str], BinaryIO, float]:
            members = [posixpath.join(posixpath.dirname(member), name) for name in names]
            return [path], *archive.open(members or [member.removesuffix(META) + DATA])

        recording = _recording(text_of(archive.open([member])[0]), dataset)
    return replace(recording, notes=[*archive.notes, *recording.notes])


def _recording(text: str, dataset: Dataset) -> Recording:
    document = scheme_file.parse_json(text)
    description: Any = document.get("global") if isinstance(document, dict) else None
    if not isinstance(description, dict):
        raise ValueError('this is no SigMF metadata: it lacks the object "global"')
    if (version := description.get("dbicm:link_version", 1)) not in LINK_VERSIONS:
        allowed = " or ".join(map(str, LINK_VERSIONS))
        raise ValueError(f"dbicm:link_version is {show(version)}, and only {allowed} can be read")
    _refuse_unknown_extensions(description.get("core:extensions"))
    if description.get("core:metadata_only") is True and "core:dataset" not in description:
        raise ValueError("core:metadata_only says that this comes with no samples")

    def optional(key: str, check: Any) -> Any:
        return check(description[key]) if key in description else None

    sample_format = format_from_sigmf(description.get("core:datatype"))
    known = (
        optional("dbicm:scheme", lambda entry: Scheme(**scheme_file.from_text(json.dumps(entry)))),
        optional("dbicm:samples_per_symbol", check_samples_per_symbol),
        optional("core:sample_rate", lambda rate: real_number("core:sample_rate", rate, 0)),
    )
    channels = whole_number("core:num_channels", description.get("core:num_channels", 1), 1, 2**16)
    frame_bytes, sha512 = channels * sample_format.size, optional("core:sha512", _check_digest)
    entries = document.get("captures") or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError(f"captures is {show(entries)}, and must be a list of objects")
    # Indices count from core:offset, though some writers count from the file's start.
    offset = _count(description, "core:offset")
    origin = offset if all(_count(e, "core:sample_start") >= offset for e in entries) else 0
    paths, file, size = dataset(optional("core:dataset", _dataset_names) or [])
    spans = _spans(entries, origin, _count(description, "core:trailing_bytes"), frame_bytes, size)
    length = sum(length for _, length in spans)
    if length < frame_bytes:
        raise ValueError(f"the recording is empty: {paths[-1]} holds no samples")
    captures = sorted((_capture(e, origin) for e in entries), key=lambda own: own.sample_start)
    notes = torn_end(paths[-1], length, frame_bytes)
    described = max([_annotated_end(document) - offset, *(c.sample_start for c in captures)])
    if described * frame_bytes > length:
        notes.append(
            f"{paths[-1]} is cut short: it holds {length // frame_bytes} samples, "
            f"and its metadata reaches sample {described}."
        )
    return Recording(
        paths, file, sample_format, spans, *known, captures, channels, sha512=sha512, notes=notes
    )


def _refuse_unknown_extensions(listed: object) -> None:
    if isinstance(listed, dict):  # as before SigMF 1.0
        listed = [{"name": name, "optional": use == "optional"} for name, use in listed.items()]
    for entry in listed if isinstance(listed, list) else []:
        is_required = isinstance(entry, dict) and entry.get("optional") in (False, "false")
        if is_required and entry.get("name") != EXTENSION["name"]:
            raise ValueError(
                f"the extension {show(entry.get('name'))} is not optional, and is unknown here, "
                "so the samples might be misread"
            )


def _check_digest(digest: object) -> str | None:
    if digest and not (isinstance(digest, str) and re.fullmatch("[0-9a-fA-F]{128}", digest)):
        raise ValueError(f"core:sha512 is {show(digest)}, and must be 128 hexadecimal digits")
    return str(digest) if digest else None


def _count(entry: dict[str, Any], key: str) -> int:
    return whole_number(key, entry.get(key, 0), 0, 2**63 - 1)


def _capture(entry: dict[str, Any], origin: int) -> Capture:
    """What the samples can be read without may be of any form, and then counts as not given."""
    date, index = entry.get("core:datetime"), entry.get("core:global_index")
    try:
        frequency = real_number("", float(entry["core:frequency"]), 1, 1e15)
    except (KeyError, TypeError, ValueError, OverflowError):
        frequency = None
    return Capture(
        _count(entry, "core:sample_start") - origin,
        frequency,
        date if isinstance(date, str) else None,
        index if isinstance(index, int) else None,
    )


def _annotated_end(document: dict[str, Any]) -> int:
    annotations = document.get("annotations")
    extents = [
        (entry.get("core:sample_start"), entry.get("core:sample_count", 0))
        for entry in (annotations if isinstance(annotations, list) else [])
        if isinstance(entry, dict)
    ]
    return max((a + b for a, b in extents if isinstance(a, int) and isinstance(b, int)), default=0)


def _dataset_names(name: object) -> list[str]:
    """The name as it reads, and as a system of Latin-1 stored it."""
    if not isinstance(name, str) or not name or "/" in name or "\0" in name:
        raise ValueError(f"core:dataset is {show(name)}, and must name a file beside the metadata")
    return [name, os.fsdecode(name.encode("cp1252", errors="ignore"))]


def _spans(
    captures: list[dict[str, Any]], origin: int, trailing: int, sample_bytes: int, size: float
) -> list[tuple[int, float]]:
    headers = sorted(
        (_count(entry, "core:sample_start"), _count(entry, "core:header_bytes"))
        for entry in captures
        if entry.get("core:header_bytes")
    )
    if size == math.inf and (headers or trailing):
        raise ValueError("core:header_bytes and core:trailing_bytes need a file, and not a pipe")
    spans: list[tuple[int, float]] = []
    left = size - trailing
    for (start, header), (end, _) in pairwise([(origin, 0), *headers, (math.inf, 0)]):
        length = min((end - start) * sample_bytes, left - header)
        if length < 0:
            break
        spans.append((int(header), length))
        left -= header + length if length < math.inf else 0
    return spans
