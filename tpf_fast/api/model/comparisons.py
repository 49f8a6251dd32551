"""Who talks about what, and in which words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.checks import check_integer
from tpf_fast.basics.notices import tell
from tpf_fast.basics.stderr import slow_step

if TYPE_CHECKING:
    from tpf_fast.findings.refits import Refits
    from tpf_fast.findings.shares import Shares


class Comparisons(Parameters):
    @slow_step("Comparing the groups")
    def prevalence_by(
        self, groups: Any, cluster: Any = None, level: float = 0.95, *, freq: Any = None, refits: Refits | None = None
    ) -> Shares:
        """Each topic's share of each group's words in each period, with cluster-robust bands.

        Parameters
        ----------
        groups : str or array_like, [D]
            A name in `metadata`, "author", or each document's group. Documents without one are left out.
            A pandas Series whose index holds the documents' ids is matched by it.
        cluster : str, array_like [D], or a list of up to three, optional
            What is independent: a name in `metadata`, "author", "id", "source", "document", "period", a length of time
            such as "day" or "month", or each document's cluster. Several cross, as ["case", "author"] do. By default
            the authors or else the texts, and also the days or other occasions wherever that widens a band.
        level : float
        freq : str or sequence, optional
            Give the shares by another length of time than the model's periods, such as "month" or "decade", or
            between breaks. It takes the values of `Corpus`, and needs no new fit. A time without documents is NaN.
        refits : Refits, optional
            What `refits` returned. Bands and tests then include the spread between fits; estimates stay.

        Returns
        -------
        Shares
            With `groups` [G]; `estimate`, `lower` and `upper` [G, K, T]; and `difference(a, b)`.
        """
        from tpf_fast.findings.refits import fits_of
        from tpf_fast.findings.shares import Shares

        tell((shares := Shares(self, groups, cluster, level, freq, fits_of(self._posterior, refits)))._method())
        return shares

    @slow_step("Comparing the groups")
    def group_terms(self, k: int, groups: Any, a: Any, b: Any, data: Any, period: Any = None, n: int = 10) -> list[str]:
        """The terms with which group `a`, more than `b`, words topic k, the surest first.

        Parameters
        ----------
        k : int
        groups
            As in `prevalence_by`.
        a, b : label
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        period : label, optional
            By default the groups are compared within each period, and the evidence is added up.
        n : int
        """
        from tpf_fast.fitted.matching import matching_counts
        from tpf_fast.stats.group_terms import preferred_columns, sides_of, topic_counts

        k, n, t = self._topic(k), check_integer("n", n, 1), self._period(period)
        side = sides_of(self._posterior.names, groups, (a, b), t)
        counts = topic_counts(self._posterior, matching_counts(self._posterior, data), k, side)
        return list(self.vocabulary[preferred_columns(counts, n)])
