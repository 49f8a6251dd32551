"""These functions estimate the memory that a fit needs, and so decide whether it streams from disk."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tpf_fast.basics.notices import warn_user
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.stored import MANY_TEXTS
from tpf_fast.engine import shards
from tpf_fast.engine.footprint import Footprint, likely_paths
from tpf_fast.engine.start.consensus import start_bytes
from tpf_fast.engine.start.embeddings import PEAK_BYTES
from tpf_fast.engine.theta import Theta
from tpf_fast.fitted.options import Options
from tpf_fast.runtime.disk import Encoded
from tpf_fast.runtime.free_memory import available_bytes
from tpf_fast.runtime.threads import available_cores

PROCESS_BYTES = 230_000_000  # Python with NumPy, SciPy, HDF5 and Numba's compiler


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e10 else f"{size / 1e6:,.{0 if size >= 1e7 else 3}f} MB"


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


def _text_bytes(name: str, column: Encoded) -> int:
    """Many excerpts stay compressed, and all other texts become strings."""
    width = int(column.values.dtype.itemsize)
    return len(column) * (width // 2 if name == "excerpts" and len(column) >= MANY_TEXTS else 60 + width)


def need_of(options: Options, corpus: Corpus) -> Need:
    (D, V), K, entries = corpus._counts.shape, options.K, corpus._counts.nnz
    authors = corpus._names().author_periods.authors if options.model == "DPF" else 0
    batch = options.adam.batch_size if options.adam else 0
    footprint = Footprint((D, V, K, len(corpus.period_labels)), options.setting.full, batch, authors)
    earlier = options.earlier and options.earlier.documents
    if isinstance(earlier, Theta):
        footprint = replace(footprint, whole_rates=earlier.gammas.has_whole_rates)
    if options.sized(V, len(corpus.period_labels)).paths == "used":
        footprint = replace(footprint, used=likely_paths(V, K, entries))
    text = sum(_text_bytes(name, column) for name, column in corpus._columns().items() if isinstance(column, Encoded))

    def start(threads: int) -> int:
        consensus = start_bytes(V, K, entries, options.starts, threads) if options.init == "consensus" else 0
        return max(consensus, PEAK_BYTES * options.needs_embeddings)

    return Need(footprint, entries, text, start)
