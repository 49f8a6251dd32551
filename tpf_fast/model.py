"""The fitted model: a thin face over `results`."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from tpf_fast.arrays import Array, PathLike
from tpf_fast.data.periods import period_index
from tpf_fast.data.reading import as_corpus
from tpf_fast.model_file import read_model, write_model
from tpf_fast.phi import from_phi, read_only, to_phi
from tpf_fast.posterior import Names, Posterior, Run
from tpf_fast.results import criteria, prevalence, terms
from tpf_fast.results import heldout as heldout_scores
from tpf_fast.results.criteria import Criteria
from tpf_fast.results.matching import matching_counts
from tpf_fast.settings import Priors, Setting, check_choice, check_integer, check_number
from tpf_fast.state import Chains


class Model:
    """A fitted topic model, from `fit`, `fit_pf`, `fit_dpf`, `load` or `Model.from_phi`.

    D counts documents, V terms, K topics and T periods. Rows are in the corpus's order, topics are
    numbered from 0, and an argument that picks a period takes its label. Arrays that a model holds
    are read-only.
    """

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    @classmethod
    def from_phi(
        cls,
        phi: Mapping[str, Any],
        corpus: Any,
        *,
        dynamics: str = "random_walk",
        covariance: str = "diagonal",
        priors: Priors = Priors(),
    ) -> Self:
        """A model from variational parameters that were fitted elsewhere.

        Parameters
        ----------
        phi : mapping
            Arrays named and shaped as in `Model.phi`; they are copied. `h_cov` [K, V, T, T] may stand
            in for `h_var`. Under "stationary", delta's parameters are those before truncation.
        corpus : Corpus or path
            Gives the periods and names.
        dynamics, covariance, priors
            As in `fit`.
        """
        setting, corpus = Setting(dynamics, covariance, priors), as_corpus(corpus, static="beta_shp" in phi)
        copies = {name: np.array(values) for name, values in phi.items()}
        names = Names.of(corpus)
        return cls(Posterior(from_phi(copies, names, corpus.counts.shape[1], setting), setting, names, Run()))

    @property
    def phi(self) -> Mapping[str, Array]:
        """The variational parameters.

        `theta_shp`, `theta_rte` [D, K]; `xi_shp`, `xi_rte` [D]; `tau_shp`, `tau_rte`, `mu_loc`,
        `mu_var`, `delta_loc`, `delta_var` [K, V]; `h_loc`, `h_var` [K, V, T]. docs/formats.md lists
        what a full covariance and the other kinds of model add.
        """
        return MappingProxyType(to_phi(self._posterior.state))

    @cached_property
    def theta(self) -> Array:
        """E theta, the documents' topic intensities, [D, K]."""
        return read_only(self._posterior.theta(slice(None)))

    @cached_property
    def beta(self) -> Array:
        """E exp(h), the terms' intensities, [K, V, T]."""
        _, V, K, T = self._posterior.shape
        beta = np.empty((T, V, K))
        for t in range(T):
            beta[t] = self._posterior.beta(t)
        return read_only(beta.T)

    @cached_property
    def vocabulary(self) -> Array:
        """The terms as text, [V]; column numbers if the corpus had none."""
        known = self._posterior.names.vocabulary
        return read_only(np.arange(self._posterior.shape[1]).astype(str).astype(object) if known is None else known)

    @property
    def period_labels(self) -> Array:
        """[T]."""
        return read_only(self._posterior.names.period_labels)

    @property
    def author_labels(self) -> Array:
        """The distinct authors, [A], in the order of the rows of DPF's `g_` arrays."""
        return read_only(self._posterior.names.cells.author_labels)

    @property
    def device(self) -> str | int:
        """What the fit ran on: "cpu" or a CUDA ordinal."""
        return self._posterior.run.device

    @property
    def converged(self) -> bool:
        """Whether the last epoch changed the ELBO by less than `tol`, relatively."""
        return self._posterior.run.converged

    @property
    def history(self) -> dict[str, Array]:
        """The ELBO after each epoch under "elbo", and each epoch's duration under "seconds"."""
        return {"elbo": np.array(self._posterior.run.elbo), "seconds": np.array(self._posterior.run.seconds)}

    def _topic(self, k: int) -> int:
        return check_integer("the topic k", k, 0, self._posterior.shape[2] - 1)

    def _chains(self) -> Chains:
        if not isinstance(self._posterior.state.terms, Chains):
            raise ValueError("a static model has no paths over time; use tpf_fast.fit instead of fit_pf")
        return self._posterior.state.terms

    def h_cov(self, k: int) -> Array:
        """The covariances over periods of topic k's log intensities, [V, T, T], built on demand."""
        factor = self._chains().cholesky((slice(None), self._topic(k)))
        return factor @ factor.swapaxes(1, 2)

    def criteria(self, data: Any) -> Criteria:
        """The ELBO and its parts, VAIC and VBIC.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        """
        return criteria.criteria(self._posterior, matching_counts(self._posterior, data))

    def perplexity(self, heldout: Any) -> float:
        """The perplexity of words held out of the model's own documents. Lower is better.

        Parameters
        ----------
        heldout : Corpus, path or matrix, [D, V]
            The words that were left out of each row; most rows may be empty.
        """
        return heldout_scores.perplexity(self._posterior, matching_counts(self._posterior, heldout))

    def prevalence(self) -> Array:
        """Each topic's share of each period's words, [K, T]; NaN in a period without documents."""
        return prevalence.prevalence(self._posterior)

    def frex(self, w: float = 0.5) -> Array:
        """The harmonic mean of a term's ranks by frequency and by exclusivity, [K, V, T].

        Parameters
        ----------
        w : float
            The weight on exclusivity, from 0 to 1.
        """
        return terms.frex(self._posterior, check_number("w", w, 0, 1))

    @cached_property
    def _pooled_beta(self) -> Array:
        return terms.pooled_beta(self._posterior)

    def top_terms(self, k: int, period: Any = None, n: int = 10, *, by: str = "frex") -> list[str]:
        """The terms that best describe topic k, best first.

        Parameters
        ----------
        k : int
        period : label, optional
            By default all periods, each weighted by the topic's use in it.
        n : int
        by : {"frex", "frequency"}
        """
        k, n = self._topic(k), check_integer("n", n, 1)
        check_choice("by", by, terms.RANKINGS)
        beta = self._pooled_beta if period is None else self._posterior.beta(period_index(self.period_labels, period))
        return list(self.vocabulary[terms.top_columns(beta, n, by, slice(k, k + 1))[0]])

    def save(self, path: PathLike) -> None:
        """Write the model as HDF5. An existing file is replaced only once the new one is complete."""
        write_model(path, self._posterior)

    def __repr__(self) -> str:
        posterior, labels = self._posterior, self.period_labels
        (D, V, K, T), setting, run = posterior.shape, posterior.setting, posterior.run
        size = f"{K} topics, {D:,} documents, {V:,} terms"
        if posterior.static:
            parts = [f"static, {size}"]
        else:
            parts = [
                f"{size}, {T:,} periods ({labels[0]} to {labels[-1]})",
                f"{setting.dynamics} dynamics, {setting.covariance} covariance",
            ]
        if posterior.by_author:
            parts.append(f"DPF with {len(self.author_labels):,} authors")
        if run.elbo:
            outcome = "converged" if run.converged else "not converged"
            parts.append(f"ELBO {run.elbo[-1]:,.1f}, {outcome} after {len(run.elbo):,} epochs on device {run.device}")
        return f"<Model: {'; '.join(parts)}>"


def load(path: PathLike) -> Model:
    """Read a model that `Model.save` wrote. It needs neither its corpus nor the device it was fitted on."""
    return Model(read_model(path))
