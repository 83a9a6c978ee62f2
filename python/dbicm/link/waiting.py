# SPDX-License-Identifier: GPL-3.0-or-later
"""The timeouts of `send` and `receive`."""

import math
import time
from collections.abc import Iterator

from ..arguments import real_number
from ..storage.paths import POLL_SECONDS


def short_waits(timeout: float | None) -> Iterator[float]:
    """Cuts it into waits that Ctrl-C can come between. The last is 0, and None never ends."""
    seconds = math.inf if timeout is None else real_number("timeout", timeout, 0)
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        yield min(left, POLL_SECONDS)
    yield 0
