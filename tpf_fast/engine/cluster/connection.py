"""The driver's line to one resident on one worker. Everything that touches Dask is here."""

import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from tpf_fast.engine.cluster import worker

_POLL_SECONDS = 0.5
_PATIENCE_SECONDS = 120.0  # between two notices of a wait
_FAREWELL_SECONDS = 10.0


def _in_background(task: Callable[[], Any]) -> Future[Any]:
    """Lets us stop waiting for a call to Dask without giving it a time-out.

    A time-out, or Ctrl-C, cancels the call's coroutine. A fetch that was under way starts again from nothing, and
    one that was queued stays behind as the client's shared `_gather_future`, which fails every later fetch.
    """
    outcome = Future[Any]()

    def run() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:  # asyncio's CancelledError is no Exception
            outcome.set_exception(error if isinstance(error, Exception) else ConnectionError(repr(error)))

    threading.Thread(target=run, name="tpf_fast-call", daemon=True).start()
    return outcome


class WorkerLost(Exception):
    """The resident is gone, or out of reach."""


class Cluster:
    """The workers as one fit sees them."""

    def __init__(self, client: Any, tell: Callable[[str], None]) -> None:
        """`tell` is given the reason for any long wait."""
        self._tell = tell
        self.client, self.token = client, uuid.uuid4().hex
        self.closed, self._lock, self._load = threading.Event(), threading.Lock(), Counter[str]()
        self._quiet_until = dict[str, float]()

    def workers(self) -> dict[str, int]:
        """Addresses and their numbers of threads."""
        if self.closed.is_set() or self.client.status != "running":
            raise RuntimeError("the connection to the Dask scheduler is closed; resume from a checkpoint")
        return dict(self.client.nthreads())

    def tell_of_wait(self, message: str) -> None:
        """Now and then, however many links wait."""
        with self._lock:
            if time.monotonic() >= self._quiet_until.get(message, 0):
                self._quiet_until[message] = time.monotonic() + _PATIENCE_SECONDS
                self._tell(message)

    def wait_for_workers(self) -> dict[str, int]:
        while not (workers := self.workers()):
            self.tell_of_wait("Waiting for a worker: the Dask cluster has none. Start one, or stop with Ctrl-C.")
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
        # The fit's own outcome matters more than a cluster that has gone, or a worker that does not answer.
        wait([_in_background(lambda: self.client.run(worker.forget, self.token, on_error="ignore"))], _FAREWELL_SECONDS)


@contextmanager
def _as_loss() -> Iterator[None]:
    """Dask reports a dead worker in many ways, depending on what it was doing at the time."""
    try:
        yield
    except Exception as error:
        raise WorkerLost(f"{type(error).__name__}: {error}") from error


def _withdraw(task: Future[Any]) -> None:
    """Cancelling at the scheduler is safe, and frees the thread that waits for the task."""
    with suppress(Exception):
        task.result().cancel()


class Link:
    def __init__(self, cluster: Cluster, *arguments: Any) -> None:
        """Create a resident, from its arguments other than the number of threads."""
        self._cluster, self._key, self._sent = cluster, f"{cluster.token}-{uuid.uuid4().hex}", 0
        self._address, threads = cluster.least_loaded()
        self.call("__init__", *arguments, threads)

    def _exchange(self, message: worker.Message) -> worker.Reply:
        client, place, task = self._cluster.client, [self._address], Future[Any]()

        def ask() -> Any:
            sent = client.scatter(message, workers=place, hash=False, timeout=5)
            task.set_result(client.submit(worker.handle, sent, workers=place, pure=False))
            return task.result().result()

        self._check()
        started, reply = time.monotonic(), _in_background(ask)
        try:
            while not wait([reply], _POLL_SECONDS).done:
                self._check()
                if time.monotonic() > started + _PATIENCE_SECONDS:
                    self._cluster.tell_of_wait(f"Waiting for {self._address}, which is busy, slow or short of memory.")
        except BaseException:
            task.add_done_callback(_withdraw)
            raise
        return reply.result()

    def call(self, method: str, *arguments: Any) -> Any:
        message = worker.Message(self._key, self._sent, method, arguments)
        self._sent += 1
        with _as_loss():
            reply = self._exchange(message)
        if reply.lost:
            raise WorkerLost(f"{self._address} was restarted")
        if reply.error is not None:
            raise reply.error
        return reply.value

    def _check(self) -> None:
        if self._address not in self._cluster.workers():
            raise ConnectionError(f"{self._address} has left the cluster")
