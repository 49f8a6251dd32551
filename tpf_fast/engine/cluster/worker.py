"""What runs on a worker: it keeps parts of the corpus, with their theta, between calls."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.counts import BlockSource, row_blocks
from tpf_fast.engine.cuda.gpu import NoGpu
from tpf_fast.engine.devices import is_of_the_gpu, open_backend
from tpf_fast.engine.footprint import Footprint
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths.tables import Tables, download_counts
from tpf_fast.engine.self_check import Check
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Block, Shards
from tpf_fast.runtime.threads import ThreadPool


class Swept(NamedTuple):
    bound: float
    exposure: Array
    by_term: Any  # the expected counts
    words: Array | None  # by cell of the share prior


class Resident:
    """A run of documents in sorted order. Its periods count from its own first one."""

    def __init__(self, period: Array, V: int, K: int, device: str | int, threads: int) -> None:
        self._period, self._V, self._K, self._device = period, V, K, device
        self._pool, self._pieces = ThreadPool(threads), list[csr_array]()

    def read(self, counts: BlockSource, rows: Array, checksum: int) -> bool:
        """Take `rows` from the file; False if it is out of reach from here, or is not the same."""
        wanted = np.zeros(counts.shape[0], bool)
        wanted[rows] = True
        try:
            found = vstack([block[wanted[span]] for span, block in row_blocks(counts, wanted)], "csr")
        except (OSError, ValueError):
            return False
        self._shard(found[np.searchsorted(np.sort(rows), rows)])
        return self._shards.checksum() == checksum

    def receive(self, block: Block) -> None:
        """The next shard of a corpus that the worker cannot read for itself."""
        self._pieces.append(block.matrix(self._V))
        if sum(piece.shape[0] for piece in self._pieces) == len(self._period):
            self._shard(vstack(self._pieces, "csr"))
            self._pieces.clear()

    def _shard(self, counts: csr_array) -> None:
        self._shards = Shards(counts, self._period, int(self._period[-1]) + 1, may_be_empty=True)
        try:
            self._backend = self._reserve(self._device)
        except Exception as error:
            if not (isinstance(error, NoGpu) or (self._device == "auto" and is_of_the_gpu(error))):
                raise
            self._backend = self._reserve("cpu")

    def _reserve(self, device: str | int) -> Backend:
        checks = [Check(name, self._K) for name in ("document_pass", "open_table")]
        with open_backend(device, self._pool, checks) as backend:
            backend.reserve(self._shards, Footprint((len(self._period), self._V, self._K, self._shards.periods)))
        return backend

    def put(self, rows: slice, theta: Gammas) -> None:
        if rows.start == 0:
            self._theta = Gammas.for_shards(self._shards, self._K, theta.has_whole_rates)
        self._theta[rows] = theta

    def begin(self, pooled: bool, priors: Priors, cell: Array | None) -> None:
        with self._backend:
            shards = self._shards.pooled() if pooled else self._shards
            self._documents = self._backend.documents(shards, self._theta, priors, cell)

    def sweep(self, tables: Tables, shapes: Array | None, update: bool) -> Swept:
        """`shapes` are both tables of `Documents.set_shapes`."""
        with self._backend as backend:
            documents, terms = self._documents, tables.on_device(backend)
            if shapes is not None:
                documents.set_shapes(*shapes)
                backend.write(documents.words, np.zeros(shapes.shape[1:]))
            documents.sweep(terms, update=update)
            counts = download_counts(backend, terms) if update else None
            words = None if shapes is None else backend.to_host(documents.words).copy()
            return Swept(documents.bound(), backend.to_host(documents.totals).copy(), counts, words)

    def get(self, rows: slice) -> Gammas:
        if rows.start == 0:
            with self._backend:
                self._theta = self._documents.download()
        return self._theta.take(rows)

    def close(self) -> None:
        self._pool.__exit__()


@dataclass
class Message:
    key: str
    number: int  # of the messages that this resident has had before
    method: str
    arguments: tuple[Any, ...]


@dataclass
class Reply:
    value: Any = None
    error: Exception | None = None
    lost: bool = False


_residents: dict[str, tuple[Resident, int]] = {}


def handle(message: Message) -> Reply:
    """Errors travel as values, so that the driver can tell ours from the cluster's."""
    try:
        if message.number == 0:
            _residents[message.key] = Resident(*message.arguments), 1
            return Reply()
        resident, expected = _residents.get(message.key, (None, 0))
        if resident is None or message.number != expected:
            return Reply(lost=True)
        _residents[message.key] = resident, expected + 1
        return Reply(getattr(resident, message.method)(*message.arguments))
    except Exception as error:
        return Reply(error=error)


def forget(prefix: str) -> None:
    for key in [key for key in _residents if key.startswith(prefix)]:
        _residents.pop(key)[0].close()
