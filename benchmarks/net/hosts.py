# SPDX-License-Identifier: GPL-3.0-or-later
"""Two hosts that `dbicm net` joins, each a network namespace with no other way out."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from select import select
from typing import Any

import numpy as np

ENVIRONMENT = {"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}
NEW_NAMESPACE = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
LEVEL_DB = -12
NEAR, FAR = "192.0.2.1", "192.0.2.2"
# Drivers search the network as they open, so theirs gets a namespace with no interface at all.
COMMAND = """
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.radio.driver import process
process.COMMAND[:0] = ["unshare", "--net"]
raise SystemExit(main())
"""
# Each second, and at its end, the reader prints its bytes so far. Then it prints their digest.
READER = """
import hashlib, socket, time
server = socket.create_server(("", 5001)); print(flush=True)
peer, digest, size, due = server.accept()[0], hashlib.sha256(), 0, 0
while data := peer.recv(2**16):
    digest.update(data); size += len(data)
    if time.monotonic() > due:
        print(time.monotonic(), size, flush=True); due = time.monotonic() + 1
print(time.monotonic(), size); print(digest.hexdigest())
"""
WRITER = f"""
import hashlib, random, socket, sys, time
peer, digest = socket.create_connection(("{FAR}", 5001)), hashlib.sha256()
left, end = int(sys.argv[1]), time.monotonic() + float(sys.argv[2])
while left and time.monotonic() < end:
    peer.sendall(data := random.randbytes(min(left, 2**14))); digest.update(data); left -= len(data)
print(digest.hexdigest())
"""


def unavailable() -> str | None:
    """Why there can be no such hosts here, if there cannot."""
    tools = ("unshare", "nsenter", "ip", "ping")
    if not all(shutil.which(tool, path=ENVIRONMENT["PATH"]) for tool in tools):
        return f"it needs {', '.join(tools)}"
    probe = [*NEW_NAMESPACE, "ip", "tuntap", "add", "mode", "tun"]
    done = subprocess.run(probe, env=os.environ | ENVIRONMENT, capture_output=True, text=True)
    return f"no namespace with a TUN device can be made: {done.stderr}" if done.returncode else None


class Host:
    def __init__(self, address: str, folder: Path, stack: ExitStack):
        self.address, self._stack, self.log = address, stack, folder / f"{address}.log"
        self._entry = NEW_NAMESPACE
        holder = self.start("sh", "-c", "echo; exec sleep 1d")
        holder.stdout.readline()
        as_root = ["--user", "--preserve-credentials"] if os.geteuid() else []
        self._entry = ["nsenter", "--net", *as_root, "--target", str(holder.pid)]

    def start(self, *command: object, **variables: str) -> Any:
        process = subprocess.Popen(
            [*self._entry, *map(str, command)],
            env=os.environ | ENVIRONMENT | variables,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def start_station(self, *flags: object, **variables: str) -> None:
        own = ["--address", f"{self.address}/30", "--log", self.log, "--level", LEVEL_DB]
        self.station = self.start(sys.executable, "-c", COMMAND, "net", *own, *flags, **variables)

    def status(self) -> dict[str, Any]:
        assert self.station.poll() is None, "the station has ended"
        lines = self.log.read_text().split("\n")[:-1] if self.log.exists() else []
        return json.loads(lines[-1]) if lines else {"condition": None}

    def ping(self, *flags: object) -> list[float]:
        """Each answer's round trip in ms."""
        output = self.start("ping", "-n", *flags, FAR).communicate()[0]
        assert "wrong data" not in output and "DUP" not in output, output
        return list(map(float, re.findall(r"time=([\d.]+)", output)))


def transfer(near: Host, far: Host, size: int, seconds: float = 1e6) -> Callable[[], Any]:
    """Starts it. What it returns waits, and gives rows of a time and the bytes by then."""
    reader = far.start(sys.executable, "-c", READER)
    reader.stdout.readline()
    writer = near.start(sys.executable, "-c", WRITER, size, seconds)

    def finish() -> Any:
        *rows, digest = reader.communicate(timeout=min(seconds, 200) + 200)[0].splitlines()
        assert digest == writer.communicate()[0].strip(), "the bytes did not arrive intact"
        return np.array([row.split() for row in rows], float)

    return finish


class Air:
    """Named pipes each way, with noise between. `esn0_db` takes the seconds since the start."""

    def __init__(self, folder: Path, sample_rate: float, stack: ExitStack):
        self.esn0_db: Callable[[float], float] = lambda seconds: 30
        self._folder, self._sample_rate, self._over = folder, sample_rate, threading.Event()
        self._is_stalled = False
        for sender, receiver in ((NEAR, FAR), (FAR, NEAR)):
            ends = [folder / f"{sender}.out", folder / f"{receiver}.in"]
            for end in ends:
                os.mkfifo(end)
            thread = threading.Thread(target=self._relay, args=ends)
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._over.set)

    def flags(self, host: Host) -> list[object]:
        source, sink = (f"file:{self._folder / host.address}.{end}" for end in ("in", "out"))
        return ["--source", source, "--sink", sink, "--sample-rate", self._sample_rate]

    @contextmanager
    def stalled(self) -> Iterator[None]:
        """Nothing reads the stations' pipes meanwhile."""
        self._is_stalled = True
        try:
            yield
        finally:
            self._is_stalled = False

    def _relay(self, source: Path, sink: Path) -> None:
        random, count = np.random.default_rng(list(source.name.encode())), 0
        noise = random.standard_normal(2**21, np.float32).view(np.complex64)  # a power of 2
        reading, writing = (os.open(end, os.O_RDWR | os.O_NONBLOCK) for end in (source, sink))
        while not self._over.is_set():
            if not select([] if self._is_stalled else [reading], [], [], 0.1)[0]:
                continue
            samples = np.frombuffer(os.read(reading, 2**16), np.complex64)
            gain = np.float32(10 ** ((self.esn0_db(count / self._sample_rate) - LEVEL_DB) / 20))
            count += len(samples)
            heard = samples * gain + noise[random.integers(len(noise) // 2) :][: len(samples)]
            data = memoryview((heard * np.float32(0.01)).tobytes())
            while data and select([], [writing], [], 0.05)[1]:  # with no listener, it is lost
                data = data[os.write(writing, data) :]
        os.close(reading)
        os.close(writing)


@contextmanager
def two_hosts(folder: Path, sample_rate: float) -> Iterator[tuple[Host, Host, Air]]:
    with ExitStack() as stack:
        yield Host(NEAR, folder, stack), Host(FAR, folder, stack), Air(folder, sample_rate, stack)
