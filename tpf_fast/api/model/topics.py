"""How much each topic is used, in which periods and by which documents."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer, check_level
from tpf_fast.basics.labels import as_texts
from tpf_fast.basics.stderr import slow_step
from tpf_fast.fitted.phi import read_only

if TYPE_CHECKING:
    from tpf_fast.stats.bands import Band


class _Labels(list[str]):
    """Setting an item sets it on the model."""

    def __init__(self, model: Topics) -> None:
        super().__init__(model._overview.labels())
        self._model = model

    def __setitem__(self, k: Any, label: Any) -> None:
        topics = range(len(self))[k]
        self._model.labels = {topics: label} if isinstance(topics, int) else dict(zip(topics, label, strict=True))
        super().__setitem__(slice(None), self._model._overview.labels())

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class Topics(Parameters):
    @property
    def labels(self) -> list[str]:
        """The topics' names, [K]: those of their keywords if the topic is about them, or else three top terms.

        Set one, or all, or some by a mapping such as {0: "Tax"}; None gives back the default. They are
        saved, and every table, plot and report uses them.
        """
        return _Labels(self)

    @labels.setter
    def labels(self, labels: Any) -> None:
        from tpf_fast.stats.overview import by_topic

        labels = by_topic(labels, self._overview.K)
        new = self._overview.given_labels({} if labels is None else labels)
        if isinstance(labels, Mapping):
            new = [new[k] if k in labels else old for k, old in enumerate(self._posterior.labels or [""] * len(new))]
        checked = tuple(as_texts("labels", np.array(new, object)))
        self._overview.posterior = self._posterior = replace(self._posterior, labels=checked if any(new) else None)

    @property
    def keywords(self) -> dict[str, list[str]]:
        """The terms that each keyword topic was guided by."""
        return self._posterior.keywords.terms(self.vocabulary) if self._posterior.keywords else {}

    def prevalence(self) -> Array:
        """Each topic's share of each period's expected words, [K, T], by the paper's formula; NaN without documents.

        The prior pulls these towards each other, most where documents are short. `trends` leaves that pull out.
        """
        from tpf_fast.stats import prevalence

        return prevalence.prevalence(self._posterior)

    @slow_step("Computing the bands")
    def prevalence_band(self, level: float = 0.95, *, cluster: Any = None) -> Band:
        """`prevalence` inside a band as wide as that of `trends`, each [K, T], with the same `level` and `cluster`."""
        from tpf_fast.stats.clusters import clusters_of
        from tpf_fast.stats.group_shares import prevalence_band

        return prevalence_band(self._posterior, clusters_of(self._posterior.names, cluster), check_level(level))

    def topic_words(self) -> Array:
        """How many of each document's words each topic accounts for, [D, K]. A row sums to the document's length.

        DPF does not assign words, so there an author's documents of one period share their expected words equally.
        """
        return np.concatenate([self._posterior.words(rows) for rows in self._posterior.row_blocks()])

    def expected_words(self) -> Array:
        """How many words each topic accounts for in each period, [K, T]."""
        return read_only(self._overview.words)

    def thin(self) -> Array:
        """Where a topic has fewer than 200 expected words, [K, T].

        There its top terms come from other periods or the prior.
        """
        return self._overview.thin

    def off_theme(self) -> Array:
        """Where a topic's terms have left its theme, rather than drifted, [K, T].

        There it stands in for something else, and its prevalence says nothing about its own theme.
        A topic with two themes keeps the one that has more of its words.
        """
        return read_only(self._overview.off_theme)

    @slow_step("Computing the shares")
    def topic_shares(self, *, by_source: bool = False) -> Array:
        """Each topic's share of each document's expected words, [D, K].

        Parameters
        ----------
        by_source : bool
            Add the passages back up, for a row for each input row or file, in their order.
        """
        if by_source:
            return self._overview.source_shares()[1]
        shares = np.empty((self._overview.D, self._overview.K))
        self._posterior.over_rows(lambda rows: np.copyto(shares[rows], self._overview.shares_in(rows)))
        return shares

    def top_documents(self, k: int, period: Any = None, n: int = 5, *, where: Any = None) -> Array:
        """The rows of the documents in which topic k has the largest share, best first, at most [n].

        The prior holds back the shares of short documents, so long ones that keep to the topic win.
        Empty documents are left out, and so are copies that share an id.

        Parameters
        ----------
        k : int
        period : label, optional
            By default all periods.
        n : int
        where : array_like of bool, [D], optional
            The documents to choose from, such as `model.metadata["party"] == "Labour"`.
        """
        if where is not None and ((where := np.asarray(where)).dtype != bool or where.shape != (self._overview.D,)):
            raise ValueError(
                f"where must be True or False for each of the {self._overview.D:,} documents, not {where.dtype} of "
                f"shape {where.shape}"
            )
        k, n, t = self._topic(k), min(check_integer("n", n, 1), self._overview.D), self._period(period)
        rows, shares = (
            x[0, slice(None) if t is None else t].reshape(-1)
            for x in self._overview.top_documents(n, slice(k, k + 1), where=where)
        )
        best = rows[np.lexsort((rows, -shares))[:n]]
        return np.asarray(best[best >= 0])
