# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives: tar files, which are read in place and never unpacked."""

import lzma
import posixpath
import shutil
import tarfile
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from ..storage.files import Draft
from ..storage.paths import STANDARD, expand, naming, open_input

ARCHIVE, META, DATA = ".sigmf", ".sigmf-meta", ".sigmf-data"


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
        except (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError):
            raise ValueError("this is no SigMF archive (a tar file), or it is cut short") from None
        self._members = {member.name: member for member in members if member.isfile()}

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
def writing(path: str, metadata_text: str) -> Iterator[BinaryIO]:
    """Gives the file for the samples, which go straight to their place in the archive."""
    name = (path != STANDARD and expand(path).name.removesuffix(ARCHIVE)) or "recording"
    metadata = metadata_text.encode()
    with Draft(path) as draft, naming(path):
        file = draft.file
        file.write(_header(f"{name}/{name}{META}", len(metadata)))
        file.write(metadata + bytes(-len(metadata) % tarfile.BLOCKSIZE))
        header_place = file.tell()
        file.write(_header(f"{name}/{name}{DATA}", 0))
        file.flush()
        start = file.tell()
        yield file
        size = file.seek(0, 2) - start
        file.write(bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
        file.seek(header_place)
        file.write(_header(f"{name}/{name}{DATA}", size))
        draft.publish()


def _header(name: str, size: int) -> bytes:
    member = tarfile.TarInfo(name)
    member.size, member.mtime = size, int(time.time())
    member.pax_headers = {"size": f"{size:020}"}  # so its length does not depend on the size
    return member.tobuf(tarfile.PAX_FORMAT)
