"""These functions estimate the memory that a fit needs, and so decide whether it streams from disk."""

import numbers
import re
from dataclasses import dataclass
from typing import Any

from tpf_fast.basics.notices import warn_user
from tpf_fast.core.backends.footprint import Footprint
from tpf_fast.core.settings import Adam, Setting
from tpf_fast.core.start.consensus import start_bytes
from tpf_fast.core.start.embeddings import PEAK_BYTES
from tpf_fast.data.counts import shards
from tpf_fast.data.storage.disk import Encoded
from tpf_fast.ingest.corpus import Corpus
from tpf_fast.runtime.free_memory import available_bytes
from tpf_fast.runtime.threads import available_cores

PROCESS_BYTES = 230_000_000  # Python with NumPy, SciPy, HDF5 and Numba's compiler
_UNITS = "kmgt"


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
class Need:
    """This estimates the whole process's peak memory in a fit."""

    footprint: Footprint
    entries: int  # non-zeros
    text: int = 0  # bytes of the authors, ids and excerpts that are still in their file
    consensus: bool = True  # whether that is the start
    clusters: bool = False  # whether embeddings are clustered first

    def bytes(self, threads: int, streams: bool) -> float:
        D, V, K, _ = self.footprint.shape
        index = (72 if self.footprint.batch else 40) * D
        rows = min(D, shards.SHARD_WORK / (self.entries / D + 4))
        shard = 8 * min(self.entries, shards.SHARD_WORK) + 8 * rows * (K + 1)
        thread = 32 * V * (K + 8) + (2 * shard if streams else 0)
        resident = 0 if streams else 8 * self.entries + self.text
        fitting = self.footprint.paths + threads * thread + (0 if streams else 1.5 * self.footprint.documents)
        starting = start_bytes(V, K, self.entries, threads) if self.consensus else 0
        return PROCESS_BYTES + index + resident + max(starting, fitting, PEAK_BYTES * self.clusters)


def need_of(corpus: Corpus, K: int, setting: Setting, adam: Adam | None, authors: int = 0) -> Need:
    (D, V), columns = corpus._counts.shape, list[Any](corpus._columns().values())
    shape, stored = (D, V, K, len(corpus.period_labels)), [column for column in columns if isinstance(column, Encoded)]
    text = sum(len(column) * (60 + column.values.dtype.itemsize) for column in stored)
    return Need(Footprint(shape, setting.full, adam.batch_size if adam else 0, authors), corpus._counts.nnz, text)


@dataclass(frozen=True)
class Plan:
    need: Need
    streams: bool
    threads: int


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
