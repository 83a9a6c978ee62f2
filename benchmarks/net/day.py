# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations through a day of outages, restarts and floods, on a clock that counts samples.

The samples are real and unthrottled, so a low symbol rate makes the day short. The near station
resends and the far one does not, so one run covers both modes.
"""

import argparse
import ctypes
import gc
import math
import os
import re
import socket
import struct
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm import presets
from gnuradio.dbicm.net.sessions import offer_ip
from gnuradio.dbicm.net.station import exchange_of

HOUR = 3600
LEVEL_DB, ESN0_DB = -12, 14
# Each period begins calm, which is where the rate is measured. These are shares of it.
PERIOD = 2 * HOUR
CALM, FLOOD, OUTAGE, ONE_WAY = (0.15, 0.45), (0.5, 0.65), (0.7, 0.75), (0.85, 0.88)
# Packets for each symbol. The bulk flow alone is more than the link carries.
BULK, PINGS, SCAN = 1 / 1500, 1 / 20_000, 1 / 100
BULK_BYTES = 1000
ICMP, UDP = 1, 17
HEADER = struct.Struct(">B8xB10xH2xQ")  # IPv4's first byte and protocol, a port, and a number
DRAIN_SYMBOLS = 3_000_000
STEP_SYMBOLS, SAMPLE_BYTES = 4096, gr.sizeof_gr_complex


class Direction:
    """The traffic from one station to the other, and what became of each packet."""

    def __init__(self, most_packets: int):
        self._arrivals = np.full(most_packets, 0, np.uint8)  # filled, so it is resident at once
        self._owed = {"bulk": 0.0, "ping": 0.0, "scan": 0.0}
        self.sent = self.counted_before = self.calm_bytes = 0
        self.flood_pings, self.flood_answers = set[int](), 0

    def send(self, own: dbicm.station, symbols: float, floods: bool) -> None:
        for kind, rate in (("bulk", BULK), ("ping", PINGS), ("scan", SCAN * floods)):
            count, self._owed[kind] = divmod(self._owed[kind] + rate * symbols, 1)
            for _ in range(int(count)):
                port = self.sent % 2**16 if kind == "scan" else 9
                packet = HEADER.pack(0x45, ICMP if kind == "ping" else UDP, port, self.sent)
                offer_ip(own, packet.ljust(BULK_BYTES if kind == "bulk" else 0, b"\0"))
                if floods and kind == "ping":
                    self.flood_pings.add(self.sent)
                self.sent += 1

    def receive(self, own: dbicm.station, is_calm: bool) -> None:
        while (packet := exchange_of(own).get(0)) is not None:
            number = HEADER.unpack_from(packet)[-1]
            self._arrivals[number] += 1
            self.calm_bytes += len(packet) * is_calm
            self.flood_answers += number in self.flood_pings

    def balance(self, sender: dbicm.station) -> str:
        counted = self.counted_before + sender.status()["dropped_packets"]
        arrived, twice = np.count_nonzero(self._arrivals), np.count_nonzero(self._arrivals > 1)
        surplus = arrived + counted - self.sent
        return (
            f"{self.sent} sent, {arrived} delivered ({twice} twice), {counted} counted. "
            f"{max(-surplus, 0)} are neither, and {max(surplus, 0)} are both. "
            f"In floods, {self.flood_answers} of {len(self.flood_pings)} pings crossed"
        )


class Site:
    """A running station, whose samples come and go through a socket."""

    def __init__(self, symbol_rate: float, resend: bool, clock: Callable[[], float]):
        ladder = list(map(dbicm.preset, presets.family("short")))
        self.station = dbicm.station(ladder, 2 * symbol_rate, level_db=LEVEL_DB, resend=resend)
        exchange_of(self.station).clock = clock
        self.antenna, radio = socket.socketpair()
        with radio:
            radio.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, STEP_SYMBOLS * SAMPLE_BYTES)
            source = blocks.file_descriptor_source(SAMPLE_BYTES, os.dup(radio.fileno()))
            sink = blocks.file_descriptor_sink(SAMPLE_BYTES, os.dup(radio.fileno()))
        sink.set_log_level("off")
        self._flowgraph = gr.top_block()
        self._flowgraph.connect(source, self.station, sink)
        self._flowgraph.start()

    def close(self) -> None:
        self._flowgraph.stop()
        self.antenna.shutdown(socket.SHUT_RDWR)
        self._flowgraph.wait()
        self.antenna.close()


class Day:
    """The air both ways, in step. It keeps the time, and offers the traffic."""

    def __init__(self, symbol_rate: float, seconds: float):
        self._symbol_rate, self._random = symbol_rate, np.random.default_rng(0)
        deviation = np.float32(10 ** ((LEVEL_DB - ESN0_DB) / 20))
        self._noise = self._random.standard_normal(2**21, np.float32).view(np.complex64) * deviation
        most_packets = math.ceil(seconds * symbol_rate * (BULK + PINGS + SCAN))
        self.directions = [Direction(most_packets) for _ in range(2)]
        self.now, self.has_traffic = 0.0, True
        self.sites = [Site(symbol_rate, resend, lambda: self.now) for resend in (True, False)]

    def restart_far_station(self) -> None:
        """As after a power cut, except that what it had counted or still held is noted."""
        self.sites[1].close()
        old = self.sites[1].station
        self.directions[0].receive(old, False)
        self.directions[1].counted_before += (
            old.status()["dropped_packets"] + exchange_of(old).pending_packets()
        )
        self.sites[1] = Site(self._symbol_rate, False, lambda: self.now)

    def run_for(self, seconds: float) -> None:
        for _ in range(round(seconds * self._symbol_rate / STEP_SYMBOLS)):
            self.now += STEP_SYMBOLS / self._symbol_rate
            for side in range(2):
                self._step(side)

    def _is_in(self, span: tuple[float, float]) -> bool:
        return self.has_traffic and span[0] <= self.now / PERIOD % 1 < span[1]

    def _step(self, side: int) -> None:
        sender, receiver, count = self.sites[side], self.sites[1 - side], 2 * STEP_SYMBOLS
        sent = np.frombuffer(sender.antenna.recv(count * SAMPLE_BYTES, socket.MSG_WAITALL), "c8")
        noise = self._noise[self._random.integers(len(self._noise) - count) :][:count]
        is_cut = self._is_in(OUTAGE) or (self._is_in(ONE_WAY) and side == self.now // PERIOD % 2)
        receiver.antenna.sendall(noise if is_cut else sent + noise)
        if self.has_traffic:
            self.directions[side].send(sender.station, STEP_SYMBOLS, self._is_in(FLOOD))
        self.directions[side].receive(receiver.station, self._is_in(CALM))


class HeapFigures(ctypes.Structure):
    """glibc's mallinfo2."""

    _fields_ = (
        ("before", ctypes.c_size_t * 4),
        ("mapped", ctypes.c_size_t),
        ("unused", ctypes.c_size_t * 2),
        ("allocated", ctypes.c_size_t),
        ("after", ctypes.c_size_t * 2),
    )


