"""These functions make the paths that a fit starts from: level ones, or those of an earlier model."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import sum_groups
from tpf_fast.engine.paths.levels import picked
from tpf_fast.engine.paths.store import Pairs, Paths, delta_moments, first_delta, forecasts, level_paths
from tpf_fast.engine.regrouping import Regrouping, TopicGroups
from tpf_fast.engine.settings import Setting


def over_periods(paths: Paths, positions: Array, setting: Setting) -> Paths:
    """New periods start at the forecast, or at the first period if they lie before it."""
    nearest = np.clip(positions, 0, len(paths.loc) - 1)
    loc, var = paths.loc[nearest], paths.var[nearest]
    ahead = forecasts(paths, setting.dynamics)
    for steps in range(1, int((positions - nearest).max()) + 1):
        loc[positions - nearest == steps] = next(ahead)[0]
    return replace(paths, loc=loc, var=var, lag=None, chol=None)


def lengthened(paths: Paths, before: int, T: int, setting: Setting) -> Paths:
    """Add periods at both ends as `over_periods` does, and keep the covariances between the old ones."""
    longer = over_periods(paths, np.arange(T) - before, setting)
    padding = (before, T - before - len(paths.loc)), (0, 0), (0, 0)
    return longer if paths.lag is None else replace(longer, lag=np.pad(paths.lag, padding))


def level_before(paths: Paths, since: Array) -> Paths:
    """Let each path have been level before its first period, `since` [V, K]."""
    first = since[paths.pairs.term, paths.pairs.topic, None] if paths.pairs else since
    loc, var = paths.loc.copy(), paths.var.copy()
    for t in range(len(loc) - 2, -1, -1):
        np.copyto(loc[t], loc[t + 1], where=t < first)
        np.copyto(var[t], var[t + 1], where=t < first)
    return replace(paths, loc=loc, var=var)


def with_topics(paths: Paths, levels: Array, has_path: Array, setting: Setting) -> Paths:
    """Add topics that start at these `levels` [V, n]. `has_path` counts only where not all pairs have one."""
    pairs, own = paths.pairs, Pairs.of(has_path, levels)
    new = level_paths(levels[own.term, own.topic, None] if pairs else levels, len(paths.loc), setting).arrays()
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(paths, name), x], axis=-2 if pairs else -1, dtype=np.float32)
        for name, x in new.items()
    }
    return Paths(**arrays, pairs=pairs and Pairs.of(np.c_[pairs.slots >= 0, has_path], np.c_[pairs.levels, levels]))


def over_terms(paths: Paths, columns: Array, typical: Array, setting: Setting) -> Paths:
    """Pick these columns. At -1, a new term starts level at `typical` [K]."""
    if old := paths.pairs:
        is_known = (columns >= 0)[:, None]
        pairs = Pairs.of(is_known & (old.slots[columns] >= 0), np.where(is_known, old.levels[columns], typical))
        return replace(picked(paths, columns[pairs.term, None], pairs.topic[:, None], setting), pairs=pairs)
    fresh = level_paths(typical[None], len(paths.loc), setting).arrays()
    arrays: dict[str, Any] = {name: getattr(paths, name)[..., columns, :] for name in fresh}
    for name, values in arrays.items():
        values[..., columns < 0, :] = fresh[name]
    return Paths(**arrays)


def under_setting(paths: Paths, before: Setting, setting: Setting) -> Paths:
    """Carry paths over to other dynamics, or to a diagonal covariance."""
    if before.dynamics != setting.dynamics:
        loc, var = first_delta(paths.mu_loc.shape, setting)
        if setting.dynamics != "random_walk":
            loc = delta_moments(paths, before.dynamics)[0]
        paths = replace(paths, delta_loc=loc, delta_var=var)
    return paths if setting.full else replace(paths, lag=None, chol=None)


def _of_topics(paths: Paths, topics: list[int]) -> Paths:
    diagonal = replace(paths, lag=None, chol=None).arrays()
    arrays: dict[str, Any] = {name: np.take(values, topics, axis=-1) for name, values in diagonal.items()}
    return Paths(**arrays)


def mixed_paths(paths: Paths, groups: TopicGroups, leads: list[int], weights: Array) -> Paths:
    """A new topic's E exp is the sum of its parts' under these `weights` [T, K]. The rest is that of its lead."""
    mixed = _of_topics(paths, leads)
    for j, group in enumerate(groups):
        if len(group) > 1:
            logs = np.log(np.einsum("tvk,tk->tv", _of_topics(paths, group).mean_exp(), weights[:, group]) + 1e-30)
            mixed.var[..., j] = paths.var[..., group].min(axis=-1)
            mixed.loc[..., j] = logs - mixed.var[..., j] / 2
            mixed.mu_loc[:, j] = mixed.loc[..., j].mean(axis=0)
    return mixed


def mixed_pairs(paths: Paths, pairs: Pairs, plan: Regrouping, setting: Setting) -> Paths:
    """Do as `mixed_paths`, where a new topic has a path for the terms that any of its parts has one for."""
    has_path, weights, topics = sum_groups(pairs.slots >= 0, plan.groups) > 0, plan.term_weights, []
    for j, (group, lead) in enumerate(zip(plan.groups, plan.leads, strict=True)):
        parts = picked(paths, np.flatnonzero(has_path[:, j])[:, None], group, setting)
        topics.append(mixed_paths(parts, [list(range(len(group)))], [group.index(lead)], weights[:, group]).arrays())
    levels = np.log(sum_groups(np.exp(pairs.levels, dtype=np.float64) * weights.mean(axis=0), plan.groups))
    arrays: dict[str, Any] = {name: np.concatenate([own[name] for own in topics], axis=-2) for name in topics[0]}
    return Paths(**arrays, pairs=Pairs.of(has_path, levels))
