# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoders and channels that users write: their checks, their names, and their errors."""

import dis
import hashlib
import inspect
import numbers
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, TracebackType
from typing import Any

import numpy as np

from .arguments import show

Function = Callable[..., Any]

_NOTE = "This came from the"


def check_function(role: str, function: Function, *parameters: str) -> Function:
    usage = f"{role}({', '.join(parameters)})"
    lazy = inspect.isgeneratorfunction, inspect.iscoroutinefunction, inspect.isasyncgenfunction
    if any(is_lazy(function) for is_lazy in lazy):
        raise ValueError(
            f"the {role} {name_of(function)} must be a plain function: no yield or async"
        )
    try:
        with suppress(ValueError):  # a compiled function may have no signature
            inspect.signature(function).bind(*parameters)
    except TypeError as error:
        raise ValueError(f"the {role} {name_of(function)} is called as {usage}: {error}") from None
    return function


def name_of(function: Function) -> str:
    """As `damped()` or `damped(factor=0.7)`. The brackets keep it apart from the built-in names."""
    given = []
    while isinstance(function, partial):
        given += [*map(_shown, function.args)]
        given += [f"{key}={_shown(value)}" for key, value in function.keywords.items()]
        function = function.func
    return f"{getattr(function, '__name__', type(function).__name__)}({', '.join(given)})"


def is_function_name(name: str) -> bool:
    return bool(re.fullmatch(r"[\w<>]+\(.*\)", name))


def _shown(value: object) -> str:
    """With no address, which would differ in the next run."""
    return show(value) if _is_constant(value) else type(value).__name__


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, numbers.Number | str | bytes | np.generic | None)


def digest_of(function: Function) -> str:
    """Changes with the function's code, and with the constants and the helpers that it reads."""
    return hashlib.sha256("\n".join(_facts(function, set())).encode()).hexdigest()[:8]


def _facts(value: Any, seen: set[int]) -> Iterator[str]:
    if _is_constant(value):
        yield repr(value.item() if isinstance(value, np.generic) else value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif id(value) not in seen:
        seen.add(id(value))
        for part in _parts(value):
            yield from _facts(part, seen)


def _parts(value: Any) -> list[Any]:
    """Lists and dictionaries are left out, since a function often keeps its records in them."""
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, *value.co_consts]
    if isinstance(value, partial):
        return [value.func, *value.args, *value.keywords.values()]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if not inspect.isfunction(value):
        is_instance = callable(value) and inspect.isfunction(call := type(value).__call__)
        return [call] if is_instance else []
    code, cells = value.__code__, value.__closure__ or ()
    outer = dict(value.__globals__)
    for name, cell in zip(code.co_freevars, cells, strict=True):
        with suppress(ValueError):  # the cell is still empty
            outer[name] = cell.cell_contents
    steps = list(_instructions(code))
    written = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    read = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF")]
    used = [outer[name] for name in read if name in outer and name not in written]
    # A library's functions change with its version, and are no part of the experiment.
    own = [part for part in used if getattr(part, "__module__", None) in (None, value.__module__)]
    return [code, *(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values(), *own]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def until_it_raises(function: Callable[[Any], object]) -> Callable[[Any], None]:
    """For one of GNU Radio's threads, which an exception would end. That is printed instead."""
    failed = False

    def guarded(value: Any) -> None:
        nonlocal failed
        try:
            if not failed:
                function(value)
        except BaseException:
            failed = True
            traceback.print_exc()

    return guarded


class blaming_function:
    """An exception keeps its type and its traceback, and gains a note that names the function."""

    def __init__(self, role: str, function: Function):
        self._role, self._function = role, function

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        is_ours = (getattr(self._function, "__module__", None) or "").startswith(f"{__package__}.")
        # A channel's guard also encloses the decoder, which has then been named already.
        if (
            isinstance(error, Exception)
            and not is_ours
            and _NOTE not in "".join(getattr(error, "__notes__", ()))
        ):
            error.add_note(f"{_NOTE} {self._role} {name_of(self._function)}.")
