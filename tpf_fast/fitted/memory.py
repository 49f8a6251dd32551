"""These functions estimate the memory that a fit needs, and so decide whether it streams from disk."""

import math
import numbers
import re
from collections.abc import Callable
from dataclasses import dataclass

from tpf_fast.basics.notices import warn_user
from tpf_fast.engine import shards
from tpf_fast.engine.paths.layout import HYPER_ROWS, factor_size, path_stride
from tpf_fast.engine.settings import PAPERS_SIZE
from tpf_fast.runtime.free_memory import available_bytes
from tpf_fast.runtime.threads import available_cores

PROCESS_BYTES = 230_000_000  # Python with NumPy, SciPy, HDF5 and Numba's compiler
_UNITS = "kmgt"


def likely_paths(V: int, K: int, entries: int) -> int:
    """Estimate how many pairs get a path under `paths="used"`. On real text it has been from half of this to all."""
    return min(int(math.sqrt(V * K * entries) / 10) + K, V * K)


def parse_bytes(limit: str | float | None) -> float | None:
    if limit is None:
        return None
    if isinstance(limit, numbers.Real) and not isinstance(limit, bool) and float(limit) >= 1:
        return float(limit)
    match = re.fullmatch(rf"(\d+\.?\d*) *(?:([{_UNITS}])(i?))?b?", str(limit).strip().lower())
    if match is None or float(match[1]) == 0:
        raise ValueError(f"max_memory must be a size such as '500MB' or '2GiB', or a number of bytes, not {limit!r}")
    return float(match[1]) * (1024.0 if match[3] else 1000.0) ** (_UNITS.index(match[2]) + 1 if match[2] else 0)


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e10 else f"{size / 1e6:,.{0 if size >= 1e7 else 3}f} MB"


@dataclass(frozen=True)
class Footprint:
    """This counts the bytes of a fit's parameters, on whichever device holds them."""

    shape: tuple[int, int, int, int]  # D, V, K and T
    full: bool = False
    batch: int = 0  # Adam's; 0 for the Newton solver
    authors: int = 0  # under DPF
    start: int = 0  # the most bytes that the start's own arrays take
    cells: int = 0  # of a share prior
    used: int = 0  # the pairs of topic and term that get a path, unless all do

    @property
    def documents(self) -> int:
        D, _, K, _ = self.shape
        return 4 * D * (2 * K + 2)

    @property
    def share_prior(self) -> int:
        """This is each document's cell, and the cells' shapes and words."""
        D, _, K, _ = self.shape
        return 4 * D + 16 * self.cells * K if self.cells else 0

    @property
    def paths(self) -> int:
        """This is h and DPF's g, with their statistics and the solver's state."""
        _, V, K, T = self.shape
        entries = factor_size(T, self.full)
        rows = (3 + self.full) * T + HYPER_ROWS + (2 * T + 3 * entries if self.batch else 0)
        if self.used:  # one more array while they grow, and the tables of all pairs
            return 4 * (rows + T) * path_stride(self.used, 1) + 60 * V * K
        return 4 * (rows * path_stride(V, K) + ((rows + T) * path_stride(self.authors, K) if self.authors else 0))

    @property
    def advice(self) -> str:
        _, V, K, T = self.shape
        cheaper = "use solver='newton', which needs no dense covariances, or " if self.batch and self.full else ""
        if not (self.used or self.batch or self.full or self.authors) and V * K * T > PAPERS_SIZE:
            cheaper = "use paths='used' with a random walk, or "
        return f"{cheaper}reduce the topics ({K:,}), the terms ({V:,}) or the periods ({T:,})"


@dataclass(frozen=True)
class Need:
    """This estimates the whole process's peak memory in a fit."""

    footprint: Footprint
    entries: int  # non-zeros
    text: int  # bytes of the authors, ids and excerpts that are still in their file
    start: Callable[[int], int]  # the bytes of the start on so many threads

    def bytes(self, threads: int, streams: bool) -> float:
        D, V, K, _ = self.footprint.shape
        index = (72 if self.footprint.batch else 40) * D
        rows = min(D, shards.SHARD_WORK / (self.entries / D + 4))
        shard = 8 * min(self.entries, shards.SHARD_WORK) + 8 * rows * (K + 1)
        thread = 32 * V * (K + 8) + (2 * shard if streams else 0)
        resident = 0 if streams else 8 * self.entries + self.text
        fitting = self.footprint.paths + threads * thread + (0 if streams else 1.5 * self.footprint.documents)
        return PROCESS_BYTES + index + resident + max(self.start(threads), fitting)


@dataclass(frozen=True)
class Plan:
    need: Need
    streams: bool
    threads: int


def check_paths(footprint: Footprint, advice: str) -> None:
    if footprint.paths > (free := available_bytes()):
        raise MemoryError(
            f"the terms' paths alone need {in_words(footprint.paths)}, and {in_words(free)} are available; {advice}"
        )


def plan(need: Need, max_memory: float | None, threads: int | None, can_stream: bool) -> Plan:
    """Choose the threads, and whether to stream. Raise MemoryError if the paths, which never stream, cannot fit."""
    free, paths, threads = available_bytes(), need.footprint.paths, threads or available_cores()
    limit, source = free + PROCESS_BYTES, f"{in_words(free)} are available"
    if max_memory is not None and max_memory < limit:
        limit, source = max_memory, f"max_memory is {in_words(max_memory)}"
    if paths > min(limit, free):
        raise MemoryError(f"the terms' paths alone need {in_words(paths)}, and {source}; {need.footprint.advice}")
    if not can_stream or need.bytes(threads, False) <= limit:
        return Plan(need, False, threads)
    while threads > 1 and need.bytes(threads, True) > limit:
        threads -= 1
    if (least := need.bytes(threads, True)) > limit:
        message = f"even from disk the process will take about {in_words(least)}, and {source}"
        warn_user(f"{message}; to use less, {need.footprint.advice}", RuntimeWarning)
    return Plan(need, True, threads)