def megabytes() -> str:
    """Resident, and in use on the heap. The former also has what restarted stations have freed."""
    gc.collect()
    resident = int(re.findall(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    heap = ctypes.CFUNCTYPE(HeapFigures)(("mallinfo2", ctypes.CDLL(None)))()
    return f"{resident:13.1f}{(heap.mapped + heap.allocated) / 2**20:9.1f}"


def main(symbol_rate: float, hours: float) -> None:
    periods = math.ceil(hours * HOUR / PERIOD)
    day = Day(symbol_rate, (periods + 1) * PERIOD)
    print("hour  resident MB  heap MB  CPU seconds  bit/s when calm, each way")
    for period in range(periods):
        start = time.process_time()
        day.run_for(PERIOD)
        calm_seconds = (CALM[1] - CALM[0]) * PERIOD
        rates = "".join(f"{8 * own.calm_bytes / calm_seconds:8.0f}" for own in day.directions)
        used = time.process_time() - start
        print(f"{day.now / HOUR:4.0f}{megabytes()}{used:13.1f}{rates}", flush=True)
        for direction in day.directions:
            direction.calm_bytes = 0
        if period % 2 and period < periods - 1:
            day.restart_far_station()
    day.has_traffic = False
    day.run_for(DRAIN_SYMBOLS / symbol_rate)
    for side, title in enumerate(("Resent", "Not resent")):
        print(f"{title}: {day.directions[side].balance(day.sites[side].station)}")
    for site in day.sites:
        site.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbol-rate", type=float, default=2400)
    parser.add_argument("--hours", type=float, default=24)
    main(**vars(parser.parse_args()))
