"""First guesses at the topics from the leading eigenvectors of the word co-occurrence matrix.

In that eigenspace every term lies in the cone that the topics span. Its edges are anchor words, which
belong to one topic only; a term's coordinates in the anchors are its weights in the topics.

The matrix is that of a sample of the documents. The vectors stay on the device, and are multiplied by its `products`.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend, DeviceArray, Sample
from tpf_fast.engine.settings import LEAST_WEIGHT
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.start.anchors import NEGLIGIBLE, onto_anchors

_ITERATIONS = 24
_SETTLED = 0.03  # the error that is left in a vector
SAMPLE_ENTRIES = 2_000_000  # non-zeros in the documents that the start sees
_SPARE_VECTORS = 7
_STEP, _STRONG = 2.0, 0.05  # ratios of an eigenvalue to the next, and to the first
CANDIDATES_PER_TOPIC = 20


def _whitening(gram: Array) -> Array:
    """What makes vectors with this Gram matrix orthonormal, with zero columns where their rank is short."""
    with suppress(np.linalg.LinAlgError):  # quicker than `eigh`, where the rank is full
        inverse = np.linalg.inv(np.linalg.cholesky(gram))
        if np.trace(gram) * np.sum(inverse**2) < NEGLIGIBLE**-2:
            return np.asarray(inverse.T)
    squares, directions = np.linalg.eigh(gram)
    kept = squares > max(squares[-1] * NEGLIGIBLE**2, 0)
    return np.asarray(directions * kept / np.sqrt(np.where(kept, squares, 1)))


def _has_settled(projected: Array, gram: Array, size: int, least: int) -> bool:
    """Tell whether the images of so many of the strongest Ritz vectors are nearly eigenvectors.

    The product has shrunk each one's residual by about the ratio of the weakest eigenvalue to its own. Past a clear
    step in the eigenvalues there is only noise, so there the `least` will do.
    """
    values, rotation = np.linalg.eigh(projected)
    K = max(_themes(values[-size:]) or size, least)
    squares = np.einsum("ik,ik->k", rotation, gram @ rotation)
    residuals = (squares - values**2)[-K:] * squares[:-K].min()
    return bool(np.all(residuals < (_SETTLED * values[-K:] ** 2) ** 2))


def _themes(values: Array) -> int | None:
    """Count the strong ones of these rising eigenvalues, if all others are far weaker. Most texts have no such step."""
    strong = np.maximum(values[::-1], 1e-30)
    steps = np.flatnonzero((strong[1:-1] > _STEP * strong[2:]) & (strong[1:-1] > _STRONG * strong[0]))
    return int(steps[-1]) + 2 if len(steps) else None


def _inverse(degree: Array) -> Array:
    return np.divide(1, degree, out=np.zeros(len(degree), np.float32), where=degree > 0)


class Eigenspace(NamedTuple):
    points: Array  # [V, vectors]: the terms' coordinates, the weakest vector first
    sent: DeviceArray  # the same
    frequent: Array  # the terms that occur beside others, the most frequent first
    values: Array  # the eigenvalues, rising

    def themes(self) -> int | None:
        return _themes(self.values)

    def candidates(self, K: int) -> Array:
        """The terms that may be anchors."""
        return self.frequent[: CANDIDATES_PER_TOPIC * K]


def sampled_rows(shards: Shards, rng: np.random.Generator) -> Array:
    """Draw the start's documents, in random order."""
    return rng.choice(shards.documents, shards.documents_with(SAMPLE_ENTRIES), replace=False)


def _iterate(
    backend: Backend, sample: Sample, degree: Array, first: Array, size: int, least: int
) -> tuple[DeviceArray, Array]:
    """Run subspace iteration on D^-1/2 C D^-1/2, from the vectors `first`, until they have settled.

    It keeps U = D^-1/2 times the orthonormal basis, and gives the last C U and U' C U.
    """
    products, weights = backend.products, backend.to_device(_inverse(degree))
    image = backend.to_device(first * np.sqrt(degree)[:, None])
    gram = products.inner(image, image, weights)
    for _ in range(_ITERATIONS):
        basis = products.times(image, _whitening(gram), weights)
        image = sample.cooccurrence(basis)
        projected, gram = products.inner(basis, image), products.inner(image, image, weights)
        if _has_settled(projected, gram, size, least):
            break
    return image, projected


def eigenspace(
    backend: Backend, sample: Sample, V: int, size: int, least: int, rng: np.random.Generator
) -> Eigenspace | None:
    """Find the `size` vectors with the highest eigenvalues, each times its own, in a sample with V terms.

    There are fewer if the data span fewer, and there is no result if that is less than `least`.
    """
    first = rng.standard_normal((V, -(-(size + _SPARE_VECTORS) // 16) * 16), np.float32)
    ones = backend.to_device(np.ones_like(first))  # as wide as the vectors, which spares compiling a kernel
    degree = backend.to_host(sample.cooccurrence(ones))[:, 0].clip(0)
    if (connected := np.count_nonzero(degree > 0)) <= least:
        return None
    image, projected = _iterate(backend, sample, degree, first, size, least)
    values, rotation = np.linalg.eigh(projected)
    kept = np.flatnonzero(np.abs(values) > NEGLIGIBLE * max(values[-1], 0))[-size:]
    if len(kept) < least:
        return None
    points = backend.products.times(image, rotation[:, kept], backend.to_device(_inverse(degree)))
    frequent = np.argsort(-degree, kind="stable")[:connected]
    return Eigenspace(backend.to_host(points), points, frequent, values[kept])


def spectral_topics(backend: Backend, shards: Shards, K: int, rng: np.random.Generator) -> Array | None:
    """Return each term's shares in the topics, [V, K], or None where the data do not span K directions."""
    sample = backend.sample(shards, sampled_rows(shards, rng.spawn(1)[0]), np.arange(shards.terms))
    space = eigenspace(backend, sample, shards.terms, K, K, rng)
    if space is None or space.values[0] <= 0:
        return None
    candidates = space.points[space.candidates(K)]
    onto = onto_anchors(candidates, np.ones((1, K), bool), np.ones((1, len(candidates)), bool))
    if len(onto) == 0:
        return None
    weights = np.maximum(backend.to_host(backend.products.times(space.sent, onto[0])), LEAST_WEIGHT, dtype=float)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
