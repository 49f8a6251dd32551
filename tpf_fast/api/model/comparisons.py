"""Who talks about what, and in which words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.checks import check_integer
from tpf_fast.basics.notices import tell
from tpf_fast.basics.stderr import slow_step

if TYPE_CHECKING:
    from tpf_fast.findings.refits import Refits
    from tpf_fast.findings.shares import Shares
    from tpf_fast.findings.wording import Wording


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
            What `refits` returned. Bands then include the spread between fits, and a test must also pass in
            nearly all of them. Estimates stay.

        Returns
        -------
        Shares
            With `groups` [G]; `estimate`, `lower` and `upper` [G, K, T]; and `difference(a, b)`.
        """
        from tpf_fast.findings.refits import fits_of
        from tpf_fast.findings.shares import Shares

        tell((shares := Shares(self, groups, cluster, level, freq, fits_of(self._posterior, refits)))._method())
        return shares

    @slow_step("Comparing the wording")
    def wording(
        self,
        data: Any,
        groups: Any = None,
        a: Any = None,
        b: Any = None,
        cluster: Any = None,
        *,
        at: Any = None,
        window: str | int | None = None,
    ) -> Wording:
        """Test whether two groups, or the two sides of a date, word each topic differently, and in which terms.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        groups, cluster
            As in `prevalence_by`. Groups are compared within each period.
        a, b : label
            Two of the groups.
        at : date, optional
            Instead of groups: a is from this date on, and b before it. A year or a month counts from its first day.
            A model without dates takes a period's label.
        window : str, optional
            How much time each side has, such as "5Y" or "6M", or without dates a number of periods. By default all.

        Returns
        -------
        Wording
            With `gap`, a Band [K], and `q` [K]; `z` and `term_q` [K, V]; and `terms(k)`. For groups also `by_period`
            and `slope`; for a date, `by_date`, `usual` and `rank`.
        """
        from tpf_fast.findings.wording import wording_of
        from tpf_fast.stats.change import sides
        from tpf_fast.stats.clusters import clusters_of

        names, given = self._posterior.names, [x is not None for x in (groups, a, b)]
        if any(given) if at is not None else not all(given) or window is not None:
            raise ValueError(
                "compare two groups, as in wording(data, 'party', 'Labour', 'Conservative'), or the sides of a date, "
                "as in wording(data, at='1973-01-22', window='5Y')"
            )
        if at is None:
            compared = sides.of_groups(names, groups, a, b)
        else:
            compared = sides.of_date(names, self._posterior.lengths, at, window)
        tell((found := wording_of(self, data, compared, clusters_of(names, cluster)))._method())
        return found

    @slow_step("Comparing the wording")
    def group_terms(
        self, k: int, groups: Any, a: Any, b: Any, data: Any, period: Any = None, n: int = 10, *, cluster: Any = None
    ) -> list[str]:
        """The terms with which group `a`, more than `b`, words topic k: those that pass in `wording`, the surest first.

        Parameters
        ----------
        k : int
        groups, a, b, data, cluster
            As in `wording`.
        period : label, date or range, optional
            By default the groups are compared within each period, and the evidence is added up.
        n : int
        """
        from tpf_fast.findings.wording import wording_of
        from tpf_fast.stats.change.sides import of_groups
        from tpf_fast.stats.clusters import clusters_of

        k, n, names = self._topic(k), check_integer("n", n, 1), self._posterior.names
        found = wording_of(
            self, data, of_groups(names, groups, a, b, self._periods(period)), clusters_of(names, cluster)
        )
        if np.isnan(found.z).all():
            tell(found._method())
        return found.terms(k, n).a
