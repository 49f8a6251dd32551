"""This is the CPU's back end, with the start's products of tall matrices."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import (
    AdamPaths,
    AscendingFactor,
    AuthorCounts,
    Backend,
    Documents,
    GammaTerms,
    Item,
    Levels,
    NewtonPaths,
    Products,
    Result,
    Sample,
)
from tpf_fast.engine.cpu.adam_paths import CpuAdamPaths
from tpf_fast.engine.cpu.documents import CpuAuthorCounts, CpuDocuments, even_documents
from tpf_fast.engine.cpu.newton_paths import CpuNewtonPaths
from tpf_fast.engine.cpu.sample import CpuSample
from tpf_fast.engine.cpu.static_terms import CpuGammaTerms
from tpf_fast.engine.cpu.used_paths import CpuLevels, CpuUsedPaths
from tpf_fast.engine.footprint import Footprint
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.store import Pairs, Paths
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.threads import ThreadPool

_ROWS, _WIDE_ROWS = 1024, 256  # in one task


def _blocks(tall: Array, size: int = _ROWS) -> list[slice]:
    return [slice(start, start + size) for start in range(0, len(tall), size)]


@dataclass(frozen=True)
class CpuProducts:
    """The blocks have a fixed size and BLAS one thread in each, so the rounding does not depend on the pool's size."""

    pool: ThreadPool

    def times(self, tall: Array, small: Array, scale: Array | None = None) -> Array:
        """The sums are taken in the type of `small`, and kept in that of `tall`."""
        out = np.empty((len(tall), small.shape[1]), tall.dtype)

        def task(rows: slice) -> None:
            product = tall[rows].astype(small.dtype, copy=False) @ small
            out[rows] = product if scale is None else product * scale[rows, None]

        self.pool.run(task, _blocks(tall))
        return out

    def inner(self, left: Array, right: Array, weights: Array | None = None) -> Array:
        def task(rows: slice) -> Array:
            first = left[rows].astype(np.float64)
            if weights is not None:
                first *= weights[rows, None]
            return np.asarray(first.T @ right[rows].astype(np.float64))

        return sum(self.pool.map(task, _blocks(left)), np.zeros((left.shape[1], right.shape[1])))

    def overlaps(self, rows: Array) -> Array:
        out = np.empty((len(rows), len(rows)), rows.dtype)

        def task(pair: tuple[slice, slice]) -> None:
            out[pair] = rows[pair[0]] @ rows[pair[1]].T
            out[pair[::-1]] = out[pair].T

        self.pool.run(task, list(combinations_with_replacement(_blocks(rows, _WIDE_ROWS), 2)))
        return out

    def mixed(self, weights: csr_array, rows: Array) -> Array:
        return np.asarray(weights @ rows)


class CpuBackend:
    device: str | int = "cpu"

    def __init__(self, pool: ThreadPool) -> None:
        self.pool = pool
        self.products: Products = CpuProducts(pool)

    @property
    def local(self) -> Self:
        return self

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """The pool belongs to the caller."""

    def reserve(self, shards: Shards | None, footprint: Footprint) -> None:
        """The CPU has no memory but the host's."""

    def apart(self, task: Callable[[Backend, Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return self.pool.map(lambda item: task(CpuBackend(ThreadPool(1)), item), items)

    def sample(self, shards: Shards, rows: Array, terms: Array) -> Sample:
        return CpuSample(self.pool, shards, rows, terms)

    def even_documents(self, shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
        return even_documents(self.pool, shards, term_totals, priors)

    def documents(self, shards: Shards, theta: Gammas, priors: Priors, cell: Array | None = None) -> Documents:
        return CpuDocuments(self.pool, shards, theta, priors, cell)

    def gamma_terms(self, beta: Gammas, priors: Priors) -> GammaTerms:
        return CpuGammaTerms(beta, priors)

    def author_counts(self, shards: Shards, author: Array, K: int) -> AuthorCounts:
        return CpuAuthorCounts(self.pool, shards, author, K)

    def guessed_terms(self, weights: Array, uses: Array, exposure: float, priors: Priors) -> GammaTerms:
        return CpuGammaTerms.guessed(weights, uses, exposure, priors)

    def newton_paths(
        self, paths: Paths, setting: Setting, weighted: bool = False, keywords: KeywordPrior | None = None
    ) -> NewtonPaths:
        return CpuNewtonPaths(self.pool, paths, setting, weighted, keywords)

    def used_paths(
        self, paths: Paths, setting: Setting, keywords: KeywordPrior | None, words: float
    ) -> AscendingFactor:
        return CpuUsedPaths(self.pool, paths, setting, keywords, words)

    def levels(self, pairs: Pairs) -> Levels:
        return CpuLevels(pairs)

    def adam_paths(
        self, paths: Paths, setting: Setting, weighted: bool = False, keywords: KeywordPrior | None = None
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
