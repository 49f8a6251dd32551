"""This is a GPU's back end, with the start's products of tall matrices."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Self, cast

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import (
    AdamPaths,
    AscendingFactor,
    AuthorCounts,
    Backend,
    DeviceArray,
    Documents,
    GammaTerms,
    Item,
    Levels,
    NewtonPaths,
    Products,
    Result,
    Sample,
)
from tpf_fast.engine.cuda import counts
from tpf_fast.engine.cuda.counts import tail_bytes
from tpf_fast.engine.cuda.documents import CudaAuthorCounts, CudaDocuments, TableShape
from tpf_fast.engine.cuda.gpu import Gpu, copy
from tpf_fast.engine.cuda.paths import CudaAdamPaths, CudaNewtonPaths, overflow_bytes
from tpf_fast.engine.cuda.sample import CudaSample
from tpf_fast.engine.cuda.source import TILE, WARP
from tpf_fast.engine.cuda.static_terms import CudaGammaTerms
from tpf_fast.engine.cuda.sums import sums_bytes
from tpf_fast.engine.cuda.theta import STAGING_BYTES, even_documents
from tpf_fast.engine.cuda.used_paths import CudaLevels, CudaUsedPaths
from tpf_fast.engine.footprint import Footprint
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.layout import path_stride
from tpf_fast.engine.paths.store import Pairs, Paths
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.threads import ThreadPool

_HEADROOM = 2**27  # for the driver, and for the rounding of allocations
_ROOMY = 4  # with so many times the need free, idle blocks in CuPy's pool do no harm


class GpuTooSmall(MemoryError):
    """A fit's parameters do not fit into what is free on the GPU."""


