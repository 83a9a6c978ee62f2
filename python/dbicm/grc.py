# SPDX-License-Identifier: GPL-3.0-or-later
"""For GNU Radio Companion and the code that it generates, which imports this by name."""

import inspect
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from . import presets
from .blocks.restarting import needs_restart
from .codes import load_code
from .scheme import Scheme, load_scheme

__all__ = ["OwnVariable", "needs_restart", "scheme", "scheme_facts"]


def scheme(parameters: Mapping[str, Any]) -> Scheme:
    """The value of a DBICM Scheme block, while it is edited.

    GRC quotes a value's whole expression before the cause of its error, so this keeps that short.
    """
    given = SimpleNamespace(**parameters)
    if given.source == "preset":
        made = presets.preset(given.preset)
    elif given.source == "file":
        made = load_scheme(_chosen(given.file, "File"))
    else:
        code = given.code
        if code == "nr":
            code = f"nr-bg{given.base_graph}-{given.information_bits}-{given.sent_bits}"
        elif code == "file":
            path = _chosen(given.code_file, "Code File")
            code = load_code(path, circulant_size=given.circulant_size)
        points = given.points if given.constellation == "points" else given.constellation
        if given.constellation == "file":
            points = _chosen(given.constellation_file, "Constellation File")
        scramble = given.scramble == "True"
        made = Scheme(code, points, given.delays, given.interleaver, scramble=scramble)
    if given.signal == "bicm":
        made = made.replace(delays=None)
    return made if given.frame_slots is None else made.replace(frame_slots=given.frame_slots)


def scheme_facts(parameters: Mapping[str, Any]) -> str:
    """For the block's dialog, which can show computed text only as a parameter's label."""
    from .link.margin import needed_esn0_db
    from .link.wording import rate_text

    try:
        made = scheme(parameters)
        bits, needed_db = made.spectral_efficiency, needed_esn0_db(made)
        rate = rate_text(bits * parameters["symbol_rate"])
    except (ValueError, OSError, TypeError):  # the block's value reports it
        return "Symbol Rate"
    about = "about " * (presets.needed_esn0_db(made) is None)
    return (
        f"Symbol Rate\n{rate}, at {bits:.3g} bits a symbol\nNeeds Es/N0 {about}{needed_db:.1f} dB"
    )


def _chosen(path: str, label: str) -> str:
    if not path.strip():
        raise ValueError(f"No file is chosen: choose one under {label}.")
    return path


class OwnVariable:
    """A global name that stands for `self.NAME` of whichever flowgraph is using it.

    In a callback GRC turns `x` into `self.x`, but leaves `x.y` as it is, which Python then seeks
    among the globals. This holds no value, so two copies of a hier block share nothing.
    """

    def __init__(self, flowgraph_class: type, name: str):
        self.__owner, self.__name = flowgraph_class, name

    def __getattr__(self, attribute: str) -> Any:
        frame = inspect.currentframe()
        while frame := frame and frame.f_back:
            flowgraph = frame.f_locals.get("self")
            if isinstance(flowgraph, self.__owner):
                return getattr(getattr(flowgraph, self.__name), attribute)
        raise AttributeError(f"{self.__name}.{attribute} is known only inside its flowgraph")
