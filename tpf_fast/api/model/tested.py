"""`Trends` and `Effects` are both regressions. They share their refits, and the search for what they rest on."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tpf_fast.analysis.influence import Influence, influence
from tpf_fast.analysis.regression import Linear, Words
from tpf_fast.analysis.significance import RATE, Estimates, adjusted
from tpf_fast.analysis.spread import OtherFits
from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.arrays import Array
from tpf_fast.data.groups import Clusters, clusters_of
from tpf_fast.report import tables


def spread_note(fits: OtherFits | None) -> str:
    return f", and include the spread between {len(fits.likeness) + 1} fits" if fits else ""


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
    def _clusters(self) -> Clusters:
        if self._codes is None:
            return clusters_of(self._model._posterior.names, self.cluster)
        return Clusters(self._codes, self.cluster, self._values)

    def _estimated(self, contrasts: Array) -> tuple[Estimates, Estimates, Array | None]:
        """Return this fit's estimates [K, n], those with the spread between fits, and how often they hold."""
        linear, words, codes = self._regression()[0], Words.of(self._model._posterior), self._clusters.codes
        if linear is None:
            none = Estimates(*np.full((3, words.topics, len(contrasts)), np.nan))
            return none, none, self._fits and np.zeros(none.se.shape)
        own = linear.on(words, codes).estimates(contrasts)
        return (own, *self._fits.pooled(own, linear, words, codes, contrasts)) if self._fits else (own, own, None)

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
        return {(k, j): clusters.label_of(names, found.row[k, j]) for k, j in np.argwhere(found.undone).tolist()}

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
            is NaN if there is none. A finding with q <= 0.05 in this fit is `undone` if it then has p > 0.05.
        """
        names, terms = self._model._posterior.names, self._regression()[2]
        found = self._influence(clusters := self._clusters if by is None else clusters_of(names, by))
        k, j = np.indices(found.row.shape).reshape(2, -1)
        columns = {"topic": k, "label": np.array(self._model._overview.labels(labels), object)[k]}
        columns |= {"term": np.array(terms, object)[j], "estimate": found.estimate[k, j]}
        columns["cluster"] = np.array([clusters.label_of(names, row) for row in found.row[k, j].tolist()], object)
        return tables.as_frame([columns | {"without": found.without[k, j], "undone": found.undone[k, j]}])
