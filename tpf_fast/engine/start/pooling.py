"""The topics of many short fits are pooled into themes, a few fits at a time.

The mean of the Bhattacharyya coefficients between two themes' topics is the product of their mean roots. So those means
are all that average linkage needs, and the cost follows the number of fits rather than its square.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend, DeviceArray, Topics
from tpf_fast.runtime.jit import inline, kernel

SAME_THEME = 0.75  # Bhattacharyya coefficient
KEPT = 3  # themes for each topic that is wanted


@inline
def _largest(values: Array) -> int:
    best = 0
    for i in range(len(values)):
        if values[i] > values[best]:
            best = i
    return best


@kernel
def link_themes(overlap: Array, sizes: Array, least: int, nearest: Array, best: Array, theme: Array) -> None:
    """Join rows by average linkage, down to SAME_THEME or to so many groups. `theme` [n] gets one row of each group.

    `overlap` [n, n] has -1 on its diagonal, `nearest` each row's largest entry, and `best` its value. All are changed.
    SciPy has this, but takes longer to import than the whole start takes on a small corpus.
    """
    n = len(sizes)
    for _ in range(n - least):
        i = _largest(best)
        j = nearest[i]
        if best[i] < SAME_THEME:
            break
        part = np.float32(sizes[j] / (sizes[i] + sizes[j]))
        sizes[i] += sizes[j]
        for m in range(n):
            overlap[i, m] = overlap[m, i] = -1 if m in (i, j) else (1 - part) * overlap[i, m] + part * overlap[j, m]
            overlap[j, m] = overlap[m, j] = -1
            theme[m] = i if theme[m] == j else theme[m]
        for m in range(n):
            if nearest[m] in (i, j) and best[m] >= 0:  # a mean is never nearer than both its parts
                nearest[m] = _largest(overlap[m])
                best[m] = overlap[m, nearest[m]]
        best[j] = -1


def clusters(overlap: Array, sizes: Array, least: int) -> Array:
    """Number each row's group."""
    overlap, theme = overlap.astype(np.float32), np.arange(len(sizes))
    np.fill_diagonal(overlap, -1)
    link_themes(overlap, sizes.astype(np.float64), least, overlap.argmax(axis=1), overlap.max(axis=1), theme)
    return np.unique(theme, return_inverse=True)[1]


def _without_twins(distance: Array, themes: int, K: int) -> Array:
    """Runs with topics to spare halve a large theme, and both halves may push out a small one.

    A ranked theme joins a better one that is less than half as far as topics' nearest neighbours usually are.
    """
    near = np.median(distance[:K, :K].min(axis=1)) / 2
    theme, kept = np.arange(themes), [0]
    for i in range(1, min(2 * K, themes)):
        twin = kept[distance[i, kept].argmin()]
        if distance[i, twin] < near and len(kept) + themes - i > K:
            theme[i] = twin
        else:
            kept.append(i)
    return np.unique(theme, return_inverse=True)[1]


@dataclass(frozen=True)
class Themes:
    """Once they are pooled, those that are both large and often found come first."""

    backend: Backend
    roots: DeviceArray  # float32 [themes, V]: the mean of the roots of each one's topics
    sizes: Array  # how many topics that is
    words: Array  # the sum of those topics' shares in their runs
    runs: int

    @classmethod
    def of(cls, backend: Backend, run: Topics) -> Self:
        return cls(backend, run.roots, np.ones(len(run.words)), run.words / run.words.sum(), 1)

    @classmethod
    def side_by_side(cls, parts: Sequence[Self]) -> Self:
        backend, sizes = parts[0].backend, np.concatenate([part.sizes for part in parts])
        roots, start = backend.zeros(len(sizes), parts[0].roots.shape[1]), 0
        for part in parts:
            backend.copy(part.roots, roots[start : start + len(part.sizes)])
            start += len(part.sizes)
        return cls(backend, roots, sizes, np.concatenate([part.words for part in parts]), sum(x.runs for x in parts))

    def _joined(self, theme: Array, K: int) -> Self:
        sizes, words = np.bincount(theme, self.sizes), np.bincount(theme, self.words)
        order = np.argsort(-np.sqrt(words) * np.minimum(sizes / self.runs, 1), kind="stable")[: KEPT * K]
        weights = csr_array(((self.sizes / sizes[theme]).astype(np.float32), (theme, np.arange(len(theme)))))
        roots = self.backend.products.mixed(weights[order], self.roots)
        return type(self)(self.backend, roots, sizes[order], words[order], self.runs)

    def pooled(self, K: int) -> Self:
        """Join those that are one theme, but leave at least K."""
        return self._joined(clusters(self.backend.products.overlaps(self.roots), self.sizes, K), K)

    def _likeness(self) -> Array:
        """Return the coefficients between the themes, each taken as a topic with the squares of its mean roots."""
        overlap = self.backend.products.overlaps(self.roots).astype(np.float64)
        lengths = np.sqrt(overlap.diagonal())
        return np.asarray(overlap / np.outer(lengths, lengths))

    def without_twins(self, K: int) -> Self:
        themes = len(self.sizes)
        return self._joined(_without_twins(1 - self._likeness() + np.eye(themes), themes, K), K)

    def least_agreement(self, other: Self, K: int) -> float:
        """Match the K best here and there with their nearest on the other side, and return the worst coefficient."""
        ours = len(self.sizes)
        likeness = self.side_by_side([self, other])._likeness()[: min(K, ours), ours : ours + K]
        return float(min(likeness.max(axis=0).min(), likeness.max(axis=1).min()))
