# SPDX-License-Identifier: GPL-3.0-or-later
"""TCP and ping between two `dbicm net` processes at 1 Msymbol/s, each in a network namespace."""

import argparse
import math
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm import presets
from gnuradio.dbicm.link.waveform import payload_bytes_a_symbol

from benchmarks.net.hosts import Air, Host, transfer, two_hosts, unavailable

SYMBOL_RATE = 1e6
STEADY_DB = 14
RATES = {
    presets.CATALOGUE[name].esn0_db: payload_bytes_a_symbol(dbicm.preset(name)) * SYMBOL_RATE
    for name in presets.family("short")
}
GAP_STARTS = np.cumsum(np.random.default_rng(0).exponential(0.6, 10_000))
GAP_ENDS = GAP_STARTS + np.random.default_rng(1).uniform(0.01, 0.05, 10_000)


def best_rate(esn0_db: float) -> float:
    return max(rate for need_db, rate in RATES.items() if need_db <= esn0_db)


def swinging(seconds: float) -> float:
    return 10.5 + 7.5 * math.sin(2 * math.pi * seconds / 30)


def blanked(seconds: float) -> float:
    is_gap = seconds < GAP_ENDS[max(np.searchsorted(GAP_STARTS, seconds) - 1, 0)]
    return -math.inf if is_gap else STEADY_DB


def pings(near: Host, count: int) -> str:
    times = near.ping("-c", count, "-i", 0.1)
    return f"{len(times)} of {count} pings, median {np.median(times):.0f} ms, most {max(times):.0f}"


def throughput(
    near: Host, far: Host, air: Air, path: Callable[[float], float], seconds: float
) -> str:
    air.esn0_db = path
    finish = transfer(near, far, 2**60, seconds + 5)
    time.sleep(3)
    beside = pings(near, 100)
    rows = finish()[3:]
    rows = rows[rows[:, 0] <= rows[0, 0] + seconds + 0.5]
    rate = (rows[-1, 1] - rows[0, 1]) / (rows[-1, 0] - rows[0, 0])
    levels = map(swinging, np.arange(0, 30, 0.01)) if path is swinging else [STEADY_DB]
    share = rate / np.mean(list(map(best_rate, levels)))
    return f"TCP gets {8 * rate / 1e6:.2f} Mbit/s, or {share:.2f} of the best preset; {beside}"


def first_answer(near: Host, since: float) -> str:
    near.ping("-c", 1, "-i", 0.02, "-w", 200)
    return f"{time.monotonic() - since:.2f} s"


def started(host: Host, air: Air) -> float:
    """When its flowgraph runs."""
    host.log.unlink(missing_ok=True)
    host.start_station(*air.flags(host))
    while host.status()["condition"] is None:
        time.sleep(0.01)
    return time.monotonic()


def megabytes(host: Host) -> float:
    return (
        int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{host.station.pid}/status").read_text())[0])
        / 1024
    )


def measure(near: Host, far: Host, air: Air) -> None:
    print("Idle:", pings(near, 50), flush=True)
    start = time.monotonic()
    transfer(near, far, 20_000_000)()
    print(f"20 MB arrived intact, in {time.monotonic() - start:.0f} s", flush=True)
    paths = {
        "Steady": (lambda _: STEADY_DB, 15),
        "Swinging": (swinging, 60),
        "Blanked": (blanked, 30),
    }
    for title, (path, seconds) in paths.items():
        print(f"{title}:", throughput(near, far, air, path, seconds), flush=True)
    recover(near, far, air)


def recover(near: Host, far: Host, air: Air) -> None:
    air.esn0_db = lambda _: -math.inf
    time.sleep(5)
    air.esn0_db = lambda _: STEADY_DB
    print("After an outage of 5 s, an answer comes in", first_answer(near, time.monotonic()))
    print("Idle:", pings(near, 30), flush=True)
    with air.stalled():
        time.sleep(10)
    first_answer(near, 0)
    print("After the pipes have stalled for 10 s:", pings(near, 30), flush=True)
    far.station.kill()
    since = time.monotonic()
    running = started(far, air)
    print(
        f"A restart takes {running - since:.1f} s, and an answer {first_answer(near, running)} more"
    )


def endure(near: Host, far: Host, air: Air, minutes: int) -> None:
    air.esn0_db = lambda seconds: swinging(seconds) + blanked(seconds) - STEADY_DB
    for minute in range(1, minutes + 1):
        transfer(near, far, 2**60, 58)()
        print(
            f"After transfer {minute}: {megabytes(near):.0f} and {megabytes(far):.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--minutes", type=int, help="in place of the rest, watch the memory so long"
    )
    parser.add_argument(
        "--recovery",
        type=float,
        metavar="SYMBOL_RATE",
        help="in place of the rest, only an outage, a stall and a restart, at this rate",
    )
    given = parser.parse_args()
    if reason := unavailable():
        raise SystemExit(reason)
    rate = 2 * (given.recovery or SYMBOL_RATE)
    with tempfile.TemporaryDirectory() as name, two_hosts(Path(name), rate) as hosts:
        hosts[2].esn0_db = lambda _: STEADY_DB
        for each in hosts[:2]:
            started(each, hosts[2])
        first_answer(hosts[0], 0)
        time.sleep(2)
        if given.minutes:
            endure(*hosts, given.minutes)
        else:
            (recover if given.recovery else measure)(*hosts)
