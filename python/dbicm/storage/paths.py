# SPDX-License-Identifier: GPL-3.0-or-later
"""What a path means: `~` is a home folder, and the string `-` is standard input or output."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import BinaryIO

FilePath = str | os.PathLike[str]

STANDARD = "-"
_output_descriptors = [1]  # the last one leads to the real standard output


def expand(path: FilePath) -> Path:
    """The shell leaves the `~` of `file:~/x` and `--output=~/x` alone."""
    return Path(os.path.expanduser(path))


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


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Makes the system's errors name this path, and not a temporary file or none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None


def open_input(path: FilePath) -> BinaryIO:
    with naming(path):
        return open(0, "rb", closefd=False) if path == STANDARD else expand(path).open("rb")


def open_output(path: FilePath) -> BinaryIO:
    with naming(path):
        if path != STANDARD:
            return expand(path).open("wb")
        sys.stdout.flush()
        return open(_output_descriptors[-1], "wb", closefd=False)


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
