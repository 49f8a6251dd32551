"""`Trends` and `Effects` are both regressions. They share their refits, and the search for what they rest on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.findings.result import Result
from tpf_fast.fitted.phi import read_only
from tpf_fast.fitted.posterior import OtherFits
from tpf_fast.stats.clusters import Clustering, Clusters, one_way
from tpf_fast.stats.estimator import Estimator
from tpf_fast.stats.influence import Influence, influence
from tpf_fast.stats.regression import Linear, Words
from tpf_fast.stats.seams import Seams
from tpf_fast.stats.shocks import shock_times
from tpf_fast.stats.significance import RATE, Estimates
from tpf_fast.stats.spread import Across, across, each_fit, pooled, want_of_refits
from tpf_fast.tables import tidy

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters

NOT_BACK, SIZE_VARIES = "it did not come back", "its sign held, but its size varies"


def spread_note(likeness: Array | None) -> str:
    return "" if likeness is None else f", and include the spread between {len(likeness) + 1} fits"


class Tested(Result, ABC):
    _model: Parameters
    _fits: OtherFits | None
    _clustering: Clustering
    cluster: str
    holds: Array | None
    q: Array
    _own_q: Array
    _refit_notes: Sequence[str] = ()

    @abstractmethod
    def _regression(self) -> tuple[Linear | None, Array, list[str]]:
        """Return it with the contrasts [n, P] that are reported, and their names."""

    @property
    def _likeness(self) -> Array | None:
        return self._fits.likeness if self._fits else None

    def _estimator_for(self, by: Array | None) -> Estimator | None:
        linear, posterior = self._regression()[0], self._model._posterior
        if linear is None:
            return None
        time = shock_times(posterior.names) if linear.dated else None
        return Estimator(linear, Words.of(posterior), self._clustering, Seams.of(posterior), time, by)

    @cached_property
    def _estimator(self) -> Estimator | None:
        return self._estimator_for(None)

    def _estimated(self, contrasts: Array, are_tested: bool = True) -> tuple[Estimates, Estimates, Across]:
        """Return this fit's estimates [K, n], those with the spread between fits, and the tests of their signs."""
        estimator, words = self._estimator, Words.of(self._model._posterior)
        if estimator is None:
            none = Estimates(*np.full((3, words.topics, len(contrasts)), np.nan))
            return none, none, Across(none.se, none.se, none.se, np.zeros(none.se.shape) if self._fits else None)
        own = estimator.estimates(contrasts, are_tested)
        if self._fits is None:
            return own, own, across(own, [], None)
        found = [estimator.with_words(other).estimates(contrasts) for other in each_fit(self._fits, words)]
        return own, pooled(own, found, self._fits.likeness), across(own, found, self._fits.likeness)

    def _keep(self, own: Estimates, found: Estimates, tests: Across, columns: int | slice = slice(None)) -> None:
        """Note the tests of the reported estimates, and what the refits say of them."""
        self.q, self._own_q = read_only(tests.q[:, columns]), tests.own_q[:, columns]
        self.holds = None if tests.holds is None else read_only(tests.holds[:, columns])
        if self._fits:
            self._refit_notes = want_of_refits(own.freedom, found.freedom, len(self._fits.likeness))

    def _caveat(self, *at: int) -> str:
        """Tell the two ways apart in which refits weaken a finding of this fit."""
        if self.holds is None or not self._own_q[at] <= RATE:
            return ""
        if not self.q[at] <= RATE:
            return NOT_BACK
        lower, upper = self._ends()
        return SIZE_VARIES if lower[at] < 0 < upper[at] else ""

    @abstractmethod
    def _ends(self) -> tuple[Array, Array]:
        """Return those of the reported estimates' bands."""

    def _held(self, *at: int) -> list[str]:
        """Return a table's cell such as "3 of 4", or none without refits."""
        if self._fits is None or self.holds is None:
            return []
        return [f"{self.holds[at] * len(self._fits.likeness):.0f} of {len(self._fits.likeness)}"]

    def _influence(self, by: Clusters) -> Influence:
        estimator = self._estimator if by is self._clustering.first else self._estimator_for(by.codes)
        if estimator is None:
            raise ValueError("all the words lie in one period, so there is no slope")
        return influence(estimator, self._regression()[1], by.codes)

    @cached_property
    def _rests_on(self) -> dict[tuple[int, int], str]:
        """Say, for each topic and estimate that one cluster's absence undoes, which cluster that is."""
        names, found = self._model._posterior.names, self._influence(clusters := self._clustering.first)
        return {
            (k, j): clusters.label_of(names, found.undoing[k, j]) for k, j in np.argwhere(found.undoing >= 0).tolist()
        }

    def influence(self, by: Any = None, *, labels: Any = None) -> Any:
        """Name the cluster whose absence moves each estimate most.

        Parameters
        ----------
        by : str or array_like, [D], optional
            What is left out in turn, such as "author"; it takes one column, as `cluster` does. By default the
            clusters, or the first of crossed ones.
        labels
            As in `Model.to_frame`.

        Returns
        -------
        pandas.DataFrame
            With a row for each `topic` and `term`: the `estimate`, the `cluster`, and the estimate `without` it, which
            is NaN if there is none. Where a finding with q <= 0.05 in this fit has p > 0.05 without the cluster
            that supports it most, `undone_by` names that one.
        """
        names, terms = self._model._posterior.names, self._regression()[2]
        found = self._influence(clusters := self._clustering.first if by is None else one_way(names, by))
        k, j = np.indices(found.row.shape).reshape(2, -1)
        columns = {"topic": k, "label": np.array(self._model._overview.labels(labels), object)[k]}
        columns |= {"term": np.array(terms, object)[j], "estimate": found.estimate[k, j]}

        def named(rows: Array) -> Array:
            return np.array(
                [clusters.label_of(names, row) if row >= 0 else None for row in rows[k, j].tolist()], object
            )

        columns |= {"cluster": named(found.row), "without": found.without[k, j], "undone_by": named(found.undoing)}
        return tidy.as_frame([columns])
