# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads text however an editor saved it, and writes files whole or not at all."""

import codecs
import fcntl
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from .checks import choices

FilePath = str | os.PathLike[str]

MAX_TEXT_BYTES = 256 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: FilePath) -> str:
    """Returns the text with plain newlines. Use it inside `blaming(path)`."""
    with open(path, "rb") as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_TEXT_BYTES >> 20} MiB")
    text = _decode(data).replace("\ufeff", "").rstrip("\x1a")
    if re.search(r"[\x00-\x08]", text):
        raise ValueError("this is not a text file: save it as plain text or CSV")
    if not text.strip():
        raise ValueError("the file is empty")
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"\r+\n?", "\n", text)


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"the file is cut short, or is not the {encoding} it seems") from None
        return data.decode("cp1252", errors="replace")  # numbers read alike in every code page


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Puts the file's name in front of any complaint about its content."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


class UnknownNameError(FileNotFoundError, ValueError):
    """A string that may have been meant as a built-in name or as a path, and is neither."""


def require_file(kind: str, source: FilePath, names: Collection[str]) -> None:
    if not os.path.exists(source):
        text = os.fspath(source)
        hint = "" if Path(text).suffix else f": {choices(text, names)}"
        raise UnknownNameError(f"{text!r} is no built-in {kind}, and no such file exists{hint}")


def write_text(path: FilePath, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: FilePath, data: bytes) -> None:
    """A kill leaves either the old file or the new one."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"{os.fspath(path)}: this is not a regular file")
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if partial.exists():
            partial.unlink()


@contextmanager
def exclusive(path: FilePath) -> Iterator[None]:
    """Keeps two programs from writing one file. The system frees the lock when its owner dies."""
    target = Path(path).resolve()
    lock = target.with_name(f".{target.name}.lock")
    try:
        descriptor = os.open(lock, os.O_CREAT | os.O_WRONLY, 0o666)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    with os.fdopen(descriptor, "w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"{os.fspath(path)}: another run is writing this file") from None
        try:
            yield
        finally:
            lock.unlink(missing_ok=True)
