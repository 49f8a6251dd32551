"""The driver's side of the documents on a cluster, and how it rebuilds what a lost worker held.

The driver keeps a snapshot of theta and, on disk, the terms' tables of every sweep since. Another worker replays
those sweeps, so a loss changes no result.
"""

import math
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend, PeriodTables
from tpf_fast.engine.cluster.connection import Cluster, Link, WorkerLost
from tpf_fast.engine.counts import BlockSource, Counts
from tpf_fast.engine.cpu.documents import even_documents
from tpf_fast.engine.gammas import Gammas, cell_count
from tpf_fast.engine.paths.tables import Tables, write_counts
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shard, Shards
from tpf_fast.runtime.disk import DiskArray

Result = TypeVar("Result")

_ATTEMPTS = 6
_LOG_PER_THETA = 8  # a new snapshot is taken once the log is this many times its size
_LONGEST_LOG = 200
_ROWS = 2**16


class Part:
    """Consecutive shards on one worker. `recover` brings a new resident up to date, after its counts."""

    def __init__(self, parts: "Parts", shards: Sequence[Shard]) -> None:
        self._parts, self._shards = parts, shards
        self.rows = slice(shards[0].rows.start, shards[-1].rows.stop)
        self.periods = slice(shards[0].period, shards[-1].period + 1)
        self.recover: Callable[[Link], None] | None = None
        self._link: Link | None = None

    def pieces(self) -> Iterator[tuple[slice, slice]]:
        """Runs of rows, as the driver and as the worker number them."""
        for start in range(0, size := self.rows.stop - self.rows.start, _ROWS):
            stop = min(start + _ROWS, size)
            yield slice(self.rows.start + start, self.rows.start + stop), slice(start, stop)

    def _connect(self) -> Link:
        parts, shards = self._parts, self._parts.shards
        link = Link(parts.cluster, shards.period[self.rows] - self.periods.start, shards.terms, parts.K, parts.device)
        if not (parts.file and link.call("read", parts.file, shards.order[self.rows], shards.checksum(self._shards))):
            for shard in self._shards:
                link.call("receive", shards.read(shard))
        if self.recover:
            self.recover(link)
        return link

    def run(self, work: Callable[[Link], Result]) -> Result:
        for _ in range(_ATTEMPTS):
            try:
                self._link = self._link or self._connect()
                return work(self._link)
            except WorkerLost as loss:
                self._link, cause = None, loss
        raise RuntimeError(
            f"{_ATTEMPTS} workers in a row were lost on the same documents ({cause}); "
            "check that each has tpf_fast installed, and memory for its share of the corpus"
        )


class Parts:
    """The corpus in one part for each worker that is there at the start."""

    def __init__(self, cluster: Cluster, shards: Shards, file: BlockSource | None, K: int, device: str | int) -> None:
        self.cluster, self.shards, self.file, self.K, self.device = cluster, shards, file, K, device
        listed, threads = list(shards), np.cumsum([n for _, n in sorted(cluster.wait_for_workers().items())])
        work = np.array([shards.indptr[shard.rows.start] + shard.rows.start for shard in listed])
        cuts = np.unique([0, *np.searchsorted(work, threads / threads[-1] * (shards.indptr[-1] + shards.documents))])
        self.all = [Part(self, listed[start:stop]) for start, stop in pairwise(cuts.tolist())]
        self.threads = ThreadPoolExecutor(len(self.all), "tpf_fast-link")

    def map(self, work: Callable[[Part, Link], Result]) -> list[Result]:
        return list(self.threads.map(lambda part: part.run(lambda link: work(part, link)), self.all))


class _Log:
    """This keeps, in a temporary file, what was sent to the workers in each sweep."""

    def __init__(self) -> None:
        self._file, self._ends = DiskArray((2**62,), np.uint8), [0]

    def __len__(self) -> int:
        return len(self._ends) - 1

    def append(self, *sent: Any) -> None:
        content = np.frombuffer(pickle.dumps(sent, pickle.HIGHEST_PROTOCOL), np.uint8)
        self._file[self._ends[-1] : (end := self._ends[-1] + len(content))] = content
        self._ends.append(end)

    def __iter__(self) -> Iterator[Any]:
        return (pickle.loads(self._file[slice(*span)].data) for span in pairwise(self._ends))


