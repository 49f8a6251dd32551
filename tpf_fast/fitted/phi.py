"""`Model.phi` has the variational parameters under the paper's names, and in its order of axes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.names import Names
from tpf_fast.engine.gammas import GammaModel
from tpf_fast.engine.paths.authors import AuthorPaths
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.settings import Priors, Setting, default_priors
from tpf_fast.engine.static_terms import StaticTerms
from tpf_fast.engine.theta import Theta
from tpf_fast.fitted.posterior import Posterior, Run


def read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view


class Phi(Mapping[str, Array]):
    """The arrays are read-only. One that lies on disk, or has level pairs, is filled when it is asked for."""

    def __init__(self, posterior: Posterior) -> None:
        self._views: dict[str, Any] = posterior.documents.to_phi() | posterior.terms.to_phi()

    def __getitem__(self, name: str) -> Array:
        return read_only(np.asarray(self._views[name]))

    def __contains__(self, name: object) -> bool:
        return name in self._views

    def __iter__(self) -> Iterator[str]:
        return iter(self._views)

    def __len__(self) -> int:
        return len(self._views)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return f"<phi: {', '.join(f'{name} {list(values.shape)}' for name, values in self._views.items())}>"


def likely_priors(phi: Mapping[str, Any]) -> Priors:
    """Tell which default priors a fit had, as xi's shape is a_xi + K a_theta in every document."""
    if len(shape := np.shape(phi.get("theta_shp", ()))) == 2 and shape[1] and "xi_shp" in phi:
        for priors in (default_priors(shape[1], has_keywords) for has_keywords in (False, True)):
            if np.allclose(phi["xi_shp"], GammaModel.of(shape[1], priors).xi_shp, 1e-6, 0):
                return priors
    return Priors()


def from_phi(phi: Mapping[str, Any], names: Names, V: int, setting: Setting, share_prior: Any, run: Run) -> Posterior:
    """Check the arrays, and tell the kind of model by their names. The result may share memory with them."""
    sizes = np.shape(phi.get("g_loc", phi.get("theta_shp", ())))
    if len(sizes) < 2 or sizes[1] == 0:
        raise ValueError("phi needs 'theta_shp', an array of shape [D, K]")
    if share_prior is not None and ("g_loc" in phi or "beta_shp" in phi):
        raise ValueError("only the model of `fit` can have a share prior; leave it out")
    K, T = sizes[1], len(names.period_labels)
    documents: Theta | AuthorPaths
    if "g_loc" in phi:
        documents = AuthorPaths.from_phi(phi, names.author_periods, K, T, setting)
    else:
        documents = Theta.from_phi(phi, len(names.period), K, setting, share_prior)
    terms = (StaticTerms if "beta_shp" in phi else TermPaths).from_phi(phi, (K, V, T), setting)
    return Posterior(documents, terms, setting, names, run)
