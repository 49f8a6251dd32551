"""`Trends` and `Effects` are both regressions. They share their refits, and the search for what they rest on."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tpf_fast.analysis.influence import Influence, influence
from tpf_fast.analysis.regression import Linear, Words
from tpf_fast.analysis.significance import RATE, Estimates, adjusted
from tpf_fast.analysis.spread import each_fit, pooled
from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.arrays import Array
from tpf_fast.core.posterior import OtherFits
from tpf_fast.data.groups import Clusters, clusters_of
from tpf_fast.report import tables


def spread_note(likeness: Array | None) -> str:
    return "" if likeness is None else f", and include the spread between {len(likeness) + 1} fits"


class Tested(ABC):
    """The pickles of earlier releases lack what has a default here."""

    _model: Parameters
    cluster: str
    holds: Array | None = None
    _fits: OtherFits | None = None
    _codes: Array | None = None
    _values: Array | None = None

    @abstractmethod
    def _regression(self) -> tuple[Linear | None, Array, list[str]]:
        """Return it with the contrasts [n, P] that are reported, and their names."""

    @property
    def _likeness(self) -> Array | None:
        return self._fits.likeness if self._fits else None

    @property
    def _clusters(self) -> Clusters:
        if self._codes is None:
            return clusters_of(self._model._posterior.names, self.cluster)
        return Clusters(self._codes, self.cluster, self._values)

    def _estimated(self, contrasts: Array, are_tested: bool = True) -> tuple[Estimates, Estimates, Array | None]:
        """Return this fit's estimates [K, n], those with the spread between fits, and how often they hold."""
        linear, words, codes = self._regression()[0], Words.of(self._model._posterior), self._clusters.codes
        if linear is None:
            none = Estimates(*np.full((3, words.topics, len(contrasts)), np.nan))
            return none, none, np.zeros(none.se.shape) if self._fits else None
        own = linear.on(words, codes).estimates(contrasts, are_tested)
        if self._fits is None:
            return own, own, None
        found = [linear.on(other, codes).estimates(contrasts) for other in each_fit(self._fits, words)]
        return own, *pooled(own, found, self._fits.likeness)

    def _held(self, *at: int) -> list[str]:
        """Return a table's cell such as "3 of 4", or none without refits."""
        if self._fits is None or self.holds is None:
            return []
        return [f"{self.holds[at] * len(self._fits.likeness):.0f} of {len(self._fits.likeness)}"]

    def _influence(self, by: Clusters) -> Influence:
        (linear, contrasts, _), words, codes = (
            self._regression(),
            Words.of(self._model._posterior),
            self._clusters.codes,
        )
        if linear is None:
            raise ValueError("all the words lie in one period, so there is no slope")
        found = linear.on(words, codes).estimates(contrasts)
        return influence(linear, words, contrasts, found, adjusted(found.p().T).T <= RATE, codes, by.codes)

    def _rests_on(self) -> dict[tuple[int, int], str]:
        """Say, for each topic and estimate that one cluster's absence undoes, which cluster that is."""
        names, found = self._model._posterior.names, self._influence(clusters := self._clusters)
        return {
            (k, j): clusters.label_of(names, found.undoing[k, j]) for k, j in np.argwhere(found.undoing >= 0).tolist()
        }

    def influence(self, by: Any = None, *, labels: Any = None) -> Any:
        """Name the cluster whose absence moves each estimate most.

        Parameters
        ----------
        by : str or array_like, [D], optional
            What is left out in turn, such as "author"; it takes the values of `cluster`. By default the clusters.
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
        found = self._influence(clusters := self._clusters if by is None else clusters_of(names, by))
        k, j = np.indices(found.row.shape).reshape(2, -1)
        columns = {"topic": k, "label": np.array(self._model._overview.labels(labels), object)[k]}
        columns |= {"term": np.array(terms, object)[j], "estimate": found.estimate[k, j]}

        def named(rows: Array) -> Array:
            return np.array(
                [clusters.label_of(names, row) if row >= 0 else None for row in rows[k, j].tolist()], object
            )

        columns |= {"cluster": named(found.row), "without": found.without[k, j], "undone_by": named(found.undoing)}
        return tables.as_frame([columns])
