# SPDX-License-Identifier: GPL-3.0-or-later
"""What a path means: `~` is a home folder, and the string `-` is standard input or output."""

import errno
import io
import math
import os
import select
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, BinaryIO

from .. import stopping

FilePath = str | os.PathLike[str]

STANDARD = "-"
POLL_SECONDS = 0.1  # how long Ctrl-C may have to wait
PATIENCE_SECONDS = 1  # with a pipe that takes nothing, once the program is to end
_output_descriptors = [1]  # the last one leads to the real standard output


def expand(path: FilePath) -> Path:
    """The shell leaves the `~` of `file:~/x` and `--output=~/x` alone."""
    return Path(os.path.expanduser(path))


def real_place(path: FilePath) -> Path:
    """Behind all links. `Path.resolve` would meet a loop of them with a RuntimeError."""
    place = Path(os.path.realpath(expand(path)))
    if place.is_symlink():
        raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), os.fspath(path))
    return place


def is_stream(path: FilePath) -> bool:
    """Whether it is a pipe or a device: nothing to replace, and nothing to read back."""
    place = expand(path)
    return path == STANDARD or (place.exists() and not (place.is_file() or place.is_dir()))


def is_standard_output(path: FilePath) -> bool:
    """Such as /dev/stdout, or the file to which the shell has sent it."""
    try:
        found = expand(path).stat()
        is_null = os.path.samestat(found, os.stat(os.devnull))
        return path == STANDARD or (os.path.samestat(found, os.fstat(1)) and not is_null)
    except OSError:
        return path == STANDARD


def refuse_overlap(read: FilePath, written: FilePath) -> None:
    try:
        source = os.stat(0 if read == STANDARD else expand(read))
        target = os.stat(_output_descriptors[-1] if written == STANDARD else expand(written))
    except OSError:
        return
    if os.path.samestat(source, target) and stat.S_ISREG(source.st_mode):
        name = os.fspath(written if read == STANDARD else read)
        raise ValueError(f"{name} is both read and written, which would destroy it")


def share_a_disk(first: FilePath, second: FilePath) -> bool:
    """Of files that need not exist yet."""
    if is_stream(first) or is_stream(second):
        return False
    return len({real_place(path).parent.stat().st_dev for path in (first, second)}) == 1


def free_bytes(place: int | Path) -> float:
    """On the disk of a descriptor or a path. Infinity if its file system does not tell."""
    disk = os.statvfs(place)
    return disk.f_bavail * disk.f_frsize if disk.f_blocks else math.inf


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Makes the system's errors name this path, and not a temporary file or none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None


class _NamedFile(io.FileIO):
    """Its errors name its path. A blocked pipe does not keep the program from ending."""

    def __init__(self, path: FilePath, mode: str, standard: int, opener: Any = None):
        self._path, self._last_taken = path, time.monotonic()
        with naming(path):
            if path == STANDARD:
                super().__init__(standard, mode.replace("a", "w"), closefd=False)
            else:
                super().__init__(expand(path), mode, opener=opener)
            self._may_block = not stat.S_ISREG(os.fstat(self.fileno()).st_mode)

    def read(self, size: int | None = -1) -> bytes:
        with naming(self._path):
            return super().read(-1 if size is None else size)

    def readall(self) -> bytes:
        with naming(self._path):
            return super().readall()

    def readinto(self, buffer: Any) -> Any:
        with naming(self._path):
            return super().readinto(buffer)

    def write(self, data: Any) -> int:
        with naming(self._path):
            if not self._may_block:
                return super().write(data)
            while not select.select([], [self], [], POLL_SECONDS)[1]:
                if stopping.requested() and time.monotonic() > self._last_taken + PATIENCE_SECONDS:
                    raise _unread_pipe()
            self._last_taken = time.monotonic()
            return super().write(memoryview(data)[: select.PIPE_BUF]) or 0  # so much is sure to fit

    def close(self) -> None:
        with naming(self._path):
            super().close()


def _unread_pipe() -> OSError:
    return OSError(errno.ETIMEDOUT, "nothing reads this pipe, so the rest was not written")


def open_input(path: FilePath) -> BinaryIO:
    return io.BufferedReader(_NamedFile(path, "rb", 0))


def open_unbuffered(path: FilePath) -> BinaryIO:
    """For `read_ready`. It does not wait for the writer of a named pipe."""
    return _NamedFile(path, "rb", 0, lambda name, flags: os.open(name, flags | os.O_NONBLOCK))


def read_ready(file: BinaryIO, size: int) -> bytes | None:
    """Returns what there is, None if nothing comes for a moment, and b"" at the end."""
    if isinstance(file, io.FileIO) and not select.select([file], [], [], POLL_SECONDS)[0]:
        return None
    return file.read(size)


def open_output(path: FilePath, append: bool = False, buffered: bool = True) -> BinaryIO:
    if path == STANDARD:
        sys.stdout.flush()
    mode = "ab" if append else "wb"
    file = _NamedFile(path, mode, _output_descriptors[-1], _open_once_read)
    return io.BufferedWriter(file) if buffered else file


def _open_once_read(place: Path, flags: int) -> int:
    """A named pipe opens only when it has a reader."""
    while True:
        try:
            descriptor = os.open(place, flags | os.O_NONBLOCK, 0o666)
        except OSError as error:
            if error.errno != errno.ENXIO or not place.is_fifo():
                raise
            if stopping.requested():
                raise _unread_pipe() from None
            time.sleep(POLL_SECONDS / 5)
        else:
            os.set_blocking(descriptor, True)
            return descriptor


class NamedText:
    """Standard output for `print`, whose errors would name no file."""

    def __init__(self, stream: Any, name: str):
        self._stream, self._name = stream, name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(self._stream, attribute)

    def write(self, text: str) -> int:
        with naming(self._name):
            return int(self._stream.write(text))

    def flush(self) -> None:
        with naming(self._name):
            self._stream.flush()


@contextmanager
def reports_on_standard_error() -> Iterator[None]:
    """Keeps standard output for `-`. GNU Radio and the drivers print there too, from C++."""
    sys.stdout.flush()
    _output_descriptors.append(os.dup(1))
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(_output_descriptors[-1], 1)
        os.close(_output_descriptors.pop())
