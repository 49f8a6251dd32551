"""Temporal Poisson factorisation as a scikit-learn transformer. It needs the `sklearn` extra."""

import numbers
from typing import Any, ClassVar, Self

import numpy as np

from tpf_fast.api.fitting import fit
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import install_hint
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.periods.rules import single_period
from tpf_fast.engine.settings import Adam, Priors
from tpf_fast.fitted.new_documents import NewDocuments, undated_words
from tpf_fast.migrations.pickles import upgraded_state

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted, check_non_negative, check_random_state, validate_data
except ImportError as error:
    raise ImportError(f"this needs scikit-learn 1.6 or later ({error}); {install_hint('sklearn')}") from None

__all__ = ["TPF"]


class TPF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Turn counts of words into shares of topics whose vocabulary drifts over time.

    In a Pipeline whose step is called "tpf", the dates go to `pipeline.fit(texts, tpf__period=years)`.

    Parameters
    ----------
    n_components : int
        The number of topics.
    freq : str or sequence, optional
        The length of a period, as in `Corpus`.
    share_prior, dynamics, covariance, paths, priors, solver, init, starts, epochs, tol, device, threads, progress
        As in `tpf_fast.fit`.
    random_state : int, RandomState or None
        A number is the `seed` of `tpf_fast.fit`.

    Attributes
    ----------
    model_ : Model
        For the terms of each period, the tests of change and the report.
    components_ : ndarray, [n_components, n_features]
        The terms' intensities, pooled over the periods.
    n_iter_ : int
        The epochs that were run.
    n_features_in_, feature_names_in_
        As in all of scikit-learn.
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"period": True, "vocabulary": True}
    __metadata_request__transform: ClassVar[dict[str, bool]] = {"period": True}

    def __init__(
        self,
        n_components: int = 10,
        *,
        freq: Any = None,
        share_prior: str | None = None,
        dynamics: str = "random_walk",
        covariance: str = "diagonal",
        paths: str = "auto",
        priors: Priors | None = None,
        solver: str | Adam = "newton",
        init: str = "consensus",
        starts: int | None = None,
        epochs: int | None = None,
        tol: float | None = None,
        random_state: Any = 0,
        device: str | int = "auto",
        threads: int | None = None,
        progress: bool = False,
    ) -> None:
        self.n_components, self.freq, self.share_prior = n_components, freq, share_prior
        self.dynamics, self.covariance, self.paths, self.priors = dynamics, covariance, paths, priors
        self.solver, self.init, self.epochs, self.tol, self.random_state = solver, init, epochs, tol, random_state
        self.starts, self.device, self.threads, self.progress = starts, device, threads, progress

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgraded_state("TPF", state))

    def _counts(self, X: Any, reset: bool) -> Any:
        checked = validate_data(self, X, accept_sparse="csr", reset=reset)
        check_non_negative(checked, type(self).__name__)
        return as_counts(checked)

    def fit(self, X: Any, y: Any = None, *, period: Any = None, vocabulary: Any = None) -> Self:
        """Fit the topics.

        Parameters
        ----------
        X : sparse or dense matrix of counts, [documents, terms]
        y
            Ignored, so that a later step of a Pipeline can have it.
        period : array_like, [documents], optional
            Each document's year, date or label. Without it, all share one period, and a notice says so.
        vocabulary : sequence of str, optional
            The terms, for `model_`. By default the names of X's columns, if it has any.
        """
        counts, options = self._counts(X, reset=True), self.get_params(deep=False)
        K, freq, state = (options.pop(name) for name in ("n_components", "freq", "random_state"))
        if period is None:
            tell("No period was given, so nothing can drift. Pass period= to fit, or in a Pipeline tpf__period=.")
            period, freq = single_period(counts.shape[0]), None
        terms = getattr(self, "feature_names_in_", None) if vocabulary is None else vocabulary
        seed = state if isinstance(state, numbers.Integral) else check_random_state(state).randint(2**31 - 1)
        self.model_ = fit(Corpus(counts, period, freq=freq, vocabulary=terms), K, seed=int(seed), **options)
        self.components_, self.n_iter_ = self.model_._overview.pooled_beta.T, len(self.model_.history["elbo"])
        self._n_features_out = K
        return self

    def transform(self, X: Any, *, period: Any = None) -> Array:
        """Each topic's share of each document's expected words, [documents, n_components].

        With `period`, as in `Model.transform`, a document is read with the terms of its own time. Without it, with
        those of all periods pooled.
        """
        check_is_fitted(self)
        counts, posterior = self._counts(X, reset=False), self.model_._posterior
        if period is None:
            words = undated_words(posterior, self.components_.T, counts)
        else:
            words = NewDocuments(posterior, counts, period).expected_words()
        return np.asarray(words / words.sum(axis=1, keepdims=True))

    def fit_transform(self, X: Any, y: Any = None, *, period: Any = None, vocabulary: Any = None) -> Array:
        """`fit`, and then `transform` of the same documents in their periods."""
        return self.fit(X, period=period, vocabulary=vocabulary).transform(X, period=period)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        tags.input_tags.categorical = True  # the only tag that asks for whole numbers
        return tags
