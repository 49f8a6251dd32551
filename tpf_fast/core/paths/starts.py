"""These functions make the paths that a fit starts from: level ones, or those of an earlier model."""

from dataclasses import replace

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.paths.store import Paths, delta_moments, extrapolate
from tpf_fast.core.regrouping import TopicGroups
from tpf_fast.core.settings import Setting

_FIRST_TAU = 10.0
_FIRST_VAR = 0.05


def _first_delta(shape: tuple[int, ...], setting: Setting) -> tuple[Array, Array]:
    walk, priors = setting.dynamics == "random_walk", setting.priors
    loc, var = (1.0, 0.0) if walk else (priors.delta_mean, _FIRST_VAR**2)
    return np.broadcast_to(np.float64(loc), shape), np.broadcast_to(var, shape)


def level_paths(level: Array, T: int, setting: Setting) -> Paths:
    """Make paths that stay at `level` [rows, K] in every period."""
    shape, tau_shp = level.shape, setting.priors.a_tau + T / 2
    delta_loc, delta_var = _first_delta(shape, setting)
    return Paths(
        loc=np.broadcast_to(level.astype(np.float32), (T, *shape)),
        var=np.broadcast_to(np.float32(_FIRST_VAR), (T, *shape)),
        mu_loc=level,
        mu_var=np.broadcast_to(_FIRST_VAR, shape),
        delta_loc=delta_loc,
        delta_var=delta_var,
        tau_shp=np.broadcast_to(tau_shp, shape),
        tau_rte=np.broadcast_to(tau_shp / _FIRST_TAU, shape),
    )


def over_periods(paths: Paths, positions: Array, setting: Setting) -> Paths:
    """New periods start at the forecast, or at the first period if they lie before it."""
    nearest = np.clip(positions, 0, len(paths.loc) - 1)
    loc, var = paths.loc[nearest], paths.var[nearest]
    for t in np.flatnonzero(positions > nearest):
        loc[t] = extrapolate(paths, setting.dynamics, int(positions[t] - nearest[t]))[0]
    return replace(paths, loc=loc, var=var, lag=None, chol=None)


def over_terms(paths: Paths, columns: Array, setting: Setting) -> Paths:
    """Pick these columns. At -1, a new term starts with a tenth of each topic's mean intensity."""
    typical = np.log(np.mean([paths.mean_exp(t).mean(axis=0) for t in range(len(paths.loc))], axis=0) / 10)
    fresh = level_paths(typical[None], len(paths.loc), setting)
    arrays = {name: getattr(paths, name)[..., columns, :] for name, values in vars(fresh).items() if values is not None}
    for name, values in arrays.items():
        values[..., columns < 0, :] = getattr(fresh, name)
    return Paths(**arrays)


def under_setting(paths: Paths, before: Setting, setting: Setting) -> Paths:
    """Carry paths over to other dynamics, or to a diagonal covariance."""
    if before.dynamics != setting.dynamics:
        loc, var = _first_delta(paths.mu_loc.shape, setting)
        if setting.dynamics != "random_walk":
            loc = delta_moments(paths, before.dynamics)[0]
        paths = replace(paths, delta_loc=loc, delta_var=var)
    return paths if setting.full else replace(paths, lag=None, chol=None)


def _picked(paths: Paths, topics: list[int]) -> Paths:
    diagonal = vars(replace(paths, lag=None, chol=None))
    return Paths(**{name: np.take(values, topics, axis=-1) for name, values in diagonal.items() if values is not None})


def mixed_paths(paths: Paths, groups: TopicGroups, leads: list[int], weights: Array) -> Paths:
    """A new topic's E exp is the sum of its parts' under these `weights` [T, K]. The rest is that of its lead."""
    mixed = _picked(paths, leads)
    for j, group in enumerate(groups):
        if len(group) > 1:
            logs = np.log(np.einsum("tvk,tk->tv", _picked(paths, group).mean_exp(), weights[:, group]) + 1e-30)
            mixed.var[..., j] = paths.var[..., group].min(axis=-1)
            mixed.loc[..., j] = logs - mixed.var[..., j] / 2
            mixed.mu_loc[:, j] = mixed.loc[..., j].mean(axis=0)
    return mixed
