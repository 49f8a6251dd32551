"""The topics' terms, and how they change."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice, check_integer, check_number
from tpf_fast.basics.stderr import slow_step

if TYPE_CHECKING:
    from tpf_fast.stats.bands import Band


class TermSummaries(Parameters):
    @slow_step("Computing FREX")
    def frex(self, w: float = 0.5) -> Array:
        """The harmonic mean of a term's ranks by frequency and by exclusivity, [K, V, T].

        Parameters
        ----------
        w : float
            The weight on exclusivity, from 0 to 1.
        """
        from tpf_fast.stats import term_ranks

        return term_ranks.frex(self._posterior, check_number("w", w, 0, 1))

    def top_terms(
        self, k: int, period: Any = None, n: int = 10, *, by: str = "frex", smoothed: bool = False
    ) -> list[str]:
        """The terms that best describe topic k, best first. A word that mostly stands in a phrase gives way to it.

        Parameters
        ----------
        k : int
        period : label, date or range, optional
            A date or a year picks the period that holds it. (1940, 1990) is a range with both its ends, and
            (1940, None) an open one. By default all periods, each weighted by the topic's use in it. Only terms that
            were used in the periods are listed, so there may be fewer than n, or none.
        n : int
        by : {"frex", "frequency"}
        smoothed : bool
            Also list terms that a period did not use, and that the model carries over from other periods.
        """
        from tpf_fast.stats import term_ranks

        k, n = self._topic(k), check_integer("n", n, 1)
        check_choice("by", by, term_ranks.RANKINGS)
        columns = self._overview.top_in(self._periods(period), n, by, slice(k, k + 1), not smoothed)[0]
        return list(self.vocabulary[columns[columns >= 0]])

    def _changing(self, k: int, start: Any, end: Any, n: int, direction: int) -> list[str]:
        from tpf_fast.stats import term_ranks

        k, n = self._topic(k), check_integer("n", n, 1)
        ends = zip(self._overview.span(k), map(self._period, (start, end)), strict=True)
        first, last = [default if t is None else t for default, t in ends][::direction]
        return list(self.vocabulary[term_ranks.changing_columns(self._posterior, k, first, last, n)])

    def rising_terms(self, k: int, start: Any = None, end: Any = None, n: int = 10) -> list[str]:
        """The terms whose share of topic k grows most, in size and in ratio together, best first.

        This ranks and does not test: it gives terms even if the dates are shuffled. `changes` tests.

        Parameters
        ----------
        k : int
        start, end : label, optional
            By default the first and the last period in which the topic is not thin.
        n : int
        """
        return self._changing(k, start, end, n, 1)

    def falling_terms(self, k: int, start: Any = None, end: Any = None, n: int = 10) -> list[str]:
        """The terms whose share of topic k shrinks most, as in `rising_terms`. It does not test; `changes` does."""
        return self._changing(k, start, end, n, -1)

    def term_band(self, k: int, term: str, *, level: float = 0.95, relative: bool = False) -> Band:
        """The median of a term's intensity exp(h) in topic k, inside its credible band, each [T].

        The band allows for not knowing which topic each use of the term belongs to, but takes the
        documents' topics as known. Do not rely on it in a thin or off-theme period, or where the topic
        uses the term less than once; plots and the report draw none there.

        Parameters
        ----------
        k : int
        term : str
        level : float
        relative : bool
            Divide by the topic's total intensity, which gives the term's share of the topic's words.
        """
        self._posterior.check_fitted("term_band")
        return self._term_band(k, term, level, relative)

    def _term_band(self, k: int, term: str, level: float, relative: bool) -> Band:
        from tpf_fast.stats import bands

        k, v = self._topic(k), self._column(term)
        variance = self._overview.uncertainty.log_variance(k, np.array([v]))[:, 0]
        return bands.term_band(self._posterior, k, v, variance, level, relative)

    def forecast(self, steps: int = 1, *, level: float = 0.95) -> Band:
        """The median term intensities of the coming periods, inside their band, each [K, V, steps].

        A random walk stays where it ended, with a widening band; the other dynamics move towards mu.
        The band starts from the variational one, which runs narrow for rare terms.

        Parameters
        ----------
        steps : int
            The number of periods, at most 100.
        level : float
            Of the credible band.
        """
        from tpf_fast.stats import bands

        return bands.forecast(self._posterior, check_integer("steps", steps, 1, 100), level)

    def dtc_over_time(self) -> Array:
        """The dissimilarity of each topic's content between each period and the next, [K, T - 1].

        This is the paper's DTC. It does not test, and counts noise as change; the `drift` of `changes` does not.
        """
        return self._posterior.paths.dtc_over_time()

    def dtc_between_topics(self, period: Any = None) -> Array:
        """The dissimilarity of content between topics, [K, K]. It describes, and does not test.

        Parameters
        ----------
        period : label, optional
            By default whole paths are compared, with the paper's multivariate formula.
        """
        with self._posterior.pool() as pool:
            return self._posterior.paths.dtc_between_topics(self._period(period), pool)
