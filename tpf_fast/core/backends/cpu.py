"""The CPU's implementation of the back-end protocol."""

from collections.abc import Callable, Iterable, Iterator
from queue import Empty, SimpleQueue
from typing import Self

import numpy as np

from tpf_fast.basics.arrays import Array, aligned_zeros
from tpf_fast.core.backends.footprint import Footprint
from tpf_fast.core.backends.protocol import (
    AdamPaths,
    AuthorCounts,
    Backend,
    Documents,
    GammaTerms,
    Item,
    NewtonPaths,
    Products,
    Result,
)
from tpf_fast.core.documents.cpu.documents import CpuAuthorCounts, CpuDocuments, even_documents
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.keywords import Keywords
from tpf_fast.core.paths.cpu.base import CpuAdamPaths, CpuNewtonPaths
from tpf_fast.core.paths.store import Paths
from tpf_fast.core.settings import Priors, Setting
from tpf_fast.core.start.cpu import Threaded, cooccurrence, drain
from tpf_fast.core.static.cpu import CpuGammaTerms
from tpf_fast.data.counts.shards import Shard, Shards
from tpf_fast.runtime.simd import padded, row_width
from tpf_fast.runtime.threads import ThreadPool


class CpuBackend:
    device: str | int = "cpu"

    def __init__(self, pool: ThreadPool) -> None:
        self.pool = pool
        self.products: Products = Threaded(pool)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """The pool belongs to the caller."""

    def reserve(self, shards: Shards | None, footprint: Footprint) -> None:
        """The CPU has no memory but the host's."""

    def apart(self, task: Callable[[Backend, Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return self.pool.map(lambda item: task(CpuBackend(ThreadPool(1)), item), items)

    def cooccurrence(self, shards: Shards, vectors: Array) -> Array:
        V, columns = vectors.shape
        table = aligned_zeros((V, padded(columns)))
        table[:, :columns] = vectors

        result, spare = np.zeros(table.shape), SimpleQueue[Array]()  # fresh pages cost as much as a task's sums

        def task(group: list[Shard]) -> Array:
            try:
                product = spare.get_nowait()
            except Empty:
                product = aligned_zeros(table.shape)
            for shard in group:
                cooccurrence(*shards.read(shard), table, product, row_width(columns))
            return product

        for product in self.pool.map(task, shards.groups()):
            drain(product.reshape(-1), result.reshape(-1))
            spare.put(product)
        return result[:, :columns].astype(np.float32)

    def even_documents(self, shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
        return even_documents(self.pool, shards, term_totals, priors)

    def documents(self, shards: Shards, theta: Gammas, priors: Priors, cell: Array | None = None) -> Documents:
        return CpuDocuments(self.pool, shards, theta, priors, cell)

    def gamma_terms(self, beta: Gammas, priors: Priors) -> GammaTerms:
        return CpuGammaTerms(beta, priors)

    def author_counts(self, shards: Shards, author: Array, K: int) -> AuthorCounts:
        return CpuAuthorCounts(self.pool, shards, author, K)

    def guessed_terms(self, weights: Array, even: float, uses: Array, exposure: float, priors: Priors) -> GammaTerms:
        return CpuGammaTerms.guessed(weights, even, uses, exposure, priors)

    def newton_paths(
        self, paths: Paths, setting: Setting, weighted: bool = False, keywords: Keywords | None = None
    ) -> NewtonPaths:
        return CpuNewtonPaths(self.pool, paths, setting, weighted, keywords)

    def adam_paths(
        self, paths: Paths, setting: Setting, weighted: bool = False, keywords: Keywords | None = None
    ) -> AdamPaths:
        return CpuAdamPaths(self.pool, paths, setting, weighted, keywords)

    def zeros(self, *shape: int) -> Array:
        return np.zeros(shape, np.float32)

    def copy(self, source: Array, target: Array | None = None) -> Array:
        return np.positive(source, out=target)

    def to_host(self, array: Array) -> Array:
        return array

    def to_device(self, values: Array) -> Array:
        return np.require(values, None, ["C", "W"])

    def write(self, target: Array, values: Array) -> None:
        target[...] = values