class CudaProducts:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu

    def times(self, tall: DeviceArray, small: Array, scale: DeviceArray = None) -> DeviceArray:
        (rows, depth), columns = tall.shape, small.shape[1]
        arrays = {"tall": tall, "small": self._gpu.upload(small, np.float64), "scale": scale}
        shape, out = {"rows": rows, "depth": depth, "columns": columns}, self._gpu.zeros(rows, columns)
        self._gpu.run_warps("times", 1, rows, shape | arrays | {"out": out})
        return out

    def _pairs(self, size: int, **arguments: DeviceArray) -> Array:
        out = self._gpu.zeros(size, size, dtype=np.float64)
        self._gpu.run_warps("dot_pairs", 1, (-(-size // TILE)) ** 2, arguments | {"size": size, "out": out})
        return self._gpu.read(out)

    def inner(self, left: DeviceArray, right: DeviceArray, weights: DeviceArray = None) -> Array:
        length, size = left.shape
        return self._pairs(size, length=length, apart=1, step=size, left=left, right=right, weights=weights)

    def overlaps(self, rows: DeviceArray) -> Array:
        size, length = rows.shape
        return self._pairs(size, length=length, apart=length, step=1, left=rows, right=rows, weights=None)

    def mixed(self, weights: csr_array, rows: DeviceArray) -> DeviceArray:
        gpu, size, length = self._gpu, weights.shape[0], rows.shape[1]
        sparse = {name: gpu.upload(getattr(weights, name), np.int32) for name in ("indptr", "indices")}
        inputs = {"size": size, "length": length, "weights": gpu.upload(weights.data), "rows": rows}
        out = gpu.zeros(size, length)
        gpu.run_warps("mix_rows", 1, -(-out.size // WARP), sparse | inputs | {"out": out})
        return out


class CudaBackend:
    def __init__(self, gpu: Gpu, pool: ThreadPool) -> None:
        self._gpu, self.pool = gpu, pool
        self._streams, self._batch, self._spare_bytes = False, 0, _HEADROOM // 2
        self.device: str | int = gpu.ordinal
        self.products: Products = CudaProducts(gpu)
        self._streamed: counts.Streamed | None = None

    @property
    def local(self) -> "CudaBackend":
        return CudaBackend(self._gpu, self.pool)

    def __enter__(self) -> Self:
        self._gpu.device.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        if isinstance(error := exception[1], FloatingPointError | np.linalg.LinAlgError):
            error.add_note("This fit ran on a GPU, which `tpf-fast check` tests.")
        self._streamed = None
        try:
            self._gpu.close()
        finally:
            self._gpu.device.__exit__(*exception)

    def reserve(self, shards: Shards | None, footprint: Footprint) -> None:
        (D, V, K, T), shape = footprint.shape, TableShape.of(*footprint.shape[1:3])
        tables = min(T, shape.most_periods) * shape.period_bytes + (tail_bytes(shards, K) if shards else 0)
        scratch = sum(overflow_bytes(self._gpu, rows, K, T) for rows in (V, footprint.authors) if rows)
        fit = (
            footprint.documents
            + min(footprint.documents, 2 * STAGING_BYTES)
            + footprint.paths
            + 12 * D
            + footprint.share_prior
            + tables
            + scratch
            + 3 * sums_bytes(T, K)
            + (8 * T * path_stride(V, K) if footprint.batch else 0)
        )
        need = max(fit, footprint.start) + _HEADROOM
        free = self._gpu.free_bytes()
        resident = counts.resident_bytes(shards) if shards and self.device not in shards.on_devices else 0
        self._streams, self._batch = shards is None or need + resident > free, footprint.batch
        self._spare_bytes = max(free - footprint.start - resident - _HEADROOM, 0) // 2
        self._gpu.is_tight = _ROOMY * (need + resident) > free
        if (least := need + min(resident, counts.streamed_bytes(shards, footprint.batch) if shards else 0)) > free:
            raise GpuTooSmall(
                f"this fit needs {least:,} bytes on GPU {self.device}, and {free:,} are free; "
                f"{footprint.advice}, or pass device='cpu'"
            )

    def _tidied(self) -> Gpu:
        """For allocations that last: `reserve` is right only if they do not land in the start's idle blocks."""
        self._gpu.make_room()
        return self._gpu

    def _counts(self, shards: Shards) -> counts.Resident | counts.Streamed:
        """Resident counts are sent once, and stay as long as their shards do."""
        if self._streams:
            if self._streamed is None or self._streamed.shards.indptr is not shards.indptr:
                self._streamed = counts.Streamed(self._tidied(), shards, self._batch)
            return self._streamed
        if self._gpu.ordinal not in shards.on_devices:
            shards.on_devices[self._gpu.ordinal] = counts.Resident(self._tidied(), shards)
        return cast(counts.Resident, shards.on_devices[self._gpu.ordinal])

    def apart(self, task: Callable[[Backend, Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """They run one after the other, as each fills the GPU."""
        return (task(self.local, item) for item in items)

    def sample(self, shards: Shards, rows: Array, terms: Array) -> Sample:
        resident = None if self._streams else cast(counts.Resident, self._counts(shards))
        return CudaSample(self._gpu, shards, resident, rows, terms, self._spare_bytes)

    def even_documents(self, shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
        return even_documents(self._tidied(), shards, self._counts(shards), term_totals, priors)

    def documents(self, shards: Shards, theta: Gammas, priors: Priors, cell: Array | None = None) -> Documents:
        return CudaDocuments(self._tidied(), shards, self._counts(shards), theta, priors, cell)

    def author_counts(self, shards: Shards, author: Array, K: int) -> AuthorCounts:
        return CudaAuthorCounts(self._tidied(), shards, self._counts(shards), author, K)

    def gamma_terms(self, beta: Gammas, priors: Priors) -> GammaTerms:
        gpu = self._tidied()
        return CudaGammaTerms(gpu, replace(beta, shp=gpu.upload(beta.shp), rte=gpu.upload(beta.rte)), priors)

    def guessed_terms(self, weights: DeviceArray, uses: Array, exposure: float, priors: Priors) -> GammaTerms:
        return CudaGammaTerms.guessed(self._tidied(), weights, uses, exposure, priors)

    def newton_paths(
        self, paths: Paths, setting: Setting, weighted: bool = False, keywords: KeywordPrior | None = None
    ) -> NewtonPaths:
        return CudaNewtonPaths(self._tidied(), paths, setting, weighted, keywords)

    def used_paths(
        self, paths: Paths, setting: Setting, keywords: KeywordPrior | None, words: float
    ) -> AscendingFactor:
        return CudaUsedPaths(self._tidied(), paths, setting, keywords, words)

    def levels(self, pairs: Pairs) -> Levels:
        return CudaLevels(self._gpu, pairs)

    def adam_paths(
        self, paths: Paths, setting: Setting, weighted: bool = False, keywords: KeywordPrior | None = None
    ) -> AdamPaths:
        return CudaAdamPaths(self._tidied(), paths, setting, weighted, keywords)

    def zeros(self, *shape: int) -> DeviceArray:
        return self._gpu.zeros(*shape)

    def copy(self, source: DeviceArray, target: DeviceArray | None = None) -> DeviceArray:
        target = self._gpu.zeros(*source.shape, dtype=source.dtype) if target is None else target
        copy(source, target)
        return target

    def to_host(self, array: DeviceArray) -> Array:
        return self._gpu.read(array)

    def to_device(self, values: Array) -> DeviceArray:
        return self._gpu.upload(values, values.dtype)

    def write(self, target: DeviceArray, values: Array) -> None:
        self._gpu.write(target, values)
