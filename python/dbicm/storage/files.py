# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads text however an editor saved it, and writes files whole or not at all."""

import codecs
import fcntl
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import BinaryIO

from .. import stopping
from ..arguments import choices
from .limits import Limit, limited, pieces_of
from .paths import STANDARD, expand, is_stream, naming, open_input, open_output, real_place
from .paths import FilePath as FilePath

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_LETTERS = [chr(code) for code in range(9)]
# What a spreadsheet writes for a formula that failed, or for a number that is too wide.
_FAILED_CELL = re.compile(
    r"""\#([¡¿]?[A-ZÀ-Ý][A-ZÀ-Ý/0]{1,11}[!?] | N/[AD] | NV) (?= \s*$ | \s*[,;\t|"] | \s+[-+\d\#])
    | \#{3,} (?= "?[,;\t]"?[-+\d\#])""",
    re.VERBOSE,
)


def read_text(path: FilePath, limit: Limit | None = None) -> str:
    """Returns the text with plain newlines. Use it inside `blaming(path)`."""
    with open_input(path) as file:
        return text_of(file, limit)


def text_of(file: BinaryIO, limit: Limit | None = None) -> str:
    with limited(file, limit) as content:
        text = "".join(text_pieces(content))
    return limit.checked_lines(text) if limit else text


def text_pieces(file: BinaryIO) -> Iterator[str]:
    """The text of a file from `limited`, in pieces of bounded size that may end in mid-line."""
    encoding, has_content = _encoding(file), False
    # Numbers read alike in every code page.
    decoder = codecs.getincrementaldecoder(encoding)(
        "replace" if encoding == "cp1252" else "strict"
    )
    held = ""  # what only the next piece can tell the meaning of
    for data in chain(pieces_of(file), [b""]):
        try:
            text = held + decoder.decode(data, final=not data).replace("\ufeff", "")
        except UnicodeError:
            raise ValueError(f"the file is cut short, or is not the {encoding} it seems") from None
        if any(map(text.__contains__, _BINARY_LETTERS)):
            raise ValueError("this is not a text file: save it as plain text or CSV")
        body = text.rstrip("\r\x1a" if data else "\x1a")
        held = "".join(dict.fromkeys(text[len(body) :]))
        has_content = has_content or bool(body.strip())
        body = body.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
        body = body.replace("\r\r\n", "\n").replace("\r\n", "\n")
        yield re.sub(r"\r+\n?", "\n", body) if "\r" in body else body
    if not has_content:
        raise ValueError("the file is empty")


def line_blocks(pieces: Iterable[str]) -> Iterator[str]:
    """Cuts them anew, so that each ends with a line."""
    begun: list[str] = []
    for piece in pieces:
        lines, end, rest = piece.rpartition("\n")
        if end:
            yield "".join([*begun, lines, end])
            begun.clear()
        begun.append(rest)
    yield "".join(begun)


def split_comment(content: str, line: int) -> tuple[str, str]:
    """What stands before and after a line's `#`, unless that begins a cell such as #DIV/0!."""
    data, _, comment = content.partition("#")
    if failed := _FAILED_CELL.match(content, len(data)):
        raise ValueError(
            f"line {line}: the cell {failed[0]} is a spreadsheet's error, not a number"
        )
    return data, comment


def _encoding(file: BinaryIO) -> str:
    file.seek(0)
    head = file.read(4)
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    if head[:2].count(0) == 1:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        for _ in codecs.iterdecode(pieces_of(file), "utf-8"):
            pass
    except UnicodeError:
        return "cp1252"
    return "utf-8"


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
    if source != STANDARD and not expand(source).exists():
        text = os.fspath(source)
        hint = "" if Path(text).suffix else f": {choices(text, names)}"
        raise UnknownNameError(f"{text!r} is no built-in {kind}, and no such file exists{hint}")


def write_text(path: FilePath, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: FilePath, data: bytes) -> None:
    """A kill leaves either the old file or the new one."""
    with stopping.postponed(), Draft(path) as draft, naming(path):
        draft.file.write(data)
        draft.publish()


class Draft:
    """The next content of a path, which is not touched until `publish`."""

    def __init__(self, path: FilePath):
        self.path = path
        self._target = real_place(path)
        self._beside: Path | None = None
        self.file: BinaryIO
        # A pipe, a device, or a file in a locked folder cannot be replaced, only written.
        locked_in = self._target.exists() and not os.access(self._target.parent, os.W_OK)
        if is_stream(path) or locked_in:
            self.file = tempfile.TemporaryFile()  # noqa: SIM115
        else:
            self._beside = self._target.with_name(f".dbicm-{secrets.token_hex(6)}.partial")
            with naming(path):
                self.file = self._beside.open("x+b")

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, *_: object) -> None:
        self.discard()

    def publish(self) -> None:
        with naming(self.path):
            self.file.flush()
            if self._beside:
                replace(self._beside, self._target)
                return
            self.file.seek(0)
            with open_output(self.path) as output:
                shutil.copyfileobj(self.file, output)

    def publish_as_partial(self) -> Path | None:
        """Keeps it where it replaces nothing. Returns where, or None if there is no such place."""
        if not self._beside:
            return None
        place = vacant_place(self.path)
        with naming(place):
            self.file.flush()
            self._beside.rename(real_place(place))
        return place

    def discard(self) -> None:
        with suppress(OSError):  # what a full disk did not take is of no use now
            self.file.close()
        if self._beside:
            self._beside.unlink(missing_ok=True)


def replace(new: Path, old: Path) -> None:
    """A private file stays private."""
    if old.is_file():
        shutil.copymode(old, new)
    new.replace(old)


def vacant_place(path: FilePath) -> Path:
    """The path if no file is there, and else NAME.partial, NAME.partial-2 and so on."""
    place = expand(path)
    if not place.exists():
        return place
    names = (f"{_short_name(place)}.partial{f'-{n}' if n > 1 else ''}" for n in count(1))
    return next(p for p in map(place.with_name, names) if not os.path.lexists(p))


def _short_name(place: Path) -> str:
    """It leaves room for an ending, since a name may have 255 bytes."""
    return os.fsdecode(os.fsencode(place.name)[:230])


@contextmanager
def exclusive(path: FilePath) -> Iterator[None]:
    """Keeps two programs from writing one file. The system frees the lock when its owner dies."""
    if is_stream(path):
        yield
        return
    target = real_place(path)
    lock = target.with_name(f".{_short_name(target)}.lock")
    with ExitStack() as stack:
        with stopping.postponed(), naming(path):
            file = stack.enter_context(lock.open("ab"))
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"{os.fspath(path)}: another run is writing this file") from None
            stack.callback(lock.unlink, missing_ok=True)
        yield
