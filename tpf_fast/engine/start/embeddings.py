"""Documents that lie close together by their embeddings, and a guess at the topics from those."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import membership
from tpf_fast.engine.counts import Counts, row_blocks
from tpf_fast.engine.cpu.backend import CpuProducts
from tpf_fast.runtime.threads import ThreadPool

_DOCUMENTS, _MOST = 25, 500  # in a neighbourhood; neighbourhoods
_SAMPLE_VALUES = 2**23  # of the vectors that are clustered
_BLOCK_VALUES = 2**21
_ROUNDS = 15
_SPARE_USES = 0.02  # of each term in each topic
PEAK_BYTES = 12 * _SAMPLE_VALUES


class Neighbourhoods(NamedTuple):
    centres: Array  # [cells, E], of length one
    cell: Array  # [D]


def unit(vectors: Array) -> Array:
    """Rows of length one, or zero, in float32."""
    vectors = np.array(vectors, np.float32)
    vectors /= np.maximum(np.sqrt(np.einsum("de,de->d", vectors, vectors)), np.float32(1e-30))[:, None]
    return vectors


def _blocks(vectors: Any) -> list[slice]:
    step = max(_BLOCK_VALUES // max(vectors.shape[1], _MOST), 1)
    return [slice(start, min(start + step, len(vectors))) for start in range(0, len(vectors), step)]


def nearest(vectors: Any, centres: Array, pool: ThreadPool) -> Array:
    """The centre with the largest cosine, [D]."""
    times, columns = CpuProducts(pool).times, centres.T.astype(np.float32)
    found = (times(np.asarray(vectors[rows], np.float32), columns).argmax(axis=1) for rows in _blocks(vectors))
    return np.concatenate(list(found)).astype(np.int32)


def _sample(vectors: Any, size: int, rng: np.random.Generator) -> Array:
    chosen = np.zeros(len(vectors), bool)
    chosen[rng.choice(len(vectors), size, replace=False)] = True
    return np.concatenate([unit(vectors[rows][chosen[rows]]) for rows in _blocks(vectors)])


def find_neighbourhoods(vectors: Any, K: int, seed: int, pool: ThreadPool) -> Neighbourhoods:
    """By k-means on cosines, in a sample of a large corpus. None is empty."""
    (D, E), rng = vectors.shape, np.random.default_rng(seed)
    cells = min(max(min(D // _DOCUMENTS, _MOST), 2 * K), D)
    sample = _sample(vectors, min(max(_SAMPLE_VALUES // E, 4 * cells), D), rng)
    centres = sample[rng.choice(len(sample), cells, replace=False)]
    for _ in range(_ROUNDS):
        cell = nearest(sample, centres, pool)
        centres = unit(membership(cell, len(centres), np.float32) @ sample)[np.unique(cell)]
    used, cell = np.unique(nearest(vectors, centres, pool), return_inverse=True)
    return Neighbourhoods(centres[used], cell.astype(np.int32))


def _themes(found: Neighbourhoods, K: int, pool: ThreadPool) -> Array:
    """Each neighbourhood's theme, by average linkage. Two are alike if the same others lie near both.

    Plain cosines would leave odd neighbourhoods as themes of their own, and lump the rest together.
    """
    if len(found.centres) <= K:
        return np.arange(len(found.centres))
    sizes = np.bincount(found.cell).astype(np.float32)
    points = unit(found.centres - np.einsum("c,ce->e", sizes, found.centres) / sizes.sum())
    overlaps = CpuProducts(pool).overlaps
    np.fill_diagonal(near := np.maximum(overlaps(points), 0) ** 3, 0)
    np.fill_diagonal(near, near.max(axis=1))
    distances = np.maximum(1 - overlaps(unit(near * np.sqrt(sizes)))[np.triu_indices(len(points), 1)], 0)
    hierarchy = scipy.cluster.hierarchy
    return np.asarray(hierarchy.cut_tree(hierarchy.linkage(distances, "average"), K)[:, 0])


def embedded_shares(found: Neighbourhoods, counts: Counts, K: int, pool: ThreadPool) -> Array:
    """Each term's shares in the topics, [V, K], from its uses in the documents of each theme."""
    theme, uses = _themes(found, K, pool)[found.cell], np.full((K, counts.shape[1]), _SPARE_USES)
    for rows, block in row_blocks(counts):
        uses += (membership(theme[rows], K).tocsr() @ block).toarray()
    return np.asarray((uses / uses.sum(axis=0)).T)
