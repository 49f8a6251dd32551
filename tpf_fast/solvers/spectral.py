"""First guesses at the topics from the leading eigenvectors of the word co-occurrence matrix.

In that eigenspace every term lies in the cone that the topics span. Its edges are anchor words, which
belong to one topic only; a term's coordinates in the anchors are its weights in the topics.

Long sums go through `einsum`, not BLAS, whose rounding can depend on its thread count.
"""

from typing import NamedTuple

import numpy as np

from tpf_fast.backends.protocol import Backend
from tpf_fast.basics.arrays import Array
from tpf_fast.counts.shards import Shards

_ITERATIONS = 10
_SPARE_VECTORS = 7
_CANDIDATES_PER_TOPIC = 20
_NEGLIGIBLE = 1e-5  # relative size below which float32 products cannot tell a direction from noise


def _orthonormal(vectors: Array) -> Array:
    """A basis of the same width, with zero columns where the rank is short."""
    squares, directions = np.linalg.eigh(np.einsum("vi,vj->ij", vectors, vectors))
    kept = squares > max(squares[-1] * _NEGLIGIBLE**2, 0)
    return np.einsum("vi,ij->vj", vectors, directions * kept / np.sqrt(np.where(kept, squares, 1)))


class Eigenspace(NamedTuple):
    points: Array  # [V, vectors]: the terms' coordinates, the weakest vector first
    frequent: Array  # the terms that occur beside others, the most frequent first
    positive: bool  # whether all the eigenvalues are

    def candidates(self, K: int) -> Array:
        """The terms that may be anchors."""
        return self.frequent[: _CANDIDATES_PER_TOPIC * K]


def eigenspace(backend: Backend, shards: Shards, size: int, rng: np.random.Generator, least: int) -> Eigenspace | None:
    """The vectors with the highest eigenvalues, each times its own, by subspace iteration on D^-1/2 C D^-1/2.

    Short of `size`, as many as the data span; None if that is less than `least`.
    """
    width = -(-(size + _SPARE_VECTORS) // 8) * 8
    degree = backend.cooccurrence(shards, np.ones((shards.terms, width)))[:, :1]
    connected = np.count_nonzero(degree > 0)
    if connected <= least:
        return None
    scale = np.where(degree > 0, np.maximum(degree, 1e-30) ** -0.5, 0)
    image = rng.normal(size=(shards.terms, width))
    for _ in range(_ITERATIONS):
        basis = _orthonormal(image)
        image = scale * backend.cooccurrence(shards, scale * basis)
    values, rotation = np.linalg.eigh(np.einsum("vi,vj->ij", basis, image))
    kept = np.flatnonzero(np.abs(values) > _NEGLIGIBLE * max(values[-1], 0))[-size:]
    if len(kept) < least:
        return None
    points = scale * np.einsum("vi,ij->vj", image, rotation[:, kept])
    return Eigenspace(points, np.argsort(-degree[:, 0], kind="stable")[:connected], values[kept[0]] > 0)


def _successive_projection(points: Array, K: int) -> list[int] | None:
    """K points, each the farthest from the span of those before it."""
    residual, chosen = points.copy(), []
    floor = _NEGLIGIBLE**2 * np.einsum("vi,vi->v", points, points).max()
    for _ in range(K):
        squares = np.einsum("vi,vi->v", residual, residual)
        chosen.append(int(squares.argmax()))
        if squares[chosen[-1]] <= floor:
            return None
        edge = residual[chosen[-1]] / np.sqrt(squares[chosen[-1]])
        residual -= np.einsum("vi,i->v", residual, edge)[:, None] * edge
    return chosen


def anchored_shares(points: Array, candidates: Array) -> Array | None:
    """Each term's shares [V, K] in the topics of K anchors, or None if the candidates do not span all K directions."""
    chosen = _successive_projection(points[candidates], points.shape[1])
    if chosen is None:
        return None
    shares = np.maximum(np.einsum("vi,ij->vj", points, np.linalg.inv(points[candidates[chosen]])), 0) + 1e-12
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def spectral_topics(backend: Backend, shards: Shards, K: int, rng: np.random.Generator) -> Array | None:
    """Each term's shares in the topics, [V, K], or None where the data do not span K directions."""
    space = eigenspace(backend, shards, K, rng, least=K)
    return anchored_shares(space.points, space.candidates(K)) if space and space.positive else None
