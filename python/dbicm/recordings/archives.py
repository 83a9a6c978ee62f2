# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives: tar files, which are read in place and never unpacked."""

import lzma
import os
import posixpath
import shutil
import tarfile
import tempfile
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO

from .. import stopping
from ..storage.files import Draft
from ..storage.paths import STANDARD, expand, is_stream, naming, open_input

ARCHIVE, META, DATA = ".sigmf", ".sigmf-meta", ".sigmf-data"
_DISK_BLOCK = 2**16  # a disk gives room back only in whole blocks, and few have larger ones


class Archive:
    def __init__(self, path: str):
        file: Any = open_input(path)
        if not file.seekable():  # the metadata may come after the samples
            pipe, file = file, tempfile.TemporaryFile()  # noqa: SIM115
            with pipe:
                shutil.copyfileobj(pipe, file)
            file.seek(0)
        try:
            self._tar = tarfile.open(fileobj=file)  # noqa: SIM115
            members = self._tar.getmembers()
            has_more = self._has_unlisted_data()
        except (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError):
            raise ValueError("this is no SigMF archive (a tar file), or it is cut short") from None
        self._members = {member.name: member for member in members if member.isfile()}
        self.notes = [
            f"{path} holds data that its tar headers do not list, and that is not read."
        ] * has_more

    def _has_unlisted_data(self) -> bool:
        """`tarfile` takes a damaged header for the end. A gzip file's checksum is there too."""
        file: Any = self._tar.fileobj
        file.seek(self._tar.offset)
        return any(data.strip(b"\0") for data in iter(lambda: file.read(2**20), b""))

    def metadata_member(self, name: str) -> str:
        """That of the named recording, or with no name of the only one."""
        recordings = {
            posixpath.basename(member).removesuffix(META): member
            for member in self._members
            if member.endswith(META) and not posixpath.basename(member).startswith("._")  # macOS
        }
        if not recordings:
            raise ValueError(f"the archive holds no {META} file")
        if not name and len(recordings) == 1:
            return next(iter(recordings.values()))
        if name not in recordings:
            names = ", ".join(f"/{name}" for name in recordings)
            raise ValueError(f"choose a recording of this archive: end its path in one of {names}")
        return recordings[name]

    def open(self, names: list[str]) -> tuple[BinaryIO, int]:
        """Returns the first of these members that exists, and its size."""
        for name in names:
            if member := self._members.get(name):
                file: Any = self._tar.extractfile(member)
                return file, member.size
        raise ValueError(f"the archive lacks {names[0]}")


@contextmanager
def writing(
    path: str, sample_bytes: int, metadata_text: Callable[[int], str]
) -> Iterator[BinaryIO]:
    """Gives the file for the samples, which go straight to their place in the archive.

    `metadata_text` is given their size in bytes at the end.
    They are kept however it ends, but only a recording that is finished replaces an older one.
    """
    name = (path != STANDARD and expand(path).name.removesuffix(ARCHIVE)) or "recording"
    stem = f"{name}/{name}"
    with ExitStack() as stack:
        with stopping.postponed(), naming(path):
            draft = stack.enter_context(Draft(path))
            draft.file.write(_header(stem + DATA, 0))
            draft.file.flush()

        def keep(finished: bool) -> None:
            with naming(path):
                size = _complete(draft.file.fileno(), stem, sample_bytes, metadata_text)
            if (finished and size) or is_stream(path):
                draft.publish()
            elif size and (place := draft.publish_as_partial()) not in (None, expand(path)):
                warnings.warn(f"the unfinished recording is in {place}", stacklevel=1)

        try:
            yield draft.file
        except BaseException:
            with stopping.polled(), suppress(OSError):  # the first error is the one to tell
                keep(finished=False)
            raise
        with stopping.postponed():
            keep(finished=True)


def _complete(
    descriptor: int, stem: str, sample_bytes: int, metadata_text: Callable[[int], str]
) -> int:
    """Adds the metadata, and returns the size of the samples. A full disk costs their last ones."""
    start = len(_header(stem + DATA, 0))

    def ending(size: int) -> bytes:
        metadata = metadata_text(size).encode()
        member = _header(stem + META, len(metadata)) + metadata + _filler(len(metadata))
        return _filler(size) + member + bytes(2 * tarfile.BLOCKSIZE)

    def end_after(size: int) -> int:
        size -= size % sample_bytes
        os.ftruncate(descriptor, start + size)
        os.pwrite(descriptor, _header(stem + DATA, size), 0)
        os.lseek(descriptor, 0, os.SEEK_END)
        with open(descriptor, "wb", closefd=False) as file:
            file.write(ending(size))
        return size

    written = os.fstat(descriptor).st_size - start
    try:
        return end_after(written)
    except OSError:
        if (shorter := written - len(ending(written)) - _DISK_BLOCK) <= 0:
            raise
        return end_after(shorter)


def _filler(size: int) -> bytes:
    return bytes(-size % tarfile.BLOCKSIZE)


def _header(name: str, size: int) -> bytes:
    member = tarfile.TarInfo(name)
    member.size, member.mtime = size, int(time.time())
    member.pax_headers = {"size": f"{size:020}"}  # so its length does not depend on the size
    return member.tobuf(tarfile.PAX_FORMAT)
