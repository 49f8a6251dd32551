"""What `Model.effects` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.basics import notebook
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.checks import check_level
from tpf_fast.basics.notices import option, some, warn_user
from tpf_fast.basics.pickles import portable
from tpf_fast.basics.sums import row_runs
from tpf_fast.findings.tested import Tested, spread_note
from tpf_fast.fitted.phi import read_only
from tpf_fast.fitted.posterior import OtherFits
from tpf_fast.stats.bands import Band
from tpf_fast.stats.clusters import Clustering, Clusters, clusters_of, factor_of
from tpf_fast.stats.design import Design
from tpf_fast.stats.regression import Linear
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.stats.seams import seam_notes
from tpf_fast.storage.overwriting import spare_inputs
from tpf_fast.tables import csv_file, formatting, tidy

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters

_COLUMNS_A_BLOCK, _COLUMNS_SHOWN = 2, 4
_ROUGH = 4  # degrees of freedom


def count_clusters(design: Design, clustering: Clustering) -> list[int]:
    """Count those of each way. Raises ValueError if they are too few."""
    counts = [int(np.count_nonzero(np.bincount(way.codes[design.rows]))) for way in clustering.ways]
    for way, count in zip(clustering.ways, counts[: 1 if clustering.is_default else None], strict=False):
        if count < FEWEST_CLUSTERS:
            raise ValueError(
                f"there are only {count} clusters by {way.name}, and standard errors need {FEWEST_CLUSTERS}; "
                f"name smaller ones that are still independent with {option('cluster')}"
            )
    return counts


@portable
class Effects(Tested):
    """How each topic's share of a document's words goes with the document's covariates.

    Attributes
    ----------
    names : list of str, [P]
        The columns that the formula gave, the intercept first unless a factor was absorbed.
    estimate, lower, upper, se, p, q : ndarray, [K, P]
        In shares: 0.01 is one percentage point. q is p adjusted over the K topics, column by column. All but the
        estimate are NaN for a column that rests on too few clusters. With refits, p and q are what this fit and nine
        in ten of the others reach with the same sign, and the band and `se` include the spread between the fits.
    holds : ndarray [K, P] or None
        With refits, the share of them in which the topic recurs, and the estimate has the same sign and q <= 0.05.
    df : ndarray, [P]
        The degrees of freedom of Student's t, within this fit; the fewest, where topics differ.
    documents, clusters : int
        Those that were used.
    left_out : int
        The number of documents that have words, but lack a value.
    formula, cluster : str
    level : float
    """

    _absorbed: Clusters | None = None

    def __init__(
        self,
        model: Parameters,
        formula: str,
        cluster: Any,
        level: float,
        fits: OtherFits | None = None,
        shocks: bool = True,
        absorb: Any = None,
    ) -> None:
        if absorb is not None:
            self._absorbed = absorb if isinstance(absorb, Clusters) else factor_of(model._posterior.names, absorb)
        self._model, self.formula, self.level, self._fits = model, formula, check_level(level), fits
        self._clustering = clusters_of(model._posterior.names, cluster)
        self.cluster, self._shocks = self._clustering.name, bool(shocks)
        design = self._design
        self.names, self._missing, self.documents = design.names, design.missing, len(design.rows)
        self._counts = count_clusters(design, self._clustering)
        self.clusters = self._counts[0]
        self.left_out = int(np.count_nonzero(model._posterior.lengths)) - self.documents
        own, found, across = self._estimated(np.eye(len(self.names)))
        self.estimate, self.lower, self.upper = map(read_only, found.band(self.level))
        self.se, self.df, self.p = read_only(found.se), read_only(np.fmin.reduce(own.freedom)), read_only(across.p)
        self._keep(own, found, across)
        if len(bare := np.flatnonzero(np.isnan(self.df) & np.isfinite(self.estimate).any(axis=0))):
            fix = f"merge rare categories, or name smaller clusters with {option('cluster')}"
            if not np.isin(design.matrix[:, bare].data, (0, 1)).all():
                fix = "an extreme value decides them, so give a spline a lower df, or read it with predict()"
            warn_user(
                f"too few clusters lie behind {some([self.names[j] for j in bare])}, so {len(bare)} of "
                f"{len(self.names)} columns have no standard error; {fix}"
            )

    @cached_property
    def _design(self) -> Design:
        return Design(self._model._posterior.names, self.formula, self._model._posterior.lengths, self._absorbed)

    def _regression(self) -> tuple[Linear, Array, list[str]]:
        design, codes = self._design, self._absorbed and self._absorbed.codes
        linear = Linear(design.rows, design.matrix, design.names, design.dated if self._shocks else (), codes)
        return linear, np.eye(len(design.names)), design.names

    def _ends(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    def predict(self, /, **values: Any) -> Band:
        """The topics' shares if every document had these values, and kept its others, averaged by words.

        Parameters
        ----------
        **values
            For columns of the formula: one value, or a list of n. Several lists are taken side by side.

        Returns
        -------
        Band
            Each [K], or [K, n] with lists. A straight line may leave the range from 0 to 1. With `absorb`, the
            band takes the topics' mean shares as known.
        """
        lists = {name: list(value) for name, value in values.items() if np.ndim(value)}
        if len(sizes := set(map(len, lists.values()))) > 1 or 0 in sizes:
            raise ValueError(f"the lists for {list(lists)} must have one length, and at least one value")
        settings = [values | {name: own[i] for name, own in lists.items()} for i in range(max(sizes, default=1))]
        design, posterior = self._design, self._model._posterior
        rows = design.mean_rows(settings) - (design.mean_row if self._absorbed else 0)
        band = self._estimated(rows, are_tested=False)[1].band(self.level)
        if self._absorbed:
            words = sum(posterior.words(design.rows[run]).sum(axis=0) for run in row_runs(len(design.rows)))
            band = Band(*(x + np.reshape(words, (-1, 1)) / np.sum(words) for x in band))
        return band if lists else Band(*(x[:, 0] for x in band))

    def _column(self, name: str) -> int:
        if name not in self.names:
            raise ValueError(f"there is no column {name!r}; the formula gave {self.names}")
        return self.names.index(name)

    def _shown(self, splines: bool = False) -> list[int]:
        """A spline's coefficients mean nothing one by one, so they are left out unless there is nothing else."""
        others = [j for j in range(len(self.names)) if splines or j not in self._design.splines]
        return others if any(self.names[j] != "Intercept" for j in others) else list(range(len(self.names)))

    def _terms(self) -> list[int]:
        return [j for j in self._shown() if self.names[j] != "Intercept"]

    def _tidy(self, labels: Any) -> list[tidy.Columns]:
        k, j = np.indices(self.estimate.shape).reshape(2, -1)
        names = {"topic": k, "label": np.array(self._model._overview.labels(labels), object)[k]}
        values = {name: getattr(self, name)[k, j] for name in ("estimate", "lower", "upper", "se", "p", "q")}
        values |= {} if self.holds is None else {"holds": self.holds[k, j]}
        return [names | {"term": np.array(self.names, object)[j]} | values | {"df": self.df[j]}]

    def to_frame(self, *, labels: Any = None) -> Any:
        """A tidy pandas DataFrame, with a row for each topic and column. `labels` are as in `Model.to_frame`."""
        return tidy.as_frame(self._tidy(labels))

    def to_csv(self, path: PathLike, *, labels: Any = None) -> None:
        """Write the table of `to_frame`."""
        spare_inputs(path, self._model._inputs)
        csv_file.write_csv(path, self._tidy(labels))

    def _points(self, k: int, j: int) -> str:
        return formatting.banded(*(100 * x[k, j] for x in (self.estimate, self.lower, self.upper)))

    def _rows(self, k: int, splines: bool = False) -> list[list[str]]:
        return [
            [
                self.names[j],
                self._points(k, j),
                formatting.probability(self.p[k, j]),
                formatting.probability(self.q[k, j]),
                *self._held(k, j),
            ]
            for j in self._shown(splines)
        ]

    def table(
        self, k: int | None = None, *, format: str = "markdown", labels: Any = None, splines: bool = False
    ) -> str:
        """Topic k's regression or, without k, every topic's, in percentage points, for a paper.

        Parameters
        ----------
        k : int, optional
        format : {"markdown", "latex"}
        labels
            As in `Model.to_frame`.
        splines : bool
            Also list the coefficients of splines. `predict` is the way to read those.
        """
        topics, shown = self._model._overview.labels(labels), self._shown(splines)
        title = f"on {self.formula}, in percentage points. {self._method()}"
        title += " The coefficients of splines are not shown." * (len(shown) < len(self.names))
        if k is not None:
            head = ["Term", "Estimate", "p", "q", *["Holds in"] * bool(self._fits)]
            block = formatting.table(
                head, self._rows(k := self._model._topic(k), splines), "l" + "r" * len(head[1:]), format
            )
            return formatting.captioned(f"The share of topic {k} ({topics[k]}) {title}", [block], format)
        blocks = []
        for start in range(0, len(shown), _COLUMNS_A_BLOCK):
            own = shown[start : start + _COLUMNS_A_BLOCK]
            rows = ([f"{k} {name}", *(self._points(k, j) for j in own)] for k, name in enumerate(topics))
            blocks.append(
                formatting.table(["Topic", *(self.names[j] for j in own)], rows, "p" + "r" * len(own), format)
            )
        return formatting.captioned(f"The topics' shares {title}", blocks, format)

    def _method(self) -> str:
        shown = self._shown()
        dated = [self.names[j] for j in shown if j in self._design.dated and self._shocks]
        rough = [self.names[j] for j in shown if self.df[j] < _ROUGH and self.names[j] not in dated]
        counts = " and ".join(f"{count:,}" for count in self._counts)
        gaps = ", ".join(f"{count:,} lack {name}" for name, count in self._missing.items())
        notes = [f"Least squares on {self.documents:,} documents, weighted by their words."]
        if self._absorbed:
            levels = np.count_nonzero(np.bincount(self._absorbed.codes[self._design.rows]))
            notes.append(f"They are compared within {self._absorbed.name} ({levels:,}).")
        clustered = f"clustered by {self.cluster} ({counts}){spread_note(self._likeness)}"
        notes += [f"Bands are {100 * self.level:g}% intervals, {clustered}."]
        notes += [f"{self.left_out:,} documents are left out: {gaps}."] * bool(gaps)
        notes += [f"Few clusters lie behind {some(rough)}, whose bands are rough."] * bool(rough)
        if dated:
            notes.append(f"Those of {some(dated)} also allow for lasting ups and downs, as far as the dates show them.")
        return " ".join([*notes, *self._refit_notes, *seam_notes(self._model._posterior)])

    def _repr_html_(self) -> str:
        own = self._terms()[:_COLUMNS_SHOWN] or [0]
        topics, hidden = self._model._overview.labels(), len(self.names) - len(own)
        rows = ([f"{k} {name}", *(self._points(k, j) for j in own)] for k, name in enumerate(topics))
        title = f"The topics' shares on {self.formula}, in percentage points. {self._method()}"
        title += f" to_frame() has all {len(self.names)} columns." * bool(hidden)
        return notebook.table(title, ["Topic", *(self.names[j] for j in own)], rows, len(topics), "l" + "r" * len(own))

    def __repr__(self) -> str:
        return f"<Effects of {self.formula}: {len(self.estimate)} topics, {len(self.names)} columns. {self._method()}>"


def effects_of(model: Parameters, given: Effects | str, cluster: Any, fits: OtherFits | None = None) -> Effects:
    """From a formula, unless they are the model's effects already."""
    if not isinstance(given, Effects):
        return Effects(model, given, cluster, 0.95, fits)
    if given._model is not model:
        raise ValueError("these effects belong to another model; give the formula instead")
    return (
        Effects(model, given.formula, given._clustering, given.level, fits, given._shocks, given._absorbed)
        if fits and not given._fits
        else given
    )