class ClusterDocuments:
    def __init__(
        self, local: Backend, parts: Parts, pooled: bool, theta: Gammas, priors: Priors, cell: Array | None
    ) -> None:
        self._local, self._parts, self._pooled, self._theta, self._priors = local, parts, pooled, theta, priors
        self._shape = 1 if pooled else parts.shards.periods, theta.shape[1]
        self.totals, self._bound = local.to_device(np.zeros(self._shape)), np.nan
        self._log = _Log()
        self._shapes: Array | None = None
        self._cells = {}  # of each part: the cells that it has, and its documents' places among them
        if cell is not None:
            self._cells = {part: np.unique(cell[part.rows], return_inverse=True) for part in parts.all}
            self.words = local.to_device(np.zeros((cell_count(cell), theta.shape[1])))
        for part in parts.all:
            part.recover = None
        parts.map(self._replay)
        for part in parts.all:
            part.recover = partial(self._replay, part)

    def set_shapes(self, held: Array, wanted: Array) -> None:
        self._shapes = np.stack([held, wanted])

    def _periods(self, part: Part) -> slice:
        return slice(0, 1) if self._pooled else part.periods

    def _sweep(self, part: Part, link: Link, tables: Tables, shapes: Array | None, update: bool) -> Any:
        shapes = None if shapes is None else shapes[:, self._cells[part][0]]
        return link.call("sweep", tables[self._periods(part)], shapes, update)

    def _replay(self, part: Part, link: Link) -> None:
        for here, there in part.pieces():
            link.call("put", there, self._theta.take(here))
        link.call("begin", self._pooled, self._priors, self._cells[part][1].astype(np.int32) if self._cells else None)
        for tables, shapes in self._log:
            self._sweep(part, link, tables, shapes, True)

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        tables = Tables.download(self._local, terms)
        answers = self._parts.map(lambda part, link: self._sweep(part, link, tables, self._shapes, update))
        replies = list(zip(self._parts.all, answers, strict=True))
        self._bound = sum(reply.bound for _, reply in replies)
        if not update:
            return
        exposure = np.zeros(self._shape)
        for part, reply in replies:
            exposure[self._periods(part)] += reply.exposure
        self._local.write(self.totals, exposure)
        write_counts(self._local, terms, [(self._periods(part), reply.by_term) for part, reply in replies])
        if self._cells:
            words = self._local.to_host(self.words)
            for part, reply in replies:
                words[self._cells[part][0]] += reply.words
            self._local.write(self.words, words)
        self._log.append(tables, self._shapes)
        if len(self._log) >= min(_LONGEST_LOG, _LOG_PER_THETA * 4 * math.prod(self._theta.shape) / tables.nbytes):
            self.download()

    def settle(self, terms: PeriodTables, sweeps: int) -> None:
        for _ in range(sweeps):
            self.sweep(terms, update=True)

    def bound(self) -> float:
        return self._bound

    def download(self) -> Gammas:
        """Also the new snapshot, which replaces the old one only once it is whole."""
        if self._log:
            theta = Gammas.for_shards(self._parts.shards, self._theta.shape[1], whole_rates=False)

            def work(part: Part, link: Link) -> None:
                for here, there in part.pieces():
                    theta[here] = link.call("get", there)

            self._parts.map(work)
            self._theta, self._log = theta, _Log()
        return self._theta


class ClusterBackend:
    def __init__(
        self, local: Backend, cluster: Cluster, counts: Counts, shards: Shards, K: int, device: str | int
    ) -> None:
        self._local, self._cluster = local, cluster
        self._parts = Parts(self._cluster, shards, None if isinstance(counts, csr_array) else counts, K, device)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._local, name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cluster.close()
        self._parts.threads.shutdown()

    def even_documents(self, shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
        """On the host, from where it is sent to the workers."""
        return even_documents(self._local.pool, shards, term_totals, priors)

    def documents(self, shards: Shards, theta: Gammas, priors: Priors, cell: Array | None = None) -> Any:
        return ClusterDocuments(self._local, self._parts, shards.periods == 1, theta, priors, cell)
