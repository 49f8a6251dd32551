"""A model's tables and report."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.basics.stderr import slow_step
from tpf_fast.storage.overwriting import spare_inputs

if TYPE_CHECKING:
    from tpf_fast.findings.refits import Refits


class Publishing(Parameters):
    @property
    def settings(self) -> dict[str, Any]:
        """Every argument of the counting and of the last fit by name, with the `release` and the counts' `checksum`.

        `steps` lists all the calls that made the model, such as merges. What a file did not record is not there.
        """
        from tpf_fast.report.methods import settings_of

        return deepcopy(settings_of(self._posterior))

    def methods(self) -> str:
        """A paragraph for a paper's methods section and, after a blank line, the Python calls that repeat the fit."""
        from tpf_fast.report.methods import methods_of

        return methods_of(self._posterior)

    @slow_step("Making the table")
    def to_frame(self, table: str, *, labels: Any = None, n: int = 10, by: str = "frex") -> Any:
        """A tidy pandas DataFrame, with the columns `thin` and `off_theme`.

        Parameters
        ----------
        table : {"topics", "prevalence", "top_terms", "documents", "sources"}
            A row for each topic; for each topic and period; for each topic, period and rank; for each document; or for
            each input row or file, with its passages added up.
        labels : sequence [K] or mapping, optional
            Names for all topics or for some; the others keep the model's `labels`.
        n, by
            As in `top_terms`.
        """
        from tpf_fast.tables import tidy

        return tidy.as_frame(tidy.tidy(self._overview, table, labels, n, by))

    @slow_step("Writing the table")
    def to_csv(self, path: PathLike, table: str, *, labels: Any = None, n: int = 10, by: str = "frex") -> None:
        """Write a tidy table. Text that a spreadsheet would run as a formula gets an apostrophe.

        Parameters
        ----------
        path : str or path
        table, labels, n, by
            As in `to_frame`.
        """
        from tpf_fast.tables import csv_file, tidy

        spare_inputs(path, self._inputs)
        csv_file.write_csv(path, tidy.tidy(self._overview, table, labels, n, by))

    def topics_table(self, format: str = "markdown", *, n: int = 7, labels: Any = None, omit: Any = ()) -> str:
        """A paper's first table: each topic's share, peak and top terms, the largest first.

        Parameters
        ----------
        format : {"markdown", "latex"}
        n : int
            The terms in each list.
        labels
            As in `to_frame`.
        omit : sequence of int
            Topics to set aside, such as those of small talk. The caption names them.
        """
        from tpf_fast.tables.topics_table import topics_table

        return topics_table(self._overview, labels, check_integer("n", n, 1), self._topics(omit), format)

    def terms_table(
        self,
        k: int,
        n: int = 10,
        *,
        by: str = "frex",
        format: str = "markdown",
        labels: Any = None,
        periods: Any = None,
    ) -> str:
        """The paper's table of topic k's top terms by period, with thin and off-theme periods marked.

        Parameters
        ----------
        k, n, by
            As in `top_terms`.
        format : {"markdown", "latex"}
        labels
            As in `to_frame`.
        periods : list, optional
            A column for each of these periods or ranges, such as [(None, 1930), (1940, None)]. By default every period.
        """
        from tpf_fast.stats import term_ranks
        from tpf_fast.tables import tidy

        k, n = self._topic(k), check_integer("n", n, 1)
        check_choice("by", by, term_ranks.RANKINGS)
        spans = [slice(t, t + 1) for t in range(self._overview.T)]
        if periods is not None:
            spans = [x for x in map(self._periods, periods if isinstance(periods, list) else [periods]) if x] or spans
        return tidy.terms_by_period(self._overview, k, self._overview.labels(labels)[k], n, by, format, spans)

    @slow_step("Writing the report")
    def report(
        self,
        path: PathLike,
        *,
        data: Any = None,
        passages: bool = True,
        labels: Any = None,
        title: str = "Topics over time",
        note: str = "",
        by: Any = None,
        cluster: Any = None,
        effects: Any = None,
        freq: Any = None,
        refits: Refits | None = None,
        between: Any = None,
        at: Any = None,
        window: str | int | None = None,
        omit: Any = (),
    ) -> None:
        """Write one HTML file that works offline. It opens with what changed, so call `changes` first.

        Parameters
        ----------
        path : str or path
        data : Corpus or path, optional
            What the model was fitted to. A loaded model has no texts, and takes its passages from here. The
            comparisons of wording, for `by` and `at`, need it too, unless `wording` has just made them.
        passages : bool
            Quote documents, without their mail addresses and telephone numbers. With False, none is quoted or named.
        labels
            As in `to_frame`.
        title, note : str
            Plain text for the top and the foot of the page, where the data's credit can go.
        by
            Groups, as in `prevalence_by`, or what that returned. The report opens with where two of them differ in
            share and in wording, and each topic's chart shows them all.
        cluster
            Of the bands, as in `prevalence_by`. By default those of `changes`, if the model has kept them.
        effects : str or Effects, optional
            A formula, or what `effects` returned, for a table on each topic's page.
        freq : str or sequence, optional
            Chart the topics' shares by this length of time, as in `trends`. Terms and tests keep the model's periods.
        refits : Refits, optional
            What `refits` returned. Each trend and effect then says in how many it held, and bands include their spread.
            By default those that `tpf-fast fit` saved with the model, if any.
        between : (label, label), optional
            The two groups to compare. By default those with the most documents.
        at, window
            An event, as in `wording`. The report compares the wording on its two sides, and marks it in the charts.
        omit : sequence of int
            Topics to set aside, such as those of small talk. They keep their pages, but are in no list of findings.
        """
        from tpf_fast.fitted.matching import excerpts_of, with_texts
        from tpf_fast.report.publish import Questions, publish
        from tpf_fast.report.quotes import Quotes
        from tpf_fast.report.summary import corpus_line

        spare_inputs(path, self._inputs)
        corpus = None if data is None else with_texts(self._posterior, data)
        excerpts = None if corpus is None else excerpts_of(self._posterior, corpus)
        data = corpus if len(self._posterior.stages) == 1 else data  # only the parts tell when later terms were counted
        quotes = Quotes(self._posterior, self._posterior.names.excerpts if excerpts is None else excerpts)
        heading = {"title": title, "note": note, "summary": corpus_line(self._posterior)}
        asked = Questions(by, cluster, effects, freq, refits, between, at, window, self._topics(omit))
        publish(self, path, heading, quotes if passages else None, labels, asked, data)

    def _take_excerpts(self, excerpts: Array | None) -> None:
        if excerpts is not None:
            names = replace(self._posterior.names, excerpts=excerpts)
            self._overview.posterior = self._posterior = replace(self._posterior, names=names)
