"""First guesses at the topics from the leading eigenvectors of the word co-occurrence matrix.

In that eigenspace every term lies in the cone that the topics span. Its edges are anchor words, which
belong to one topic only; a term's coordinates in the anchors are its weights in the topics.

The vectors stay on the device, and are multiplied by its `products`.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend, DeviceArray
from tpf_fast.engine.settings import LEAST_WEIGHT
from tpf_fast.engine.shards import Shards

_ITERATIONS, _LAST_ITERATIONS = 10, 4
_SETTLED = 0.03  # the error that is left in a vector
ROUGH_ENTRIES = 1_500_000
_SPARE_VECTORS = 7
_STEP, _STRONG = 2.0, 0.05  # ratios of an eigenvalue to the next, and to the first
_CANDIDATES_PER_TOPIC = 20
_NEGLIGIBLE = 1e-5  # relative size below which float32 products cannot tell a direction from noise


def _whitening(gram: Array) -> Array:
    """What makes vectors with this Gram matrix orthonormal, with zero columns where their rank is short."""
    with suppress(np.linalg.LinAlgError):  # quicker than `eigh`, where the rank is full
        inverse = np.linalg.inv(np.linalg.cholesky(gram))
        if np.trace(gram) * np.sum(inverse**2) < _NEGLIGIBLE**-2:
            return np.asarray(inverse.T)
    squares, directions = np.linalg.eigh(gram)
    kept = squares > max(squares[-1] * _NEGLIGIBLE**2, 0)
    return np.asarray(directions * kept / np.sqrt(np.where(kept, squares, 1)))


def _has_settled(projected: Array, gram: Array, K: int) -> bool:
    """Whether the images of the K strongest Ritz vectors are nearly eigenvectors.

    The product has shrunk each one's residual by about the ratio of the weakest eigenvalue to its own.
    """
    values, rotation = np.linalg.eigh(projected)
    squares = np.einsum("ik,ij,jk->k", rotation, gram, rotation)
    residuals = (squares - values**2)[-K:] * squares[:-K].min()
    return bool(np.all(residuals < (_SETTLED * values[-K:] ** 2) ** 2))


def _inverse(degree: Array) -> Array:
    return np.divide(1, degree, out=np.zeros(len(degree), np.float32), where=degree > 0)


def _iterate(
    backend: Backend, shards: Shards, degree: Array, first: Array, steps: int, K: int = 0
) -> tuple[DeviceArray, Array]:
    """Subspace iteration on D^-1/2 C D^-1/2, from the vectors `first`. With K, it may end early.

    It keeps U = D^-1/2 times the orthonormal basis, and gives the last C U and U' C U.
    """
    products, weights = backend.products, backend.to_device(_inverse(degree))
    image = backend.to_device(np.multiply(first, np.sqrt(degree)[:, None], dtype=np.float32))
    gram = products.inner(image, image, weights)
    for step in range(1, steps + 1):
        basis = products.times(image, _whitening(gram), weights)
        image = backend.cooccurrence(shards, basis)
        if K or step == steps:
            projected = products.inner(basis, image)
        if step < steps:
            gram = products.inner(image, image, weights)
            if K and _has_settled(projected, gram, K):
                break
    return image, projected


class Eigenspace(NamedTuple):
    points: Array  # [V, vectors]: the terms' coordinates, the weakest vector first
    sent: DeviceArray  # the same
    frequent: Array  # the terms that occur beside others, the most frequent first
    values: Array  # the eigenvalues, rising

    def themes(self) -> int | None:
        """Count the strong directions, if all the others are far weaker. In most texts they fade without a step."""
        strong = np.maximum(self.values[::-1], 1e-30)
        steps = np.flatnonzero((strong[1:-1] > _STEP * strong[2:]) & (strong[1:-1] > _STRONG * strong[0]))
        return int(steps[-1]) + 2 if len(steps) else None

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
    is_large, unit = quick and shards.indptr[-1] > 2 * ROUGH_ENTRIES, 16 if quick else 8
    width = -(-(size + _SPARE_VECTORS) // unit) * unit
    first, steps = rng.normal(size=(shards.terms, width)), _ITERATIONS
    if is_large:
        sample, steps = shards.sample(ROUGH_ENTRIES, rng), _LAST_ITERATIONS
        uses = np.maximum(sample.uses, shards.uses * (sample.documents / shards.documents))
        rough = backend.to_host(_iterate(backend, sample, uses, first, _ITERATIONS - steps)[0])
        rough *= np.sqrt(_inverse(uses))[:, None]
        first *= np.sqrt(_NEGLIGIBLE * np.einsum("vi,vi->", rough, rough) / rough.size)
        first += rough  # alone, it may span less than the corpus
        degree = shards.uses  # near enough, and spares a pass
    else:  # as wide as the vectors, which spares compiling a kernel
        ones = backend.to_device(np.ones(first.shape, np.float32))
        degree = backend.to_host(backend.cooccurrence(shards, ones))[:, 0].clip(0)
    if (connected := np.count_nonzero(degree > 0)) <= least:
        return None
    image, projected = _iterate(backend, shards, degree, first, steps, least if is_large else 0)
    values, rotation = np.linalg.eigh(projected)
    kept = np.flatnonzero(np.abs(values) > _NEGLIGIBLE * max(values[-1], 0))[-size:]
    if len(kept) < least:
        return None
    points = backend.products.times(image, rotation[:, kept], backend.to_device(_inverse(degree)))
    frequent = np.argsort(-degree, kind="stable")[:connected]
    return Eigenspace(backend.to_host(points), points, frequent, values[kept])


def _successive_projection(points: Array, K: int) -> list[int] | None:
    """K points, each the farthest from the span of those before it."""
    squares, edges, chosen = np.einsum("vi,vi->v", points, points), np.zeros((K, points.shape[1])), []
    floor = _NEGLIGIBLE**2 * squares.max()
    for k in range(K):
        chosen.append(int(squares.argmax()))
        if squares[chosen[-1]] <= floor:
            return None
        edge = points[chosen[-1]]
        for _ in range(2):  # once leaves too much rounding
            edge = edge - np.einsum("k,ki->i", np.einsum("ki,i->k", edges[:k], edge), edges[:k])
        edges[k] = edge / np.sqrt(np.sum(edge**2))
        squares -= np.einsum("vi,i->v", points, edges[k]) ** 2
    return chosen


def onto_anchors(points: Array, vectors: Array, candidates: Array) -> Array | None:
    """What turns points into weights in as many topics as there are `vectors`; None if the candidates span fewer."""
    own = points[candidates][:, vectors].astype(np.float64)
    if (chosen := _successive_projection(own, len(vectors))) is None:
        return None
    inverse = np.zeros((points.shape[1], len(vectors)))
    inverse[vectors] = np.linalg.inv(own[chosen])
    return inverse


def spectral_topics(backend: Backend, shards: Shards, K: int, rng: np.random.Generator) -> Array | None:
    """Each term's shares in the topics, [V, K], or None where the data do not span K directions."""
    space = eigenspace(backend, shards, K, rng, least=K)
    if (
        not (space and space.values[0] > 0)
        or (onto := onto_anchors(space.points, np.arange(K), space.candidates(K))) is None
    ):
        return None
    weights = np.maximum(backend.to_host(backend.products.times(space.sent, onto)), LEAST_WEIGHT, dtype=float)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
