# SPDX-License-Identifier: GPL-3.0-or-later
"""All that the commands print: lines, tables and progress.

Names come from users' files, and could hold a terminal's commands. So each argument is one line,
and every control character in it is spelt out.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

Show = Callable[[Sequence[str], float | None], None]  # takes lines, and the share of work done


def _escaped(lines: Sequence[str]) -> list[str]:
    from ..arguments import printable  # it loads NumPy, which help does not need

    return list(map(printable, lines))


def say(*lines: str) -> None:
    sys.stdout.write("".join(f"{line}\n" for line in _escaped(lines)))
    sys.stdout.flush()


def notify(*lines: str) -> None:
    """They stay, above any live status. If they cannot be written, the work goes on."""
    with suppress(OSError):
        sys.stderr.write("".join(f"{line}\n" for line in _escaped(lines)))
        sys.stderr.flush()


def error_text(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def format_table(rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Plain lines, so that no cell is ever cut or wrapped. The first row is the header."""
    rows = list(map(_escaped, rows))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


@contextmanager
def waiting(text: str) -> Iterator[None]:
    with live_status() as show:
        show([text], None)
        yield


@contextmanager
def live_status(alarm: str | None = None) -> Iterator[Show]:
    """It shows on a terminal only.

    A first line that starts with `alarm` is red.
    """
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress import Progress
    from rich.text import Text

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda lines, share: None
        return
    bar = Progress(console=console)
    task = bar.add_task("", total=1)
    with Live(console=console, transient=True) as live:

        def show(lines: Sequence[str], share: float | None) -> None:
            lines = _escaped(lines)
            room = max(console.height - 3, 2)
            body = Text("\n".join(lines[:1] + lines[1:][1 - room :]), no_wrap=True)
            if alarm and lines[0].startswith(alarm):
                body.stylize("bold white on red", 0, len(lines[0]))
            bar.update(task, completed=share)
            live.update(body if share is None else Group(body, bar))

        yield show
