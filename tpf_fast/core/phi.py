"""Between the paper's names and axis order for phi, and the kernels' `State`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.core.documents.share_prior import SharePrior
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.paths.store import Paths, State
from tpf_fast.core.settings import Setting
from tpf_fast.data.names import Names
from tpf_fast.data.storage.disk import Rows

_GAMMA_FIELDS = ("shp", "rte", "rate_shp", "rate_rte")
_PRIOR_FIELDS = ("mu_loc", "mu_var", "delta_loc", "delta_var", "tau_shp", "tau_rte")
THETA = dict(zip(_GAMMA_FIELDS, ("theta_shp", "theta_rte", "xi_shp", "xi_rte"), strict=True))
_BETA = dict(zip(_GAMMA_FIELDS, ("beta_shp", "beta_rte", "eta_shp", "eta_rte"), strict=True))
_H = {"loc": "h_loc", "var": "h_var", "lag": "h_lag", "chol": "h_tril"} | {name: name for name in _PRIOR_FIELDS}
_G = {"loc": "g_loc", "var": "g_var"} | {name: f"g_{name}" for name in _PRIOR_FIELDS}


def _author_axes(values: Array) -> Array:
    """[T, A, K] as [A, K, T]; a table [A, K] stays."""
    return np.moveaxis(values, 0, -1) if len(values.shape) == 3 else values


def read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view


def to_phi(state: State) -> dict[str, Any]:
    """Views of the state; `Rows` where it lies on disk. Terms' arrays reverse their axes, to [K, V, T]."""
    names = _G if isinstance(state.documents, Paths) else THETA
    phi = {name: _author_axes(getattr(state.documents, field)) for field, name in names.items()}
    names = _H if isinstance(state.terms, Paths) else _BETA
    phi |= {name: values.T for field, name in names.items() if (values := getattr(state.terms, field)) is not None}
    return phi


@portable
class Phi(Mapping[str, Array]):
    """Read-only arrays. One that lies on disk is read when it is asked for."""

    def __init__(self, state: State) -> None:
        self._views = to_phi(state)

    def __getitem__(self, name: str) -> Array:
        return read_only(np.asarray(self._views[name]))

    def __contains__(self, name: object) -> bool:
        return name in self._views

    def __iter__(self) -> Iterator[str]:
        return iter(self._views)

    def __len__(self) -> int:
        return len(self._views)

    def __repr__(self) -> str:
        return f"<phi: {', '.join(f'{name} {list(values.shape)}' for name, values in self._views.items())}>"


def _checked(phi: Mapping[str, Any], name: str, shape: tuple[int, ...], positive: bool) -> Array:
    if name not in phi:
        raise ValueError(f"phi has no {name!r}; it needs an array of shape {shape} under that name")
    if isinstance(phi[name], Rows) and phi[name].shape == shape:  # from a file with checksums
        return phi[name]
    values = np.asarray(phi[name])
    values = values if values.dtype == np.float32 else values.astype(np.float64, copy=False)
    if values.shape != shape:
        raise ValueError(f"phi[{name!r}] has shape {values.shape}, but this corpus needs {shape}")
    if not (np.isfinite(values.max()) and (values.min() > 0 if positive else np.isfinite(values.min()))):
        raise ValueError(f"phi[{name!r}] must be finite{' and positive' if positive else ''}")
    return values


def _gammas(phi: Mapping[str, Any], names: dict[str, str], rows: int, K: int, transposed: bool) -> Gammas:
    table = (K, rows) if transposed else (rows, K)
    arrays = (_checked(phi, name, (rows,) if "rate" in field else table, True) for field, name in names.items())
    return Gammas(*(values.T if transposed else values for values in arrays))


def _from_dense_covariance(cov: Array, full: bool) -> dict[str, Array]:
    """The arrays that stand for `cov` [K, V, T, T]."""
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


def _paths(phi: Mapping[str, Any], shape: tuple[int, int, int], setting: Setting) -> Paths:
    K, V, T = shape
    given = {name: phi[name] for name in _H.values() if name in phi}
    if "h_cov" in phi:
        given |= _from_dense_covariance(_checked(phi, "h_cov", (*shape, T), False), setting.full)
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
    return Paths(**{field: _checked(given, _H[field], size, field in positive).T for field, size in shapes.items()})


def _authors(phi: Mapping[str, Any], A: int, K: int, T: int, setting: Setting) -> Paths:
    if (setting.dynamics, setting.covariance) != ("random_walk", "diagonal"):
        raise ValueError("DPF has random-walk dynamics and a diagonal covariance")
    as_terms = {_H[field]: phi[name] for field, name in _G.items() if name in phi}
    try:
        paths = _paths(as_terms | ({"h_cov": phi["g_cov"]} if "g_cov" in phi else {}), (A, K, T), setting)
    except ValueError as error:
        raise ValueError(f"among the authors' g_ arrays, named here as the terms' are: {error}") from None
    return Paths(**{field: getattr(paths, field).swapaxes(-1, -2) for field in _G})


def _share_prior(prior: SharePrior | None, D: int, K: int, a_theta: float) -> SharePrior | None:
    if prior is None:
        return None
    if not isinstance(prior, SharePrior):
        raise TypeError(f"share_prior must be that of a fitted model, model.share_prior, not {prior!r}")
    cell, shapes = prior.cell, prior.shapes
    if not (cell.shape == (D,) and shapes.shape[1:] == (K,) and 0 <= cell.min() <= cell.max() < len(shapes)):
        raise ValueError(f"the share prior must have a cell for each of {D:,} documents, and {K} shapes for each cell")
    if not (shapes.min() > 0 and np.allclose(shapes.sum(axis=1, dtype=np.float64), K * a_theta, 1e-4, 0)):
        raise ValueError("the share prior's shapes must be positive and sum to K * a_theta; pass the model's priors")
    return prior


def from_phi(
    phi: Mapping[str, Any], names: Names, V: int, setting: Setting, share_prior: SharePrior | None = None
) -> State:
    """A checked state that may share memory with `phi`."""
    D, T = len(names.period), len(names.period_labels)
    sizes = np.shape(phi.get("g_loc", phi.get("theta_shp", ())))
    if len(sizes) < 2 or sizes[1] == 0:
        raise ValueError("phi needs 'theta_shp', an array of shape [D, K]")
    K = sizes[1]
    if share_prior is not None and ("g_loc" in phi or "beta_shp" in phi):
        raise ValueError("only the model of `fit` can have a share prior; leave it out")
    if "g_loc" in phi:
        return State(
            _authors(phi, len(names.author_periods.author_labels), K, T, setting), _paths(phi, (K, V, T), setting)
        )
    theta = _gammas(phi, THETA, D, K, transposed=False)
    if "beta_shp" in phi:
        return State(theta, _gammas(phi, _BETA, V, K, transposed=True))
    return State(theta, _paths(phi, (K, V, T), setting), _share_prior(share_prior, D, K, setting.priors.a_theta))
