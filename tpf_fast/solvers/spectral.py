"""First guesses at the topics from the leading eigenvectors of the word co-occurrence matrix.

In that eigenspace every term lies in the cone that the topics span. Its edges are anchor words, which
belong to one topic only; a term's coordinates in the anchors are its weights in the topics.

Long sums go through `compiled.products` and `einsum`, not BLAS, whose rounding can depend on its thread count.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tpf_fast.backends.protocol import Backend
from tpf_fast.basics.arrays import Array
from tpf_fast.compiled.pool import Pool
from tpf_fast.compiled.products import inner, times
from tpf_fast.counts.shards import Shards

_ITERATIONS, _LAST_ITERATIONS = 10, 4
_SETTLED = 0.05  # a vector's residual, as a share of its eigenvalue
ROUGH_ENTRIES = 1_500_000
_SPARE_VECTORS = 7
_CANDIDATES_PER_TOPIC = 20
_NEGLIGIBLE = 1e-5  # relative size below which float32 products cannot tell a direction from noise


def _orthonormal(vectors: Array, pool: Pool) -> Array:
    """A basis of the same width, with zero columns where the rank is short."""
    gram = inner(vectors, vectors, pool)
    with suppress(np.linalg.LinAlgError):  # after each `eigh`, OpenBLAS keeps every core busy for a tenth of a second
        inverse = np.linalg.inv(np.linalg.cholesky(gram))
        if np.trace(gram) * np.sum(inverse**2) < _NEGLIGIBLE**-2:
            return times(vectors, inverse.T, pool)
    squares, directions = np.linalg.eigh(gram)
    kept = squares > max(squares[-1] * _NEGLIGIBLE**2, 0)
    return times(vectors, directions * kept / np.sqrt(np.where(kept, squares, 1)), pool)


def _has_settled(basis: Array, image: Array, K: int, pool: Pool) -> bool:
    """Whether the K strongest Ritz vectors are nearly eigenvectors."""
    values, rotation = (x[..., -K:] for x in np.linalg.eigh(inner(basis, image, pool)))
    squares = np.einsum("ik,ij,jk->k", rotation, inner(image, image, pool), rotation)
    return bool(np.all(squares < (1 + _SETTLED**2) * values**2))


def _iterate(
    backend: Backend, shards: Shards, degree: Array, image: Array, steps: int, K: int = 0
) -> tuple[Array, Array, Array]:
    """Subspace iteration on D^-1/2 C D^-1/2: the last basis, its image, and D^-1/2. With K, it may end early."""
    scale = np.where(degree > 0, np.maximum(degree, 1e-30) ** -0.5, 0)[:, None]
    for step in range(1, steps + 1):
        basis = _orthonormal(image, backend.pool)
        image = scale * backend.cooccurrence(shards, scale * basis)
        if K and 1 < step < steps and _has_settled(basis, image, K, backend.pool):
            break
    return basis, image, scale


class Eigenspace(NamedTuple):
    points: Array  # [V, vectors]: the terms' coordinates, the weakest vector first
    frequent: Array  # the terms that occur beside others, the most frequent first
    positive: bool  # whether all the eigenvalues are

    def candidates(self, K: int) -> Array:
        """The terms that may be anchors."""
        return self.frequent[: _CANDIDATES_PER_TOPIC * K]


def eigenspace(
    backend: Backend, shards: Shards, size: int, rng: np.random.Generator, least: int, quick: bool = False
) -> Eigenspace | None:
    """The vectors with the highest eigenvalues, each times its own.

    Short of `size`, as many as the data span; None if that is less than `least`. With `quick`, the first iterations on
    a large corpus use a sample: they only have to come near, and the last ones see all the documents.
    """
    width = -(-(size + _SPARE_VECTORS) // (unit := 16 if quick else 8)) * unit
    image, steps = rng.normal(size=(shards.terms, width)), _ITERATIONS
    if quick and shards.indptr[-1] > 2 * ROUGH_ENTRIES:
        sample, steps = shards.sample(ROUGH_ENTRIES, rng), _LAST_ITERATIONS
        uses = np.maximum(sample.uses, shards.uses * (sample.documents / shards.documents))
        rough = _iterate(backend, sample, uses, image, _ITERATIONS - steps)[1]
        image = rough + _NEGLIGIBLE**0.5 * np.sqrt(np.mean(rough**2)) * image  # it may span less than the corpus
        degree = shards.uses  # near enough, and spares a pass
    else:
        degree = backend.cooccurrence(shards, np.ones((shards.terms, 1)))[:, 0]
    if (connected := np.count_nonzero(degree > 0)) <= least:
        return None
    basis, image, scale = _iterate(backend, shards, degree, image, steps, least * (steps < _ITERATIONS))
    values, rotation = np.linalg.eigh(inner(basis, image, backend.pool))
    kept = np.flatnonzero(np.abs(values) > _NEGLIGIBLE * max(values[-1], 0))[-size:]
    if len(kept) < least:
        return None
    points = scale * times(image, rotation[:, kept], backend.pool)
    return Eigenspace(points, np.argsort(-degree, kind="stable")[:connected], values[kept[0]] > 0)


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


def anchored_shares(points: Array, vectors: Array, candidates: Array, pool: Pool) -> Array | None:
    """Each term's shares in as many topics as there are `vectors`, or None if the candidates span fewer."""
    own = points[candidates][:, vectors].astype(np.float64)
    if (chosen := _successive_projection(own, len(vectors))) is None:
        return None
    inverse = np.zeros((points.shape[1], len(vectors)))
    inverse[vectors] = np.linalg.inv(own[chosen])
    shares = times(points, inverse, pool)
    np.maximum(shares, 1e-12, out=shares)
    shares /= np.einsum("vk->v", shares)[:, None]
    return shares


def spectral_topics(backend: Backend, shards: Shards, K: int, rng: np.random.Generator) -> Array | None:
    """Each term's shares in the topics, [V, K], or None where the data do not span K directions."""
    space = eigenspace(backend, shards, K, rng, least=K)
    return (
        anchored_shares(space.points, np.arange(K), space.candidates(K), backend.pool)
        if space and space.positive
        else None
    )
