"""Under `paths="used"`, only the pairs of topic and term that hold words get a path. This runs on any device."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend, DeviceArray
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.levels import level_bound, level_means, stepped_levels, with_pairs
from tpf_fast.engine.paths.store import Pairs, Paths
from tpf_fast.engine.settings import Setting
from tpf_fast.runtime.free_memory import trim_heap

_LEAST_WORDS = 2.0
_SURELY = 4  # a pair with so many times the least, on top of that, gets a path however common its term is
_WAITING = 0.05  # the arrays are rebuilt once this share of the paths wait, or a tenth as much of the words


def least_words(words: Array) -> float:
    """Return how many words a pair must hold for a path: two, or more where the average pair holds more than one."""
    return _LEAST_WORDS * math.sqrt(max(float(words.mean(dtype=np.float64)), 1))


def wants_path(words: Array, keywords: KeywordPrior | None) -> Array:
    """Mark the pairs [V, K] that get a path. Keywords always do, as only a path can have a prior of its own."""
    wanted = words >= least_words(words)
    wanted[keywords.columns if keywords else []] = True
    wanted.flat[words.argmax()] = True
    return np.asarray(wanted)


def _newly_used(words: Array, is_level: Array) -> Array:
    """Return the flat places of the level pairs that now deserve a path.

    A faint start gives every topic an even share of each term, which it will mostly lose. So that does not count.
    """
    least, even = least_words(words), np.einsum("vk->v", words) / words.shape[1]
    return np.flatnonzero(is_level & (words >= (least + np.minimum(even, _SURELY * least))[:, None]))


class UsedPaths:
    """A back end's paths do the pairs that have one. The levels of the others are updated here, on the host."""

    def __init__(self, backend: Backend, paths: Paths, setting: Setting, keywords: KeywordPrior | None) -> None:
        self._backend, self._setting, self._keywords = backend, setting, keywords
        self._hold(paths)

    def _hold(self, paths: Paths) -> None:
        self._paths = self._backend.newton_paths(paths, self._setting, keywords=self._keywords)
        self.loc, self.counts, self.totals = self._paths.loc, self._paths.counts, self._backend.copy(self._paths.totals)
        self._pairs = cast(Pairs, paths.pairs)
        self._is_level, self.levels = self._pairs.slots < 0, self._backend.levels(self._pairs)
        self._set_levels(self._pairs.levels)

    def _set_levels(self, levels: Array) -> None:
        backend, self._levels = self._backend, levels
        backend.write(self.levels.loc[: levels.size], levels.reshape(-1))
        own = np.sum(level_means(levels) * self._is_level, axis=0, dtype=np.float64)
        backend.write(self.totals, backend.to_host(self._paths.totals) + own)
        self._bound = float(level_bound(levels[self._is_level], self.loc.shape[0], self._setting).sum())

    def update(self, exposure: DeviceArray) -> None:
        """After the step, level pairs that now hold words get a path. None loses its own, as the ELBO could fall."""
        backend, is_level = self._backend, self._is_level
        self._paths.update(exposure)
        words = backend.to_host(self.levels.words)[: is_level.size].reshape(is_level.shape)
        levels = stepped_levels(self._levels, words, backend.to_host(exposure).sum(axis=0), self._setting.priors)
        waiting = _newly_used(words, is_level)
        if (
            len(waiting) <= _WAITING * len(self._pairs.term)
            and words.flat[waiting].sum() <= _WAITING / 10 * words.sum()
        ):
            self._set_levels(levels)
            return
        self._levels = levels
        (has_path := ~is_level).flat[waiting] = True
        paths = with_pairs(self.download(), Pairs.of(has_path, levels), self._setting)
        del self._paths, self.loc, self.counts, self.levels, words  # to make room
        backend.pool.drop_scratch()
        trim_heap(16 * math.prod(paths.loc.shape))
        self._hold(paths)

    def bound(self) -> float:
        return self._paths.bound() + self._bound

    def download(self) -> Paths:
        pairs = replace(self._pairs, levels=np.where(self._is_level, self._levels, 0).astype(np.float32))
        return replace(self._paths.download(), pairs=pairs)
