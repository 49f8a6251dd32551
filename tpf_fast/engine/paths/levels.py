"""A pair of topic and term without a path of its own stays level: it is a path that moves only as a whole.

Its variances and its tau keep the values that every path starts with. So it belongs to the same variational family,
the ELBO bounds the same model, and giving it a path changes nothing until that path is updated.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.paths.prior import path_table
from tpf_fast.engine.paths.store import LEVEL_VAR, Pairs, Paths, level_paths
from tpf_fast.engine.settings import MAX_LOG_MEAN, Priors, Setting


def _levels_of(paths: Paths, levels: Array, setting: Setting) -> Paths:
    return level_paths(levels, len(paths.loc), setting)


def spread(paths: Paths, name: str, setting: Setting, periods: Any = ...) -> Array:
    """Return a field for all pairs, [..., V, K], in these periods if it has any."""
    values = getattr(paths, name)[periods]
    if not (pairs := paths.pairs):
        return np.asarray(values)
    table = np.array(getattr(_levels_of(paths, pairs.levels, setting), name)[periods], np.float32, order="C")
    table[..., pairs.term, pairs.topic] = values[..., 0]
    return table


def picked(paths: Paths, terms: Any, topics: Any, setting: Setting) -> Paths:
    """Return the paths of any pairs, level or not, in the shape that `terms` and `topics` broadcast to."""
    if not (pairs := paths.pairs):
        return Paths(**{name: values[..., terms, topics] for name, values in paths.arrays().items()})
    slots, level = pairs.slots[terms, topics], _levels_of(paths, pairs.levels[terms, topics], setting)
    arrays: dict[str, Any] = {name: np.array(values, np.float32, order="C") for name, values in level.arrays().items()}
    for name, values in arrays.items():
        values[..., slots >= 0] = getattr(paths, name)[..., slots[slots >= 0], 0]
    return Paths(**arrays)


class _ByPeriod:
    """This stands for an array [T, ...] of which only one period exists at a time."""

    def __init__(self, period: Callable[[int], Array], T: int) -> None:
        self._period, self.shape = period, (T, *period(0).shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, t: int) -> Array:
        return self._period(range(len(self))[t])


def with_pairs(paths: Paths, pairs: Pairs | None, setting: Setting) -> Paths:
    """Give paths to more pairs, or to all, for a back end to copy. Periods are made only as they are read."""
    if not pairs:
        return Paths(**_lazily(paths, lambda name, t: spread(paths, name, setting, t))) if paths.pairs else paths
    assert paths.pairs
    slots = paths.pairs.slots[pairs.term, pairs.topic]
    new = np.flatnonzero(slots < 0)
    level = _levels_of(paths, paths.pairs.levels[pairs.term[new], pairs.topic[new], None], setting)

    def field(name: str, t: Any) -> Array:
        values = getattr(paths, name)[t].take(slots, 0, mode="clip")
        values[new] = getattr(level, name)[t]
        return np.asarray(values)

    return Paths(**_lazily(paths, field), pairs=pairs)


def _lazily(paths: Paths, field: Callable[[str, Any], Array]) -> dict[str, Any]:
    return {
        name: _ByPeriod(partial(field, name), len(values)) if len(values.shape) == 3 else field(name, ...)
        for name, values in replace(paths, lag=None, chol=None).arrays().items()
    }


def level_squares(levels: Array, is_level: Array, priors: Priors) -> float:
    """Sum the squared distances of the level pairs from the prior's mean."""
    return float(np.sum(np.square(levels - np.float32(priors.mu_mean)) * is_level, dtype=np.float64))


@lru_cache(4)
def _bound_at_the_mean(T: int, setting: Setting) -> Array:
    return path_table(level_paths(np.full((1, 1), setting.priors.mu_mean), T, setting), setting)


def level_bound(pairs: int, squares: float, T: int, setting: Setting) -> Array:
    """Return [log-prior, entropy] of so many level pairs, which differ only in their `level_squares`."""
    return np.asarray(pairs * _bound_at_the_mean(T, setting) - [squares / (2 * setting.priors.mu_sd**2), 0])


def level_means(levels: Array) -> Array:
    """Return E exp(h)."""
    return np.asarray(np.exp(np.minimum(levels + np.float32(LEVEL_VAR / 2), MAX_LOG_MEAN)))
