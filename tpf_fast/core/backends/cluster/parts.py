"""The driver's side of the documents on a cluster, and how it rebuilds what a lost worker held.

The driver keeps a snapshot of theta and, on disk, the B of every sweep since. Another worker replays
those sweeps, so a loss changes no result.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.cluster.link import Cluster, Link, WorkerLost
from tpf_fast.core.backends.protocol import Backend, PeriodTables
from tpf_fast.core.gammas import Gammas, cell_count
from tpf_fast.core.settings import Priors
from tpf_fast.data.counts.shards import Shard, Shards
from tpf_fast.data.counts.stored import StoredCounts
from tpf_fast.data.storage.disk import DiskArray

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

    def __init__(self, cluster: Cluster, shards: Shards, file: StoredCounts | None, K: int, device: str | int) -> None:
        self.cluster, self.shards, self.file, self.K, self.device = cluster, shards, file, K, device
        listed, threads = list(shards), np.cumsum([n for _, n in sorted(cluster.wait_for_workers().items())])
        work = np.array([shards.indptr[shard.rows.start] + shard.rows.start for shard in listed])
        cuts = np.unique([0, *np.searchsorted(work, threads / threads[-1] * (shards.indptr[-1] + shards.documents))])
        self.all = [Part(self, listed[start:stop]) for start, stop in pairwise(cuts.tolist())]
        self.threads = ThreadPoolExecutor(len(self.all), "tpf_fast-link")

    def map(self, work: Callable[[Part, Link], Result]) -> list[Result]:
        return list(self.threads.map(lambda part: part.run(lambda link: work(part, link)), self.all))


class ClusterDocuments:
    def __init__(
        self, local: Backend, parts: Parts, pooled: bool, theta: Gammas, priors: Priors, cell: Array | None
    ) -> None:
        self._local, self._parts, self._pooled, self._theta, self._priors = local, parts, pooled, theta, priors
        self._shape = 1 if pooled else parts.shards.periods, theta.shape[1]
        self.totals, self._bound = local.to_device(np.zeros(self._shape)), np.nan
        self._locs: Any = None
        self._sweeps: list[tuple[Array, Array | None]] = []  # the terms' totals and the shapes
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

    def _sweep(self, part: Part, link: Link, loc: Array, totals: Array, shapes: Array | None, update: bool) -> Any:
        """`loc` is the part's own already."""
        shapes = None if shapes is None else shapes[:, self._cells[part][0]]
        return link.call("sweep", loc, totals[self._periods(part)], shapes, update)

    def _replay(self, part: Part, link: Link) -> None:
        for here, there in part.pieces():
            link.call("put", there, self._theta[here])
        link.call("begin", self._pooled, self._priors, self._cells[part][1].astype(np.int32) if self._cells else None)
        periods, T = self._periods(part), self._shape[0]
        for i, given in enumerate(self._sweeps):
            self._sweep(part, link, self._locs[i * T + periods.start : i * T + periods.stop], *given, True)

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        loc, totals = self._local.to_host(terms.loc), self._local.to_host(terms.totals)

        def work(part: Part, link: Link) -> Any:
            return self._sweep(part, link, loc[self._periods(part)], totals, self._shapes, update)

        replies = list(zip(self._parts.all, self._parts.map(work), strict=True))
        self._bound = sum(bound for _, (bound, *_) in replies)
        if not update:
            return
        exposure, counts = np.zeros(self._shape), np.zeros_like(loc)
        for part, (_, own_exposure, own_counts, _) in replies:
            exposure[self._periods(part)] += own_exposure
            counts[self._periods(part)] += own_counts
        self._local.write(self.totals, exposure)
        self._local.write(terms.counts, counts)
        if self._cells:
            words = self._local.to_host(self.words)
            for part, (*_, own_words) in replies:
                words[self._cells[part][0]] += own_words
            self._local.write(self.words, words)
        self._log(loc, totals)

    def _log(self, loc: Array, totals: Array) -> None:
        (D, K), T, done = self._theta.shape, len(loc), len(self._sweeps)
        self._locs = self._locs or DiskArray((_LONGEST_LOG * T, loc.shape[1]), np.float32)
        self._locs[done * T : (done + 1) * T] = loc
        self._sweeps.append((totals.copy(), self._shapes))
        if done + 1 >= min(_LONGEST_LOG, _LOG_PER_THETA * 2 * D * K / loc.size):
            self.download()

    def bound(self) -> float:
        return self._bound

    def download(self) -> Gammas:
        """Also the new snapshot, which replaces the old one only once it is whole."""
        if self._sweeps:
            theta = Gammas.allocate(self._parts.shards.allocate, *self._theta.shape)

            def work(part: Part, link: Link) -> None:
                for here, there in part.pieces():
                    theta[here] = link.call("get", there)

            self._parts.map(work)
            self._theta, self._sweeps = theta, []
        return self._theta
