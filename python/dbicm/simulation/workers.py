# SPDX-License-Identifier: GPL-3.0-or-later
"""Where batches run: on local threads, since both engines release the GIL, or on a Dask cluster."""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from .batch import Batch, Outcome, run_batch

CONNECT_SECONDS = 10


class LocalWorkers:
    def __init__(self, count: int | None):
        self._count = count or len(os.sched_getaffinity(0))
        self._executor = ThreadPoolExecutor(self._count)
        self._stops: dict[Future[Outcome], threading.Event] = {}

    def capacity(self) -> int:
        return self._count

    def submit(self, batch: Batch) -> Future[Outcome]:
        self._stops = {future: stop for future, stop in self._stops.items() if not future.done()}
        stop = threading.Event()
        future = self._executor.submit(run_batch, batch, stop)
        self._stops[future] = stop
        return future

    def cancel(self, future: Future[Outcome]) -> None:
        """The future then gives the codewords that it has got to."""
        if future in self._stops:
            self._stops[future].set()

    def close(self) -> None:
        for stop in self._stops.values():
            stop.set()
        self._executor.shutdown()


class ClusterWorkers:
    """Dask itself runs a lost worker's batches again."""

    def __init__(self, address: str):
        try:
            from distributed import Client
        except ImportError:
            raise ValueError(
                "a scheduler needs Dask: install python3-distributed, or `distributed` with pip"
            ) from None
        try:
            self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        try:
            self._client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            self.close()
            raise ConnectionError(f"the Dask scheduler at {address} has no workers") from None

    def capacity(self) -> int:
        if self._client.status != "running":
            raise ConnectionError(f"the Dask scheduler at {self._address} is gone")
        return max(1, int(sum(self._client.nthreads().values())))

    def submit(self, batch: Batch) -> Future[Outcome]:
        future: Future[Outcome] = self._executor.submit(run_batch, batch)
        return future

    def cancel(self, future: Future[Outcome]) -> None:
        future.cancel()

    def close(self) -> None:
        self._client.close()
