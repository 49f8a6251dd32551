"""What `Model.prevalence_by` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.basics import notebook
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.checks import check_level
from tpf_fast.basics.pickles import portable
from tpf_fast.corpus.groups import groups_of, two_groups
from tpf_fast.findings.tested import spread_note
from tpf_fast.findings.trends import OverTime
from tpf_fast.fitted.phi import read_only
from tpf_fast.fitted.posterior import OtherFits
from tpf_fast.stats.bands import Band
from tpf_fast.stats.clusters import clusters_of
from tpf_fast.stats.group_shares import group_shares
from tpf_fast.stats.regression import Words
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.storage.overwriting import spare_inputs
from tpf_fast.tables import csv_file, group_tables, tidy
from tpf_fast.tables.group_tables import Series

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters
    from tpf_fast.findings.share_gaps import ShareGaps

_GROUPS_SHOWN = 6


@portable
class Shares(OverTime):
    """Each topic's share of each group's words in each period.

    Attributes
    ----------
    groups : ndarray, [G]
    period_labels : ndarray, [T]
        The model's periods, or the times that `freq` gave.
    estimate, lower, upper : ndarray, [G, K, T]
        All are NaN where a group has no words, and the last two where it has fewer than five clusters.
    documents, clusters : ndarray, [G, T]
        Those that have words.
    cluster : str
        What the bands take as independent.
    left_out : int
        The number of documents without a group.
    level : float
    """

    _codes: Array | None = None  # [D]: each document's group
    _fits: OtherFits | None = None

    def __init__(
        self,
        model: Parameters,
        groups: Any,
        cluster: Any,
        level: float,
        freq: Any = None,
        fits: OtherFits | None = None,
    ) -> None:
        self._model, self.level, self._freq, names = model, check_level(level), freq, model._posterior.names
        codes, self.groups, self._name = groups_of(names, groups)
        self._clustering = clusters_of(names, cluster)
        self.cluster = self._clustering.name
        times = self._timeline.codes, len(self.period_labels)
        self._cells = group_shares(model._posterior, codes, len(self.groups), self._clustering, *times)
        if fits:
            self._cells = self._cells.across(fits, Words.of(model._posterior), codes, self._timeline.codes)
        self.estimate, self.lower, self.upper = map(read_only, self._cells.band(self.level))
        self.documents, self.clusters = read_only(self._cells.documents), read_only(self._cells.clusters)
        self.left_out, self._codes, self._fits = int(np.count_nonzero(codes < 0)), codes, fits

    @cached_property
    def _gaps(self) -> dict[tuple[int, int], ShareGaps]:
        """Hold those of the pairs of groups that were compared. The console and the report share them."""
        return {}

    def difference(self, a: Any, b: Any) -> Band:
        """The shares of the group labelled `a` less those of `b`: `estimate`, `lower` and `upper`, each [K, T]."""
        return self._cells.difference(*two_groups(self.groups, a, b), self.level)

    def _series(self, difference: Any = None) -> Series:
        if difference is None:
            sizes = {"documents": self.documents, "clusters": self.clusters}
            return Series(self.groups, Band(self.estimate, self.lower, self.upper), sizes)
        if isinstance(difference, str) or len(difference) != 2:
            raise ValueError(f"difference must be a pair of groups, not {difference!r}")
        name = " minus ".join(str(self.groups[g]) for g in two_groups(self.groups, *difference))
        return Series(np.array([name], object), Band(*(x[None] for x in self.difference(*difference))), {})

    def _tidy(self, difference: Any, labels: Any) -> list[tidy.Columns]:
        overview, measure = self._model._overview, "prevalence" if difference is None else "difference"
        return [group_tables.tidy(self._series(difference), measure, overview.labels(labels), self._timeline)]

    def to_frame(self, *, difference: Any = None, labels: Any = None) -> Any:
        """A tidy pandas DataFrame, with a row for each topic, group and period.

        Parameters
        ----------
        difference : (label, label), optional
            Give the difference between these two groups instead.
        labels
            As in `Model.to_frame`.
        """
        return tidy.as_frame(self._tidy(difference, labels))

    def to_csv(self, path: PathLike, *, difference: Any = None, labels: Any = None) -> None:
        """Write the table of `to_frame`."""
        spare_inputs(path, self._model._inputs)
        csv_file.write_csv(path, self._tidy(difference, labels))

    def table(self, k: int, *, difference: Any = None, format: str = "markdown", labels: Any = None) -> str:
        """Topic k's shares in per cent, with their bands, for a paper.

        Parameters
        ----------
        k : int
        difference : (label, label), optional
            Show only these two groups, and their difference.
        format : {"markdown", "latex"}
        labels
            As in `Model.to_frame`.
        """
        k, overview, parts = self._model._topic(k), self._model._overview, [self._series()]
        if difference is not None:
            gap, pair = self._series(difference), list(two_groups(self.groups, *difference))
            parts = [Series(self.groups[pair], Band(*(x[pair] for x in parts[0].band)), {}), gap]
        title = f"Topic {k} ({overview.labels(labels)[k]}), in per cent of the words, by {self._name}. {self._method()}"
        return group_tables.by_period(parts, k, self._timeline.marked(k), title, format)

    def _method(self) -> str:
        cells, bare = (
            np.count_nonzero(self.clusters),
            np.count_nonzero((self.clusters > 0) & (self.clusters < FEWEST_CLUSTERS)),
        )
        clustered = f"clustered by {self.cluster}{spread_note(self._cells.likeness)}"
        notes = [f"Bands are {100 * self.level:g}% intervals, {clustered}."]
        notes += [f"{bare:,} of {cells:,} cells have fewer than {FEWEST_CLUSTERS} clusters, and so no band."] * bool(
            bare
        )
        notes += [f"{self.left_out:,} documents have no group, and are left out."] * bool(self.left_out)
        return " ".join(notes + self._cells.refit_notes() + self._timeline.notes())

    def _largest(self, n: int) -> list[int]:
        """Return the groups with the most documents, in their own order."""
        return sorted(np.argsort(-self.documents.sum(axis=1), kind="stable")[:n].tolist())

    def _mean_shares(self) -> Array:
        """Over the periods in which a group has words, [G, K]."""
        periods = np.maximum(np.count_nonzero(self.documents, axis=1), 1)
        return np.asarray(np.nansum(self.estimate, axis=2) / periods[:, None])

    def _repr_html_(self) -> str:
        shown = self._largest(_GROUPS_SHOWN)
        means, topics = self._mean_shares()[shown].T, self._model._overview.labels()
        rows = ([f"{k} {name}", *map("{:.1%}".format, means[k])] for k, name in enumerate(topics))
        title = f"{repr(self)[1:-1]} Below, each group's mean over its own periods; compare groups with difference()."
        title += f" These are the {len(shown)} largest." * (len(shown) < len(self.groups))
        return notebook.table(title, ["Topic", *self.groups[shown]], rows, len(topics), "l" + "r" * len(shown))

    def __repr__(self) -> str:
        G, K, T = self.estimate.shape
        return f"<Shares by {self._name}: {G:,} groups, {K} topics, {T:,} periods. {self._method()}>"


def shares_of(
    model: Parameters, groups: Any, cluster: Any, level: float, freq: Any = None, fits: OtherFits | None = None
) -> Shares:
    """`groups` may be the model's shares already."""
    if not isinstance(groups, Shares):
        return Shares(model, groups, cluster, level, freq, fits)
    if groups._model is not model or cluster is not None or not (freq is None or np.array_equal(freq, groups._freq)):
        raise ValueError(
            "these shares belong to another model, or have their clusters or times already; give the groups instead"
        )
    return groups
