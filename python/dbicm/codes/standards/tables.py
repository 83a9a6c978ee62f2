# SPDX-License-Identifier: GPL-3.0-or-later
"""The standards' tables, which lie beside this file as text."""

from functools import cache
from importlib.resources import files


@cache
def sections(file_name: str) -> dict[str, list[str]]:
    """The lines under each `[name]`."""
    text = (files(__package__) / file_name).read_text()
    parts = (section.split("]\n") for section in text.split("\n[")[1:])
    return {name: [row for row in rows.splitlines() if row[0] != "#"] for name, rows in parts}
