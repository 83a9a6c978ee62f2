# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in decoders: whose beliefs each takes as priors, and in which order it visits.

The reference engine and the design tools read this table, and the build copies it into the C++.
So this file imports only from the standard library.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

Schedule = Callable[[Any], object]  # it takes an engines.window.Window


def once(window: Any) -> None:
    """The newest codeword gets one visit, and never another."""
    if window[-1].demap():
        window[-1].decode()


def back_and_forth(window: Any) -> None:
    """Algorithm 1 of the paper: a forward recursion over the window, and then a backward one."""
    for _ in range(window.iterations):
        for codeword in [*window, *reversed(window)]:
            if codeword.demap():
                codeword.decode()
        if window[0].ok:
            break


def flooding(window: Any) -> None:
    """Iterative demapping: every codeword is demapped, and then every one is decoded."""
    for _ in range(window.iterations):
        for codeword in [codeword for codeword in window if codeword.demap(own_priors=True)]:
            codeword.decode()
        if window[0].ok:
            break


class Decoder(NamedTuple):
    schedule: Schedule
    hears_earlier: bool = False  # codewords, and the known zeros at the ends of a frame
    hears_later: bool = False
    hears_itself: bool = False
    is_told_the_truth: bool = False  # its priors are the bits that were sent

    @property
    def revisits(self) -> bool:
        return self.schedule is not once

    def hears(self, distance: Any) -> Any:
        """Whether it takes priors from the codeword so many slots later. It also takes arrays."""
        return (
            (distance < 0) & self.hears_earlier
            | (distance > 0) & self.hears_later
            | (distance == 0) & self.hears_itself
        )


DECODERS = {
    "bicm": Decoder(once),
    "conventional": Decoder(once, hears_earlier=True),
    "windowed": Decoder(back_and_forth, hears_earlier=True, hears_later=True),
    "id": Decoder(flooding, hears_earlier=True, hears_later=True, hears_itself=True),
    "genie": Decoder(once, hears_earlier=True, hears_later=True, is_told_the_truth=True),
}
