# SPDX-License-Identifier: GPL-3.0-or-later
"""The window as a decoder that is written in Python sees it, over either engine."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Protocol

import numpy as np

from ..arguments import Array, flag, show, whole_number
from ..codes import Code
from ..scheme.decoders import Schedule
from ..scheme.settings import MAX_LDPC_ITERATIONS
from ..user_functions import blaming_function

CERTAIN = 60.0  # the LLR of a known bit: exp(-60) is lost in any sum, yet it can be subtracted


class Backend(Protocol):
    """An engine's window, with the oldest codeword at position 0. `Codeword` explains each call."""

    def passed(self, position: int) -> bool: ...
    def demap(self, position: int, own_priors: bool) -> bool: ...
    def decode(self, position: int, limit: int) -> bool: ...
    def llrs(self, position: int) -> Array: ...
    def extrinsic_llrs(self, position: int) -> Array: ...
    def assign_llrs(self, position: int, llrs: Array) -> None: ...
    def assign_extrinsic_llrs(
        self, position: int, llrs: Array, bits: Array, passes: bool
    ) -> None: ...


class Codeword:
    """A codeword in the window. Once it has passed it is final, and nothing changes it.

    An LLR is ln P(0)/P(1). An array of them has one for each of the code's n bits, the punctured
    ones too. It may be assigned, or changed in place before the window is next used.

    Attributes:
        index: Its number in the stream, from 0.
    """

    def __init__(self, visitor: "Visitor", index: int):
        self._visitor, self.index = visitor, index

    @property
    def ok(self) -> bool:
        """Whether it satisfies its parity checks."""
        backend, position = self._visitor.find(self)
        return backend.passed(position)

    def demap(self, own_priors: bool = False) -> bool:
        """Computes `llrs` anew, with the other codewords' extrinsic LLRs as priors.

        It does nothing and returns False if the codeword has passed or has no new priors, or if a
        block's budget is spent.

        Args:
            own_priors: Whether its own extrinsic LLRs are priors too, as in the decoder "id".
        """
        backend, position = self._visitor.find(self)
        return backend.demap(position, own_priors is not False and flag("own_priors", own_priors))

    def decode(self, iterations: int | None = None) -> bool:
        """Runs the LDPC decoder on `llrs`, from the check messages of the last call. Returns `ok`.

        Args:
            iterations: At most. The default is the receiver's `ldpc_iterations`.
        """
        if iterations is not None:
            iterations = whole_number("iterations", iterations, 1, MAX_LDPC_ITERATIONS)
        backend, position = self._visitor.find(self)
        return backend.decode(position, iterations or 0)

    @property
    def llrs(self) -> Array:
        """The demapper's output, which is the decoder's input. Zeros before the first `demap`."""
        backend, position = self._visitor.find(self)
        return self._visitor.lend(backend.llrs(position), partial(setattr, self, "llrs"))

    @llrs.setter
    def llrs(self, values: Any) -> None:
        backend, position = self._visitor.find(self, assigned=values)
        backend.assign_llrs(position, self._checked("llrs", values))

    @property
    def extrinsic_llrs(self) -> Array:
        """The decoder's output less its input, which the neighbours take as priors.

        When they are assigned, the codeword passes if the signs of `llrs + extrinsic_llrs` satisfy
        the checks. Those signs are also its decisions if `decode` has never run.
        """
        backend, position = self._visitor.find(self)
        llrs = backend.extrinsic_llrs(position)
        return self._visitor.lend(llrs, partial(setattr, self, "extrinsic_llrs"))

    @extrinsic_llrs.setter
    def extrinsic_llrs(self, values: Any) -> None:
        backend, position = self._visitor.find(self, assigned=values)
        llrs = self._checked("extrinsic_llrs", values)
        posterior = backend.llrs(position) + llrs
        bits = (posterior < 0).view(np.uint8)
        # A bit that is undecided fails its checks: an erased codeword must not pass as zeros.
        passes = bool(posterior.all()) and not (self._visitor.parity_check @ bits & 1).any()
        backend.assign_extrinsic_llrs(position, llrs, bits, passes)

    def _checked(self, name: str, values: Any) -> Array:
        llrs, n = np.asarray(values), self._visitor.parity_check.shape[1]
        if llrs.dtype.kind not in "if" or llrs.shape != (n,):
            raise ValueError(
                f"the {name} of codeword {self.index} are given as {show(values)} with the shape "
                f"{llrs.shape}, and must be {n} signed real numbers: one for each bit"
            )
        if np.isnan(llrs).any():
            raise ValueError(
                f"the {name} of codeword {self.index} are given with NaN for bit "
                f"{np.isnan(llrs).argmax()}: 0 says that nothing is known"
            )
        return np.asarray(llrs.clip(-CERTAIN, CERTAIN), np.float32)

    def __repr__(self) -> str:
        return f"<Codeword {self.index}>"


class Window(tuple[Codeword, ...]):
    """The whole codewords of the last W slots, the oldest first.

    Attributes:
        iterations: The receiver's setting of that name, for the decoder to use as it likes.
    """

    iterations: int

    def __new__(cls, codewords: Iterable[Codeword], iterations: int) -> "Window":
        window = super().__new__(cls, codewords)
        window.iterations = iterations
        return window


class Visitor:
    """Runs a schedule on an engine's window, for one stream at a time."""

    def __init__(self, schedule: Schedule, code: Code, iterations: int):
        self.parity_check = code.parity_check.astype(np.uint8)  # sums may wrap: only parity counts
        self.iterations = iterations
        self._schedule = schedule
        self._backend: Backend | None = None
        self._codewords: dict[int, Codeword] = {}  # by index
        self._first = 0
        self._loans: list[tuple[Array, Array, Callable[[Array], None]]] = []

    def __call__(self, backend: Backend, first: int, count: int) -> None:
        known = self._codewords if first >= self._first else {}
        self._codewords = {
            i: known.get(i) or Codeword(self, i) for i in range(first, first + count)
        }
        self._backend, self._first = backend, first
        try:
            with blaming_function("decoder", self._schedule):
                self._schedule(Window(self._codewords.values(), self.iterations))
                self._take_back_loans()
        finally:
            self._backend, self._loans = None, []

    def find(self, codeword: Codeword, assigned: object = None) -> tuple[Backend, int]:
        if self._backend is None or self._codewords.get(codeword.index) is not codeword:
            raise ValueError(
                f"codeword {codeword.index} is used outside a call of the decoder, or has left the "
                "window: keep its LLRs instead"
            )
        if self._loans:
            self._take_back_loans(assigned)
        return self._backend, codeword.index - self._first

    def lend(self, llrs: Array, assign: Callable[[Array], None]) -> Array:
        """The array is a copy, so a change in place would otherwise be lost in silence."""
        self._loans.append((llrs, llrs.copy(), assign))
        return llrs

    def _take_back_loans(self, assigned: object = None) -> None:
        loans, self._loans = self._loans, []
        for llrs, original, assign in loans:
            if llrs is not assigned and not np.array_equal(llrs, original):
                assign(llrs)
