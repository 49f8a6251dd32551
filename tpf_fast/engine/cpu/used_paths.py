"""Under `paths="used"`, the kernels of the paths do the pairs that have one, and NumPy the levels of the others."""

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.newton_paths import CpuNewtonPaths
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.layout import MAX_LOC_RISE, packed_table, unpack
from tpf_fast.engine.paths.levels import level_bound, level_means, level_squares, with_pairs
from tpf_fast.engine.paths.store import Pairs, Paths
from tpf_fast.engine.paths.used import enough_words, is_time_to_grow, least_words, tidied
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.threads import ThreadPool

_TASK_PAIRS = 2**16


class CpuLevels:
    """`loc` and `words` are views of padded arrays, which the kernels may read beyond the last row."""

    def __init__(self, pairs: Pairs) -> None:
        self.padded_loc = packed_table(pairs.levels)
        self.padded_words = np.zeros_like(self.padded_loc)
        self.loc = unpack(self.padded_loc, *pairs.levels.shape)
        self.words = unpack(self.padded_words, *pairs.levels.shape)
        self.pairs = replace(pairs, levels=self.loc)


def stepped_levels(levels: Array, words: Array, exposure: Array, priors: Priors) -> Array:
    """Take the paths' damped Newton step, given each pair's `words` [V, K] and each topic's `exposure` in all."""
    expected, precision = level_means(levels) * exposure.astype(np.float32), np.float32(priors.mu_sd**-2)
    slope = words - expected - precision * (levels - np.float32(priors.mu_mean))
    curvature = np.maximum(expected, (expected + words) / 2) + precision
    return np.asarray(levels + np.minimum(slope / curvature, MAX_LOC_RISE))


class _LevelSums(NamedTuple):
    means: Array  # E exp(h), by topic
    squares: float
    waiting_words: float


class CpuUsedPaths:
    def __init__(
        self, pool: ThreadPool, paths: Paths, setting: Setting, keywords: KeywordPrior | None, words: float
    ) -> None:
        self._pool, self._setting, self._keywords, self._words = pool, setting, keywords, words
        self._least = least_words(words, math.prod(paths.shape))
        self._hold(paths)

    def _hold(self, paths: Paths) -> None:
        self._paths = CpuNewtonPaths(self._pool, paths, self._setting, False, self._keywords)
        self.loc, self.counts = self._paths.loc, self._paths.counts
        self.levels = CpuLevels(cast(Pairs, paths.pairs))
        self._is_level = self.levels.pairs.slots < 0
        self._waits = np.zeros_like(self._is_level)
        self._step_levels(None)

    def _step_levels(self, exposure: Array | None) -> float:
        """Without an `exposure` [K], this only takes their sums. It returns the words of those that wait for a path."""
        priors, (V, K) = self._setting.priors, self._is_level.shape

        def task(rows: slice) -> _LevelSums:
            levels, words, is_level = self.levels.loc[rows], self.levels.words[rows], self._is_level[rows]
            if exposure is not None:
                levels[:] = stepped_levels(levels, words, exposure, priors)
                self._waits[rows] = is_level & (words >= enough_words(words, self._least, 1))
            means = np.einsum("vk->k", level_means(levels) * is_level, dtype=np.float64)
            return _LevelSums(means, level_squares(levels, is_level, priors), float(words[self._waits[rows]].sum()))

        step = -(-_TASK_PAIRS // K)
        parts = list(self._pool.map(task, [slice(start, start + step) for start in range(0, V, step)]))
        self.totals = self._paths.totals + sum(part.means for part in parts)
        self._squares = sum(part.squares for part in parts)
        return sum(part.waiting_words for part in parts)

    def update(self, exposure: Array) -> None:
        self._paths.update(exposure)
        their_words = self._step_levels(exposure.sum(axis=0))
        if is_time_to_grow(np.count_nonzero(self._waits) / len(self.levels.pairs.term), their_words / self._words):
            paths = with_pairs(self.download(), Pairs.of(~self._is_level | self._waits, self.levels.loc), self._setting)
            del self._paths, self.loc, self.counts, self.levels  # to make room
            self._pool.drop_scratch()
            trim_heap(16 * math.prod(paths.loc.shape))
            self._hold(paths)

    def bound(self) -> float:
        level_pairs = self._is_level.size - len(self.levels.pairs.term)
        return self._paths.bound() + float(level_bound(level_pairs, self._squares, len(self.loc), self._setting).sum())

    def download(self) -> Paths:
        return replace(self._paths.download(), pairs=tidied(self.levels.pairs))
