"""These functions translate between stored paths and the arrays of `Model.phi`, in the paper's names and order."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.gammas import phi_array
from tpf_fast.engine.paths.levels import spread
from tpf_fast.engine.paths.store import Pairs, Paths
from tpf_fast.engine.settings import Setting

_PRIOR_FIELDS = ("mu_loc", "mu_var", "delta_loc", "delta_var", "tau_shp", "tau_rte")
_H = {"loc": "h_loc", "var": "h_var", "lag": "h_lag", "chol": "h_tril"} | {name: name for name in _PRIOR_FIELDS}
_G = {"loc": "g_loc", "var": "g_var"} | {name: f"g_{name}" for name in _PRIOR_FIELDS}


class _Spread:
    """This array of all pairs is filled when it is asked for."""

    def __init__(self, paths: Paths, field: str, setting: Setting) -> None:
        self._arguments, self.shape = (paths, field, setting), (*getattr(paths, field).shape[:-2], *paths.shape)[::-1]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(spread(*self._arguments).T, dtype)


def terms_to_phi(paths: Paths, setting: Setting) -> dict[str, Any]:
    """Return views with reversed axes, [K, V, T]."""
    arrays = paths.arrays().items()
    return {_H[field]: _Spread(paths, field, setting) if paths.pairs else values.T for field, values in arrays}


def used_to_file(paths: Paths, pairs: Pairs) -> dict[str, Array]:
    own = {f"used_{_H[field]}": values[..., 0] for field, values in paths.arrays().items()}
    return own | {"used_topic": pairs.topic, "used_term": pairs.term, "used_levels": pairs.levels}


def used_from_file(arrays: Mapping[str, Any], shape: tuple[int, int, int], setting: Setting) -> Paths:
    (K, V, T), topic, term = shape, arrays["used_topic"].astype(np.int32), arrays["used_term"].astype(np.int32)
    is_within = topic.shape == term.shape and 0 <= topic.min() <= topic.max() < K and 0 <= term.min() <= term.max() < V
    if not (is_within and (np.diff(topic.astype(np.int64) * V + term) > 0).all()):
        raise ValueError("the pairs of topic and term that have a path are out of range or out of order")
    given = {name: arrays[f"used_{name}"][..., None].T for name in _H.values() if f"used_{name}" in arrays}
    pairs = Pairs(topic, term, phi_array(arrays, "used_levels", (V, K), False).astype(np.float32))
    return replace(terms_from_phi(given, (1, len(term), T), setting), pairs=pairs)


def authors_to_phi(paths: Paths) -> dict[str, Array]:
    """Return views with the periods last, [A, K, T]."""
    arrays = {name: getattr(paths, field) for field, name in _G.items()}
    return {name: np.moveaxis(values, 0, -1) if values.ndim == 3 else values for name, values in arrays.items()}


def _from_dense_covariance(cov: Array, full: bool) -> dict[str, Array]:
    """Return the arrays that stand for `cov` [K, V, T, T]."""
    var = np.diagonal(cov, axis1=2, axis2=3)
    if not full:
        if np.count_nonzero(cov) > np.count_nonzero(var):
            raise ValueError("h_cov is not diagonal; pass covariance='full'")
        return {"h_var": var}
    try:
        factor = np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        raise ValueError("phi['h_cov'] must hold positive definite matrices") from None
    if not np.allclose(cov, cov.swapaxes(2, 3), rtol=1e-4, atol=1e-6 * var.max()):
        raise ValueError("phi['h_cov'] must hold symmetric matrices: covariances, not their Cholesky factors")
    lag = np.zeros_like(var)
    lag[..., 1:] = np.diagonal(cov, -1, axis1=2, axis2=3)
    rows, columns = np.tril_indices(cov.shape[-1])
    return {"h_var": var, "h_lag": lag, "h_tril": factor[..., rows, columns]}


def terms_from_phi(phi: Mapping[str, Any], shape: tuple[int, int, int], setting: Setting) -> Paths:
    K, V, T = shape
    given = {name: phi[name] for name in _H.values() if name in phi}
    if "h_cov" in phi:
        given |= _from_dense_covariance(phi_array(phi, "h_cov", (*shape, T), False), setting.full)
    walk = setting.dynamics == "random_walk"
    if walk:
        for name, value in (("delta_loc", 1), ("delta_var", 0)):
            if np.any(np.asarray(given.setdefault(name, np.full((K, V), value, np.float32))) != value):
                raise ValueError(f"a random walk has {name} = {value} throughout; pass dynamics='ar' or 'stationary'")
    if not setting.full and "h_lag" in given:
        raise ValueError("phi has covariances between periods; pass covariance='full'")
    if setting.full and "h_lag" not in given:
        raise ValueError("covariance='full' needs phi['h_cov'], of shape [K, V, T, T]")
    shapes: dict[str, tuple[int, ...]] = {"loc": shape, "var": shape, **dict.fromkeys(_PRIOR_FIELDS, (K, V))}
    if setting.full:
        shapes |= {"lag": shape} | ({"chol": (K, V, T * (T + 1) // 2)} if "h_tril" in given else {})
    positive = {"var", "mu_var", "tau_shp", "tau_rte"} | (set() if walk else {"delta_var"})
    arrays: dict[str, Any] = {
        field: phi_array(given, _H[field], size, field in positive).T for field, size in shapes.items()
    }
    return Paths(**arrays)


def authors_from_phi(phi: Mapping[str, Any], A: int, K: int, T: int, setting: Setting) -> Paths:
    if (setting.dynamics, setting.covariance) != ("random_walk", "diagonal"):
        raise ValueError("DPF has random-walk dynamics and a diagonal covariance")
    as_terms = {_H[field]: phi[name] for field, name in _G.items() if name in phi}
    try:
        paths = terms_from_phi(as_terms | ({"h_cov": phi["g_cov"]} if "g_cov" in phi else {}), (A, K, T), setting)
    except ValueError as error:
        raise ValueError(f"among the authors' g_ arrays, named here as the terms' are: {error}") from None
    return Paths(**{field: getattr(paths, field).swapaxes(-1, -2) for field in _G})
