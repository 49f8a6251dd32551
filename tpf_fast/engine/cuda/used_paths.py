"""Under `paths="used"` a GPU steps the levels too, and gives pairs new paths. The host sees only sums by topic."""

from dataclasses import replace
from typing import cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray
from tpf_fast.engine.cuda.gpu import Gpu
from tpf_fast.engine.cuda.paths import CudaNewtonPaths
from tpf_fast.engine.cuda.source import WARP
from tpf_fast.engine.cuda.sums import Sums
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths import layout
from tpf_fast.engine.paths.levels import level_bound
from tpf_fast.engine.paths.store import LEVEL_VAR, Pairs, Paths, level_paths
from tpf_fast.engine.paths.used import is_time_to_grow, least_words, tidied
from tpf_fast.engine.settings import Setting

_TERMS_A_WARP = 8  # as each warp first sums the exposure over all periods
_ITS_LEVEL = np.nan  # as a value for grow_paths


class CudaLevels:
    def __init__(self, gpu: Gpu, pairs: Pairs) -> None:
        self._gpu = gpu
        self.loc = gpu.upload(pairs.levels)
        self.words = gpu.zeros(*pairs.levels.shape)
        self.slots = gpu.upload(pairs.slots, np.int32)

    @property
    def pairs(self) -> Pairs:
        return Pairs.of(self._gpu.read(self.slots) >= 0, self._gpu.read(self.loc))


class CudaUsedPaths(CudaNewtonPaths):
    levels: CudaLevels

    def __init__(self, gpu: Gpu, paths: Paths, setting: Setting, keywords: KeywordPrior | None, words: float) -> None:
        pairs, (V, K) = cast(Pairs, paths.pairs), paths.shape
        self._gpu, self._setting, self._words, self._least = gpu, setting, words, least_words(words, V * K)
        self._sizes = np.bincount(pairs.topic, minlength=K)
        self.levels = CudaLevels(gpu, pairs)
        self._level_sums = Sums(gpu, 3, K)
        self._base = self._level_sums.totals[0]
        self._step_levels(None)
        super().__init__(gpu, paths, setting, False, keywords)

    def _step_levels(self, exposure: DeviceArray) -> None:
        """Without an `exposure`, this only takes their sums."""
        levels, priors, (V, K) = self.levels, self._setting.priors, self.levels.loc.shape
        tables = {"terms": V, "K": K, "levels": levels.loc, "words": levels.words, "slots": levels.slots}
        inputs = {"periods": 0 if exposure is None else exposure.shape[0], "exposure": exposure, "least": self._least}
        prior = {"mu_mean": priors.mu_mean, "mu_precision": priors.mu_sd**-2}
        arguments = tables | inputs | prior | {"bins": self._level_sums.bins}
        self._gpu.run_warps("step_levels", K, -(-V // _TERMS_A_WARP), arguments)
        self._level_sums.finish()

    def update(self, exposure: DeviceArray) -> None:
        self._step_levels(exposure)
        super().update(exposure)
        waiting, their_words = self._gpu.read(self._level_sums.totals[1:])
        if is_time_to_grow(waiting.sum() / self._model.paths, their_words.sum() / self._words):
            self._grow(self._sizes + waiting.astype(int))

    def _new_hyper(self) -> Array:
        """Return a new path's column of `hyper`. No keyword is among the new ones."""
        fresh = level_paths(np.full((1, 1), _ITS_LEVEL), self.loc.shape[0], self._setting)
        hyper = np.zeros((layout.HYPER_ROWS, 1), np.float32)
        layout.pack_hyper(fresh, self._model, self._setting.priors, None, hyper)
        return hyper[:, 0]

    def _grow(self, sizes: Array) -> None:
        """Give each topic so many paths. The arrays move one at a time, to leave room."""
        gpu, levels, T, N = self._gpu, self.levels, self.loc.shape[0], int(sizes.sum())
        V, K = levels.loc.shape
        self._sizes, self.counts, self._overflow = sizes, None, None
        self._topics = gpu.zeros(N, dtype=np.int32)
        numbers = {"K": K, "topics": self._topics, "sources": gpu.zeros(N, dtype=np.int32)}
        starts = gpu.upload(np.cumsum(sizes) - sizes, np.int32)
        gpu.run_warps("number_pairs", 1, K, numbers | {"terms": V, "starts": starts, "slots": levels.slots})

        def grown(old: DeviceArray, fill: Array) -> DeviceArray:
            gpu.make_room()
            new = gpu.zeros(len(fill), layout.path_stride(N, 1))
            arrays = {"old": old, "old_stride": old.shape[1], "grown": new, "stride": new.shape[1]}
            fresh = {"paths": N, "rows": len(fill), "levels": levels.loc, "fill": gpu.upload(fill)}
            gpu.run_warps("grow_paths", 1, -(-N // WARP), numbers | arrays | fresh)
            return new

        self.hyper = grown(self.hyper, self._new_hyper())
        self.loc = grown(self.loc, np.full(T, _ITS_LEVEL))
        self._var = grown(self._var, np.full(T, LEVEL_VAR))
        gpu.make_room()
        self._set_shape(T, N, 1)
        self.counts = gpu.zeros(T, self._stride)
        self._step_levels(None)
        self.summarise()

    def bound(self) -> float:
        level_pairs = self.levels.loc.size - self._model.paths
        own = level_bound(level_pairs, self._level_sums.bound(), self.loc.shape[0], self._setting)
        return super().bound() + float(own.sum())

    def download(self) -> Paths:
        return replace(super().download(), pairs=tidied(self.levels.pairs))
