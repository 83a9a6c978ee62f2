# SPDX-License-Identifier: GPL-3.0-or-later
"""For the code that GNU Radio Companion generates. That imports it by name, so it cannot move."""

import inspect
from typing import Any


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
