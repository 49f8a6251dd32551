"""Anchor words are the edges of the cone in which the terms lie. Several runs choose theirs side by side."""

import numpy as np

from tpf_fast.basics.arrays import Array

NEGLIGIBLE = 1e-5  # relative size below which float32 products cannot tell a direction from noise


def _successive_projection(points: Array, vectors: Array, candidates: Array) -> tuple[Array, Array]:
    """Choose each run's points [runs, K], each the farthest from the span of those before it.

    Also mark the runs in which they span K directions.
    """
    (runs, width), K = vectors.shape, int(vectors[0].sum())
    squares = np.where(candidates, vectors @ np.square(points).T, -np.inf)
    floor = NEGLIGIBLE**2 * squares.max(axis=1)
    edges, chosen, spans = np.zeros((runs, K, width)), np.zeros((runs, K), int), np.ones(runs, bool)
    for k in range(K):
        chosen[:, k] = squares.argmax(axis=1)
        spans &= squares[np.arange(runs), chosen[:, k]] > floor
        edge, earlier = (points[chosen[:, k]] * vectors)[:, None], edges[:, :k]
        for _ in range(2):  # once leaves too much rounding
            edge = edge - edge @ earlier.swapaxes(1, 2) @ earlier
        length = np.linalg.norm(edge[:, 0], axis=1, keepdims=True)
        np.divide(edge[:, 0], length, out=edges[:, k], where=spans[:, None] & (length > 0))
        squares -= np.square(edges[:, k] @ points.T)
    return chosen, spans


def onto_anchors(points: Array, vectors: Array, candidates: Array) -> Array:
    """Return what turns coordinates into weights in a run's K topics, [runs, width, K].

    Each run uses the K coordinates that `vectors` [runs, width] marks, and the `points` that `candidates` marks. A run
    whose candidates span fewer directions is left out.
    """
    points = points.astype(np.float64)
    chosen, spans = _successive_projection(points, vectors, candidates)
    onto = np.zeros((*vectors.shape, chosen.shape[1]))
    for run in np.flatnonzero(spans):
        onto[run, vectors[run]] = np.linalg.inv(points[chosen[run]][:, vectors[run]])
    return np.asarray(onto[spans])
