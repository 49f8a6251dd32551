"""In static Poisson factorisation the terms are gamma variables. Every start runs a few epochs of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import sum_groups
from tpf_fast.engine.backend import Backend, DeviceArray, Documents, GammaTerms
from tpf_fast.engine.gammas import Gammas, gamma_table, phi_array
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.regrouping import Regrouping
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.engine.shards import Shards

_NAMES = ("beta_shp", "beta_rte", "eta_shp", "eta_rte")
# How much heavier a topic's own terms start in it than elsewhere. After a faint guess, drift takes up the differences
# between eras before the topics part, which raises the ELBO and coherence. Adam's short steps need a bold one.
FAINT, BOLD = 0.75, 6.0


@dataclass(frozen=True)
class StaticTerms:
    """This has the methods of `TermPaths` that need no time."""

    _gammas: Gammas
    _setting: Setting

    drifts: ClassVar = False
    are_all: ClassVar = True
    used_paths: ClassVar = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return self._gammas.shape

    def beta(self, t: int) -> Array:
        return self._gammas.mean()

    def log_beta(self, t: int) -> Array:
        return self._gammas.mean_log()

    def present_in(self, t: int) -> Array:
        return np.ones(self.shape, bool)

    def totals(self) -> Array:
        return np.asarray(self.beta(0).sum(axis=0)[None])

    def weighted_sum(self, weights: Array) -> Array:
        return np.asarray(self.beta(0) * weights[0])

    def term_words(self, exposure: Array) -> Array:
        return np.asarray(np.einsum("tk,vk->tv", exposure, self.beta(0)))

    def words(self) -> Array:
        """Return the words that the last update gave each pair of term and topic."""
        return np.asarray(self._gammas.shp - self._setting.priors.a_theta)

    def plug_in(self, t: int, geometric: Array) -> Array:
        return np.ascontiguousarray(self.beta(t))

    def bound(self, keywords: KeywordPrior | None) -> Array:
        return gamma_table(self._gammas, self._setting.priors)[2]

    def to_phi(self) -> dict[str, Array]:
        return {name: values.T for name, values in zip(_NAMES, vars(self._gammas).values(), strict=True)}

    to_file = to_phi

    @classmethod
    def from_phi(cls, arrays: Mapping[str, Any], shape: tuple[int, int, int], setting: Setting) -> Self:
        K, V, _ = shape
        checked = (phi_array(arrays, name, (V,) if name.startswith("eta") else (K, V), True).T for name in _NAMES)
        return cls(Gammas(*checked), setting)

    def fingerprint(self) -> bytes:
        return self._gammas.shp.tobytes()

    @classmethod
    def starting_from(cls, terms: Any, T: int, setting: Setting, *_: object) -> Self:
        return cls(terms._gammas.copy().with_priors(setting.priors), setting)

    def lengthened(self, before: int, T: int) -> Self:
        return self

    def present(self) -> Self:
        return self

    def with_topics(self, shares: Array) -> Self:
        """Each has as many words as the mean topic, and is as intense."""
        old, shp = self._gammas, self._setting.priors.a_theta + shares * self.words().sum() / self.shape[1]
        rte = np.broadcast_to(shp.sum(axis=0) / self.totals().mean(), shp.shape)
        return replace(self, _gammas=replace(old, shp=np.c_[old.shp, shp], rte=np.c_[old.rte, rte]))

    def over_terms(self, columns: Array) -> Self:
        """A new term starts as rare in every topic as the topic's median term."""
        old, table = self._gammas, self._gammas[columns]
        table.shp[columns < 0], table.rte[columns < 0] = np.median(old.shp, axis=0), np.median(old.rte, axis=0)
        return replace(self, _gammas=table)

    def regrouped(self, plan: Regrouping) -> Self:
        shp = sum_groups(self._gammas.shp, plan.groups)
        rte = (shp / sum_groups(self.beta(0), plan.groups)).astype(shp.dtype)
        return replace(self, _gammas=replace(self._gammas, shp=shp, rte=rte))

    def scaled(self, topics: list[int], factors: Array) -> Self:
        self._gammas.shp[:, topics] *= factors
        return self

    def on_device(
        self, backend: Backend, words: float, keywords: KeywordPrior | None = None, for_adam: bool = False
    ) -> Any:
        return backend.gamma_terms(self._gammas, self._setting.priors)


def first_exposure(shards: Shards, priors: Priors) -> float:
    """Return each topic's sum of theta. Only theta times beta is identified; this puts xi near its prior mean."""
    return shards.documents * priors.a_theta * priors.b_xi / priors.a_xi


def factorise(
    backend: Backend, shards: Shards, weights: DeviceArray, priors: Priors, epochs: int
) -> tuple[Documents, GammaTerms]:
    """Fit pooled `shards`, and leave the result on the device. `Backend.guessed_terms` explains the guess."""
    terms = backend.guessed_terms(weights, shards.uses, first_exposure(shards, priors), priors)
    documents = backend.documents(shards, backend.even_documents(shards, backend.to_host(terms.totals), priors), priors)
    for _ in range(epochs):  # nobody asks for the ELBO, so a device is never waited for
        documents.sweep(terms, update=True)
        terms.update(documents.totals)
    return documents, terms
