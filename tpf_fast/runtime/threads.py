"""Serial kernels run on a pool of threads. Results come back in order, so sums do not depend on how many."""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike
from threadpoolctl import ThreadpoolController

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.control_groups import cpu_quota
from tpf_fast.runtime.simd.widths import aligned_zeros

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


class ThreadPool:
    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._executor = ThreadPoolExecutor(self.threads, "tpf_fast") if self.threads > 1 else None
        self._local = threading.local()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Like `map`, with a bounded number of results waiting."""
        if self._executor is None:
            yield from map(function, items)
            return
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(self._executor.submit(function, item))
            if len(pending) > 2 * self.threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def run(self, function: Callable[[Item], object], items: Sequence[Item]) -> None:
        """Call `function` on every item in no fixed order, the calling thread among the workers."""
        queue = iter(items)  # next() on a sequence's iterator is atomic

        def work() -> None:
            for item in queue:
                function(item)

        helpers = [self._executor.submit(work) for _ in range(min(self.threads, len(items)) - 1) if self._executor]
        work()
        for helper in helpers:
            helper.result()

    def scratch(self, name: str, *shape: int, dtype: DTypeLike = np.float32) -> Array:
        """The calling thread's own work array of that name. It holds whatever its last user left."""
        size = math.prod(shape)
        held: Array | None = getattr(self._local, name, None)
        if held is None or len(held) < size:
            held = aligned_zeros((size,), dtype)
            setattr(self._local, name, held)
        return held[:size].reshape(shape)

    def drop_scratch(self) -> None:
        self._local = threading.local()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._executor is not None:
            self._executor.shutdown(cancel_futures=True)
        self.drop_scratch()


@lru_cache(1)
def _blas(modules: int) -> Any:
    """Finding the libraries takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController().select(user_api="blas")


class _OneBlasThread:
    """The limit is the whole process's, so the last of several callers lifts it."""

    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _blas(len(sys.modules)).limit(limits=1)
            self._callers += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()


@contextmanager
def only_threads(threads: int | None) -> Iterator[ThreadPool]:
    """Open a pool for numerical work. BLAS, whose own threads would multiply it, runs on the thread that calls it."""
    with one_blas_thread, ThreadPool(threads) as pool:
        yield pool
