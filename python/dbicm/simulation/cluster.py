# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs batches on a Dask cluster.

A task is plain bytes and a function that travels by value. So the scheduler needs no gr-dbicm, and
a worker says what it has before it unpickles anything of ours, even one that joins late.
"""

import hashlib
import pickle
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from pathlib import Path
from typing import Any

from .. import __version__
from .batch import Batch, Outcome, run_batch

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60  # long enough for a worker to be started again


def _sources_digest() -> str:
    """Checkouts between two releases share a version, and may count differently."""
    package = Path(__file__).resolve().parents[1]
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


BUILD = f"{__version__}+{_sources_digest()}"


def run_pickled(batch: bytes) -> bytes:
    return pickle.dumps(run_batch(pickle.loads(batch)))


def _portable_task() -> Callable[..., bytes | str | None]:
    """It returns a complaint as text, since not every Dask keeps the type of an exception."""
    module, build = __name__, BUILD

    def task(batch: bytes | None = None, dask_worker: Any = None) -> bytes | str | None:
        from importlib import import_module

        from distributed import get_worker

        worker = f"the Dask worker at {(dask_worker or get_worker()).address}"
        try:
            there = import_module(module)
        except ImportError as error:
            if error.name == module:
                return f"{worker} has an older gr-dbicm: install {build}"
            return f"{worker} cannot import gr-dbicm ({error}): install it"
        if build != there.BUILD:
            return f"{worker} has gr-dbicm {there.BUILD}: install {build}, as here"
        return there.run_pickled(batch) if batch else None

    return task


def _unless_complaint(answer: Any) -> Any:
    if isinstance(answer, str):
        raise ValueError(answer)
    return answer


class ClusterWorkers:
    """Dask itself runs a lost worker's batches again."""

    def __init__(self, address: str):
        try:
            from distributed import Client
            from distributed.versions import VersionMismatchWarning
        except ImportError:
            raise ValueError(
                "a scheduler needs Dask: install python3-distributed, or `distributed` with pip"
            ) from None
        try:
            with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
                self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        self._task = _portable_task()
        self._last_worker_seen = time.monotonic()
        try:
            while not self._threads():
                time.sleep(0.1)
            self._check_versions()
            # A worker that has just left is no failure.
            for answer in self._client.run(self._task, on_error="ignore").values():
                _unless_complaint(answer)
        except BaseException:
            self.close()
            raise

    def _check_versions(self) -> None:
        """Neither a function's code nor Dask's protocol carries over to another version."""
        found = self._client.get_versions()
        hosts = {f"scheduler at {self._address}": found["scheduler"]}
        hosts |= {f"worker at {address}": own for address, own in found["workers"].items()}
        here = _describe(found["client"]["packages"])
        for host, versions in hosts.items():
            if "packages" in versions and (there := _describe(versions["packages"])) != here:
                raise ValueError(f"the Dask {host} has {there}: it needs {here}, as here")

    def _threads(self) -> int:
        try:
            threads = self._client.nthreads() if self._client.status == "running" else None
        except (OSError, CancelledError):
            threads = None
        if threads is None:
            raise ConnectionError(f"the Dask scheduler at {self._address} is gone")
        if threads:
            self._last_worker_seen = time.monotonic()
        elif time.monotonic() > self._last_worker_seen + NO_WORKER_SECONDS:
            raise ConnectionError(
                f"the Dask scheduler at {self._address} has had no workers "
                f"for {NO_WORKER_SECONDS} seconds"
            )
        return int(sum(threads.values()))

    def capacity(self) -> int:
        return max(1, self._threads())

    def submit(self, batch: Batch) -> Future[Any]:
        import cloudpickle  # Dask's own, which sends a script's functions by value

        try:
            task = cloudpickle.dumps(batch)
        except Exception as error:
            raise ValueError(
                f"the decoder {batch.settings.name} or the channel {batch.channel.name} cannot be "
                f"sent to a cluster: {error}"
            ) from None
        future: Future[Any] = self._executor.submit(self._task, task)
        return future

    def outcome(self, future: Future[Any]) -> Outcome:
        from distributed import KilledWorker

        try:
            outcome: Outcome = pickle.loads(_unless_complaint(future.result()))
        except CancelledError:
            raise ConnectionError(f"the Dask scheduler at {self._address} is gone") from None
        except KilledWorker:
            raise ConnectionError(
                f"the workers of {self._address} died on one batch again and again: see their logs"
            ) from None
        return outcome

    def cancel(self, future: Future[Any]) -> None:
        future.cancel()

    def close(self) -> None:
        # Dask leaves timers behind, whose complaints would bury our own error.
        self._client.loop.asyncio_loop.set_exception_handler(lambda *_: None)
        self._client.close()


def _describe(packages: dict[str, str]) -> str:
    python = ".".join(packages["python"].split(".")[:2])
    return f"Python {python} and Dask {packages['distributed'].partition('+')[0]}"
