"""The driver's line to one resident on one worker. Everything that touches Dask is here."""

import threading
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tpf_fast.backends.cluster import worker

_POLL_SECONDS = 0.5


class WorkerLost(Exception):
    """The resident is gone, or out of reach."""


class Cluster:
    """The workers as one fit sees them."""

    def __init__(self, client: Any) -> None:
        self.client, self.token = client, uuid.uuid4().hex
        self.closed, self._lock, self._load = threading.Event(), threading.Lock(), Counter[str]()

    def workers(self) -> dict[str, int]:
        """Addresses and their numbers of threads."""
        if self.closed.is_set() or self.client.status != "running":
            raise RuntimeError("the connection to the Dask scheduler is closed; resume from a checkpoint")
        return dict(self.client.nthreads())

    def wait_for_workers(self) -> dict[str, int]:
        while not (workers := self.workers()):
            self.closed.wait(_POLL_SECONDS)
        return workers

    def least_loaded(self) -> tuple[str, int]:
        workers = self.wait_for_workers()
        with self._lock:
            address = min(sorted(workers), key=self._load.__getitem__)
            self._load[address] += 1
        return address, workers[address]

    def close(self) -> None:
        self.closed.set()
        with suppress(Exception):  # the fit's own outcome matters more than a cluster that has gone
            self.client.run(worker.forget, self.token, on_error="ignore")


@contextmanager
def _as_loss() -> Iterator[None]:
    """Dask reports a dead worker in many ways, depending on what it was doing at the time."""
    try:
        yield
    except Exception as error:
        raise WorkerLost(f"{type(error).__name__}: {error}") from error


class Link:
    def __init__(self, cluster: Cluster, *arguments: Any) -> None:
        """Create a resident, from its arguments other than the number of threads."""
        self._cluster, self._key, self._sent = cluster, f"{cluster.token}-{uuid.uuid4().hex}", 0
        self._address, threads = cluster.least_loaded()
        self.call("__init__", *arguments, threads)

    def call(self, method: str, *arguments: Any) -> Any:
        client, place = self._cluster.client, [self._address]
        message = worker.Message(self._key, self._sent, method, arguments)
        self._sent += 1
        with _as_loss():
            self._check()
            sent = client.scatter(message, workers=place, hash=False, timeout=5)
            future = client.submit(worker.handle, sent, workers=place, pure=False)
            while True:
                with suppress(TimeoutError):
                    reply = future.result(_POLL_SECONDS)
                    break
                self._check()
        if reply.lost:
            raise WorkerLost(f"{self._address} was restarted")
        if reply.error is not None:
            raise reply.error
        return reply.value

    def _check(self) -> None:
        if self._address not in self._cluster.workers():
            raise ConnectionError(f"{self._address} has left the cluster")
