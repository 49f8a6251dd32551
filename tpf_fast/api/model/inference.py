"""What changed, and what goes with it, with bands and tests."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.checks import check_number
from tpf_fast.basics.notices import tell
from tpf_fast.basics.stderr import slow_step

if TYPE_CHECKING:
    from tpf_fast.findings.changes import Changes
    from tpf_fast.findings.effects import Effects
    from tpf_fast.findings.refits import Refits
    from tpf_fast.findings.trends import Trends


class Inference(Parameters):
    @slow_step("Testing the trends")
    def trends(
        self, cluster: Any = None, level: float = 0.95, *, freq: Any = None, refits: Refits | None = None
    ) -> Trends:
        """Each topic's share of each period's words with its band, and a test of whether it rose or fell.

        On short texts the fit's own noise makes this test too eager. `changes` repeats it without that noise.

        Parameters
        ----------
        cluster, level, freq, refits
            As in `prevalence_by`.

        Returns
        -------
        Trends
            With `period_labels` [T]; `estimate`, `lower` and `upper` [K, T]; `slope`, a Band [K];
            `q` and `holds` [K]; and `influence`.
        """
        from tpf_fast.findings.refits import fits_of
        from tpf_fast.findings.trends import Trends

        tell((trends := Trends(self, cluster, level, freq, fits_of(self._posterior, refits)))._method())
        return trends

    @slow_step("Estimating the effects")
    def effects(
        self,
        formula: str,
        cluster: Any = None,
        level: float = 0.95,
        *,
        refits: Refits | None = None,
        shocks: bool = True,
        absorb: Any = None,
    ) -> Effects:
        """Regress each topic's share on the documents' covariates. Needs the `effects` extra.

        Parameters
        ----------
        formula : str
            Such as "party + age + bs(date, df=4)", with names in `metadata`, "author", "date" and "period". A date
            counts in years. A period is its label if the labels are numbers, and else its position from 0. Both
            compare with text, as in "I(date >= '2020-03-15') + I(period == '2020')". A formula is run as Python
            code, so never take one from someone else's file.
        cluster, level, refits
            As in `prevalence_by`.
        shocks : bool
            Test a coefficient that depends on the date alone, such as an event's, against the lasting ups and downs
            of attention. With False it only describes these years, as a trend does.
        absorb : str or array_like, [D], optional
            A factor with any number of levels, such as the case or the debate, within which the documents are compared.
            Its own coefficients are not given, nor is an intercept.

        Returns
        -------
        Effects
            With `names` [P]; `estimate`, `lower`, `upper`, `se`, `p`, `q` and `holds` [K, P];
            `predict` and `influence`.
        """
        from tpf_fast.findings.effects import Effects
        from tpf_fast.findings.refits import fits_of

        effects = Effects(self, formula, cluster, level, fits_of(self._posterior, refits), shocks, absorb)
        tell(effects._method())
        return effects

    def changes(self, data: Any = None, cluster: Any = None, rate: float = 0.05) -> Changes:
        """Test which terms rose and fell within each topic, and where its vocabulary jumped.

        The model keeps the result: it is saved, and shown in the report.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V], optional
            The counts that the model was fitted to. Without them, the result that was kept.
        cluster
            As in `prevalence_by`.
        rate : float
            The false discovery rate within each topic.

        Returns
        -------
        Changes
            With `z` and `q` [K, V]; `rising(k)`, `falling(k)`; `drift`, `points` and `terms_at(k, period)`.
        """
        from tpf_fast.findings.changes import kept_changes
        from tpf_fast.stats.significance import RATE

        rate = check_number("rate", rate, 0, 1)
        if data is None:
            if (kept := kept_changes(self)) is None or cluster is not None or rate not in (RATE, kept.rate):
                raise ValueError(
                    "these tests have not been run; call model.changes(data) with the counts that were fitted"
                )
            return kept
        if not self._has_time():
            raise ValueError("all the model's words lie in one period, so nothing can change; fit it with more periods")
        tell((changes := self._test(data, cluster, rate))._method())
        return changes

    @slow_step("Testing for change")
    def _test(self, data: Any, cluster: Any, rate: float) -> Changes:
        from tpf_fast.findings.changes import Changes
        from tpf_fast.fitted.matching import counts_in_full
        from tpf_fast.stats.change.testing import find_changes
        from tpf_fast.stats.clusters import clusters_of

        posterior, clusters = self._posterior, clusters_of(self._posterior.names, cluster)
        posterior.run.findings = find_changes(self._overview, *counts_in_full(posterior, data), clusters, rate)
        return Changes(self, posterior.run.findings)

    def _has_time(self) -> bool:
        return bool(np.count_nonzero(np.bincount(self._posterior.names.period, self._posterior.lengths)) > 1)
