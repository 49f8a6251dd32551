"""First guesses at the topics from the leading eigenvectors of the word co-occurrence matrix.

In that eigenspace every term lies in the cone that the topics span. Its edges are anchor words, which
belong to one topic only; a term's coordinates in the anchors are its weights in the topics.

Long sums go through `einsum`, not BLAS, whose rounding can depend on its thread count.
"""

import numpy as np

from tpf_fast.backends.cpu.simd import padded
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


def _leading_eigenvectors(
    backend: Backend, shards: Shards, scale: Array, K: int, rng: np.random.Generator
) -> Array | None:
    """Of diag(scale) C diag(scale), by subspace iteration, each times its eigenvalue; None if the rank is short."""
    image = rng.normal(size=(shards.terms, padded(K + _SPARE_VECTORS)))
    for _ in range(_ITERATIONS):
        basis = _orthonormal(image)
        image = scale * backend.cooccurrence(shards, scale * basis)
    values, rotation = np.linalg.eigh(np.einsum("vi,vj->ij", basis, image))
    if values[-K] <= _NEGLIGIBLE * max(values[-1], 0):
        return None
    return np.einsum("vi,ij->vj", image, rotation[:, -K:])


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


def spectral_topics(backend: Backend, shards: Shards, K: int, rng: np.random.Generator) -> Array | None:
    """Each term's shares in the topics, [V, K], or None where the data do not span K directions."""
    degree = backend.cooccurrence(shards, np.ones((shards.terms, padded(K + _SPARE_VECTORS))))[:, :1]
    connected = np.count_nonzero(degree > 0)
    if connected <= K:
        return None
    scale = np.where(degree > 0, np.maximum(degree, 1e-30) ** -0.5, 0)
    vectors = _leading_eigenvectors(backend, shards, scale, K, rng)
    if vectors is None:
        return None
    points = scale * vectors
    frequent = np.argsort(-degree[:, 0], kind="stable")[: min(_CANDIDATES_PER_TOPIC * K, connected)]
    chosen = _successive_projection(points[frequent], K)
    if chosen is None:
        return None
    shares = np.maximum(np.einsum("vi,ij->vj", points, np.linalg.inv(points[frequent[chosen]])), 0) + 1e-12
    return shares / shares.sum(axis=1, keepdims=True)
