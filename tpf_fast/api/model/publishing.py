"""A model's tables and report."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.findings.effects import effects_of
from tpf_fast.findings.shares import Shares, shares_of
from tpf_fast.fitted.matching import matching_excerpts
from tpf_fast.fitted.refits import Refits, fits_of
from tpf_fast.report.evidence import effects_data, story_data
from tpf_fast.report.methods import calls, methods_of, paragraph, settings_of
from tpf_fast.report.page import write_report
from tpf_fast.report.quotes import Quotes
from tpf_fast.report.story import Story, story_clusters
from tpf_fast.stats import term_ranks
from tpf_fast.storage.overwriting import spare_inputs
from tpf_fast.tables import tidy


class Publishing(Parameters):
    @property
    def settings(self) -> dict[str, Any]:
        """Every argument of the counting and of the last fit by name, with the `release` and the counts' `checksum`.

        `steps` lists all the calls that made the model, such as merges. What a file did not record is not there.
        """
        return deepcopy(settings_of(self._posterior))

    def methods(self) -> str:
        """A paragraph for a paper's methods section and, after a blank line, the Python calls that repeat the fit."""
        return methods_of(self._posterior)

    def to_frame(self, table: str, *, labels: Any = None, n: int = 10, by: str = "frex") -> Any:
        """A tidy pandas DataFrame, with the columns `thin` and `off_theme`.

        Parameters
        ----------
        table : {"prevalence", "top_terms", "documents", "sources"}
            A row for each topic and period; for each topic, period and rank; for each document; or for
            each input row or file, with its passages added up.
        labels : sequence [K] or mapping, optional
            Names for all topics or for some; the others keep the model's `labels`.
        n, by
            As in `top_terms`.
        """
        return tidy.as_frame(tidy.tidy(self._overview, table, labels, n, by))

    def to_csv(self, path: PathLike, table: str, *, labels: Any = None, n: int = 10, by: str = "frex") -> None:
        """Write a tidy table. Text that a spreadsheet would run as a formula gets an apostrophe.

        Parameters
        ----------
        path : str or path
        table, labels, n, by
            As in `to_frame`.
        """
        spare_inputs(path, self._inputs)
        tidy.write_csv(path, tidy.tidy(self._overview, table, labels, n, by))

    def terms_table(
        self, k: int, n: int = 10, *, by: str = "frex", format: str = "markdown", labels: Any = None
    ) -> str:
        """The paper's table of topic k's top terms by period, with thin and off-theme periods marked.

        Parameters
        ----------
        k, n, by
            As in `top_terms`.
        format : {"markdown", "latex"}
        labels
            As in `to_frame`.
        """
        k, n = self._topic(k), check_integer("n", n, 1)
        check_choice("by", by, term_ranks.RANKINGS)
        return tidy.terms_by_period(self._overview, k, self._overview.labels(labels)[k], n, by, format)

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
    ) -> None:
        """Write one HTML file that works offline. It opens with what changed, so call `changes` first.

        Parameters
        ----------
        path : str or path
        data : Corpus or path, optional
            What the model was fitted to. A loaded model has no texts, and takes its passages from here.
        passages : bool
            Quote documents, without their mail addresses and telephone numbers. With False, none is quoted or named.
        labels
            As in `to_frame`.
        title, note : str
            Plain text for the top and the foot of the page, where the data's credit can go.
        by
            Groups to switch between on each topic's chart, as in `prevalence_by`, or what that returned.
        cluster
            Of the bands, as in `prevalence_by`. By default those of `changes`, if the model has kept them.
        effects : str or Effects, optional
            A formula, or what `effects` returned, for a table on each topic's page.
        freq : str or sequence, optional
            Chart the topics' shares by this length of time, as in `trends`. Terms and tests keep the model's periods.
        refits : Refits, optional
            What `refits` returned. Each trend and effect then says in how many it held, and bands include their spread.
            By default those that `tpf-fast fit` saved with the model, if any.
        """
        spare_inputs(path, self._inputs)
        cluster, fits = story_clusters(self, cluster), fits_of(self._posterior, refits) or self._posterior.run.refits
        groups = (
            None if by is None else shares_of(self, by, None if isinstance(by, Shares) else cluster, 0.95, freq, fits)
        )
        cluster_by = groups._clustering if groups and cluster is None else cluster
        story = Story(self, cluster_by, freq=groups._freq if groups else freq, fits=fits)
        quotes = Quotes(self._posterior, self._excerpts(data)) if passages else None
        write_report(
            path,
            self._overview,
            quotes,
            labels,
            {"title": title, "note": note, "summary": self._summary()},
            list(map(story.of_topic, range(self._overview.K))),
            story=story_data(self, story, quotes),
            groups=groups and groups._for_report(),
            effects=effects_data(self, effects_of(self, effects, cluster, fits), quotes) if effects else None,
            methods=[paragraph(self._posterior), calls(self._posterior)],
        )

    def _excerpts(self, data: Any) -> Array | None:
        found = None if data is None else matching_excerpts(self._posterior, data)
        return self._posterior.names.excerpts if found is None else found

    def _take_excerpts(self, excerpts: Array | None) -> None:
        if excerpts is not None:
            names = replace(self._posterior.names, excerpts=excerpts)
            self._overview.posterior = self._posterior = replace(self._posterior, names=names)

    def _summary(self) -> str:
        posterior, labels = self._posterior, self.period_labels
        (D, V, K, T), setting, run = posterior.shape, posterior.setting, posterior.run
        size = f"{K} topics, {D:,} documents, {V:,} terms"
        if posterior.static:
            parts = [f"static, {size}"]
        else:
            parts = [
                f"{size}, {T:,} periods ({labels[0]} to {labels[-1]})",
                f"{setting.dynamics} dynamics, {setting.covariance} covariance",
            ]
        if not posterior.terms.are_all:
            parts.append("paths only where a topic uses a term")
        if prior := posterior.share_prior:
            parts.append(f"share prior by {' and '.join(prior.by)}")
        if posterior.by_author:
            parts.append(f"DPF with {len(self.author_labels):,} authors")
        if run.elbo:
            outcome = "converged" if run.converged else "not converged"
            parts.append(f"ELBO {run.elbo[-1]:,.1f}, {outcome} after {len(run.elbo):,} epochs on device {run.device}")
        if run.stages is not None:
            updates = len(run.stages) - 1
            parts.append(f"{D - run.stages[0, 0]:,} documents were added by {updates:,} update{'s' * (updates > 1)}")
        if posterior.is_assigned:
            parts.append("the topics were fitted to other documents")
        return "; ".join(parts + [f"tpf_fast {run.version}"] * bool(run.version))
