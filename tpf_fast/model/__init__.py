"""The fitted model: a thin face over `results`."""

import difflib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.checks import check_choice, check_integer, check_number
from tpf_fast.basics.paths import expanded
from tpf_fast.corpus.reading import as_corpus
from tpf_fast.formats.model_file import read_model, write_model
from tpf_fast.parameters.phi import Phi, from_phi, read_only
from tpf_fast.parameters.posterior import Posterior, Run
from tpf_fast.parameters.settings import Priors, Setting
from tpf_fast.periods.rules import period_index
from tpf_fast.report import tables
from tpf_fast.report.page import write_report
from tpf_fast.results import bands, coherence, criteria, dissimilarity, prevalence, terms
from tpf_fast.results.bands import Band
from tpf_fast.results.criteria import Criteria
from tpf_fast.results.heldout import completion_perplexity
from tpf_fast.results.matching import matching_counts
from tpf_fast.results.new_documents import NewDocuments
from tpf_fast.results.overview import Overview
from tpf_fast.storage.overwriting import Inputs, inputs_among, spare_inputs
from tpf_fast.training.memory import parse_bytes


class Model:
    """A fitted topic model, from `fit`, `fit_pf`, `fit_dpf`, `load` or `Model.from_phi`.

    D counts documents, V terms, K topics and T periods. Rows are in the corpus's order, topics are
    numbered from 0, and an argument that picks a period takes its label. Arrays that a model holds
    are read-only.
    """

    _inputs: Inputs = ()  # the files that it was made from

    def __init__(self, posterior: Posterior, inputs: Inputs = ()) -> None:
        self._posterior, self._overview, self._inputs = posterior, Overview(posterior), inputs

    @classmethod
    def from_phi(
        cls,
        phi: Mapping[str, Any],
        corpus: Any,
        *,
        dynamics: str = "random_walk",
        covariance: str = "diagonal",
        priors: Priors = Priors(),
    ) -> Self:
        """A model from variational parameters that were fitted elsewhere.

        Parameters
        ----------
        phi : mapping
            Arrays named and shaped as in `Model.phi`; they are copied. `h_cov` [K, V, T, T] may stand
            in for `h_var`. Under "stationary", delta's parameters are those before truncation.
        corpus : Corpus or path
            Gives the periods and names.
        dynamics, covariance, priors
            As in `fit`.
        """
        setting, corpus = Setting(dynamics, covariance, priors), as_corpus(corpus, static="beta_shp" in phi)
        copies = {name: np.array(values) for name, values in phi.items()}
        names = corpus._names()
        state = from_phi(copies, names, corpus.counts.shape[1], setting)
        return cls(Posterior(state, setting, names, Run()), corpus._inputs)

    @property
    def phi(self) -> Mapping[str, Array]:
        """The variational parameters.

        `theta_shp`, `theta_rte` [D, K]; `xi_shp`, `xi_rte` [D]; `tau_shp`, `tau_rte`, `mu_loc`,
        `mu_var`, `delta_loc`, `delta_var` [K, V]; `h_loc`, `h_var` [K, V, T]. docs/formats.md lists
        what a full covariance and the other kinds of model add.
        """
        return Phi(self._posterior.state)

    @cached_property
    def theta(self) -> Array:
        """E theta, the documents' topic intensities, [D, K]."""
        return read_only(self._posterior.theta(slice(None)))

    @cached_property
    def beta(self) -> Array:
        """E exp(h), the terms' intensities, [K, V, T]."""
        _, V, K, T = self._posterior.shape
        beta = np.empty((T, V, K))
        for t in range(T):
            beta[t] = self._posterior.beta(t)
        return read_only(beta.T)

    @cached_property
    def vocabulary(self) -> Array:
        """The terms as text, [V]; column numbers if the corpus had none."""
        return read_only(self._overview.vocabulary)

    @property
    def period_labels(self) -> Array:
        """[T]."""
        return read_only(self._posterior.names.period_labels)

    @property
    def author_labels(self) -> Array:
        """The distinct authors, [A], in the order of the rows of DPF's `g_` arrays."""
        return read_only(self._posterior.names.cells.author_labels)

    @property
    def device(self) -> str | int:
        """What the fit ran on: "cpu" or a CUDA ordinal."""
        return self._posterior.run.device

    @property
    def converged(self) -> bool:
        """Whether the last epoch changed the ELBO by less than `tol`, relatively."""
        return self._posterior.run.converged

    @property
    def history(self) -> dict[str, Array]:
        """The ELBO after each epoch under "elbo", and each epoch's duration under "seconds"."""
        return {"elbo": np.array(self._posterior.run.elbo), "seconds": np.array(self._posterior.run.seconds)}

    def _topic(self, k: int) -> int:
        return check_integer("the topic k", k, 0, self._posterior.shape[2] - 1)

    def _period(self, label: Any) -> int | None:
        return None if label is None else period_index(self.period_labels, label)

    def _column(self, term: str) -> int:
        found = np.flatnonzero(self.vocabulary == str(term))
        if len(found) == 0:
            near = difflib.get_close_matches(str(term), self.vocabulary.tolist())
            raise ValueError(f"{term!r} is not in the vocabulary{f'; the nearest are {near}' if near else ''}")
        return int(found[0])

    def h_cov(self, k: int) -> Array:
        """The covariances over periods of topic k's log intensities, [V, T, T], built on demand."""
        factor = self._posterior.chains.cholesky((slice(None), self._topic(k)))
        return factor @ factor.swapaxes(1, 2)

    def criteria(self, data: Any) -> Criteria:
        """The ELBO and its parts, VAIC and VBIC.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        """
        return criteria.criteria(self._posterior, matching_counts(self._posterior, data))

    def perplexity(self, heldout: Any) -> float:
        """The perplexity of words held out of the model's own documents. Lower is better.

        Parameters
        ----------
        heldout : Corpus, path or matrix, [D, V]
            The words that were left out of each row; most rows may be empty.
        """
        posterior = self._posterior
        shards = posterior.shards(matching_counts(posterior, heldout))
        return completion_perplexity(shards, posterior.theta, posterior.beta)

    def transform(self, data: Any, period: Any = None, *, vocabulary: Any = None) -> Array:
        """E theta of new documents, [documents, K], with the topics held fixed.

        Parameters
        ----------
        data : Corpus, path or matrix
            Terms are matched by name; a warning counts the unknown ones. A bare matrix has the model's columns.
        period : label or array_like, optional
            One for all documents or one for each; by default the data's own. Later periods than the
            model's use its forecast.
        vocabulary : sequence of str, optional
            Of a matrix.
        """
        documents = NewDocuments(self._posterior, data, period, vocabulary)
        return documents.theta(documents.counts)

    def score(self, data: Any, period: Any = None, *, vocabulary: Any = None, seed: int = 0) -> float:
        """The perplexity of new documents: of a random half of their words, given the other half. Lower is better.

        Parameters
        ----------
        data, period, vocabulary
            As in `transform`.
        seed : int
            Draws the halves.
        """
        return NewDocuments(self._posterior, data, period, vocabulary).perplexity(check_integer("seed", seed, 0))

    def coherence(self, data: Any, n: int = 10, *, by_period: bool = False) -> Array:
        """How often a topic's most frequent terms share a document: their mean NPMI, from -1 to 1.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        n : int
            The number of terms.
        by_period : bool
            Score each period's terms in its own documents, [K, T], rather than the pooled terms in all, [K].
        """
        n, overview = check_integer("n", n, 2, 100), self._overview
        if overview.V < 2:
            raise ValueError("coherence needs at least two terms")
        top = (
            overview.top_by_period(n, "frequency")
            if by_period
            else terms.top_columns(overview.pooled_beta, n, "frequency")
        )
        return coherence.npmi(self._posterior.shards(matching_counts(self._posterior, data)), top)

    def exclusivity(self, period: Any = None, n: int = 10) -> Array:
        """How far each topic's most frequent terms are its own, from 1/K to 1, [K].

        Parameters
        ----------
        period : label, optional
            By default all periods.
        n : int
            The number of terms.
        """
        return coherence.exclusivity(self._overview.beta(self._period(period)), check_integer("n", n, 1))

    def prevalence(self) -> Array:
        """Each topic's share of each period's words, [K, T]; NaN in a period without documents."""
        return prevalence.prevalence(self._posterior)

    def prevalence_band(self, level: float = 0.95) -> Band:
        """`prevalence` inside its credible band of this `level`, each [K, T]. Variational bands run narrow."""
        return bands.prevalence_band(self._posterior, level)

    def expected_words(self) -> Array:
        """How many words each topic accounts for in each period, [K, T]."""
        return read_only(self._overview.words)

    def thin(self) -> Array:
        """Where a topic has fewer than 200 expected words, [K, T].

        There its top terms come from other periods or the prior, or it is being reused for another theme.
        """
        return self._overview.thin

    def topic_shares(self) -> Array:
        """Each topic's share of each document's expected words, [D, K]."""
        return np.concatenate([shares for _, shares in self._overview.topic_shares()])

    def top_documents(self, k: int, period: Any = None, n: int = 5) -> Array:
        """The rows of the documents in which topic k has the largest share, best first, at most [n].

        The prior holds back the shares of short documents, so long ones that keep to the topic win.

        Parameters
        ----------
        k : int
        period : label, optional
            By default all periods.
        n : int
        """
        k, n, t = self._topic(k), min(check_integer("n", n, 1), self._overview.D), self._period(period)
        rows, shares = (
            x[0, slice(None) if t is None else t].reshape(-1) for x in self._overview.top_documents(n, slice(k, k + 1))
        )
        best = rows[np.lexsort((rows, -shares))[:n]]
        return np.asarray(best[best >= 0])

    def frex(self, w: float = 0.5) -> Array:
        """The harmonic mean of a term's ranks by frequency and by exclusivity, [K, V, T].

        Parameters
        ----------
        w : float
            The weight on exclusivity, from 0 to 1.
        """
        return terms.frex(self._posterior, check_number("w", w, 0, 1))

    def top_terms(self, k: int, period: Any = None, n: int = 10, *, by: str = "frex") -> list[str]:
        """The terms that best describe topic k, best first.

        Parameters
        ----------
        k : int
        period : label, optional
            By default all periods, each weighted by the topic's use in it.
        n : int
        by : {"frex", "frequency"}
        """
        k, n = self._topic(k), check_integer("n", n, 1)
        check_choice("by", by, terms.RANKINGS)
        beta = self._overview.beta(self._period(period))
        return list(self.vocabulary[terms.top_columns(beta, n, by, slice(k, k + 1))[0]])

    def _changing(self, k: int, start: Any, end: Any, n: int, direction: int) -> list[str]:
        k, n = self._topic(k), check_integer("n", n, 1)
        ends = zip(self._overview.span(k), map(self._period, (start, end)), strict=True)
        first, last = [default if t is None else t for default, t in ends][::direction]
        return list(self.vocabulary[terms.changing_columns(self._posterior, k, first, last, n)])

    def rising_terms(self, k: int, start: Any = None, end: Any = None, n: int = 10) -> list[str]:
        """The terms whose share of topic k grows most, in size and in ratio together, best first.

        Parameters
        ----------
        k : int
        start, end : label, optional
            By default the first and the last period in which the topic is not thin.
        n : int
        """
        return self._changing(k, start, end, n, 1)

    def falling_terms(self, k: int, start: Any = None, end: Any = None, n: int = 10) -> list[str]:
        """The terms whose share of topic k shrinks most. The parameters are those of `rising_terms`."""
        return self._changing(k, start, end, n, -1)

    def term_band(self, k: int, term: str, *, level: float = 0.95, relative: bool = False) -> Band:
        """The median of a term's intensity exp(h) in topic k, inside its credible band, each [T].

        Variational bands run narrow, above all with a diagonal covariance.

        Parameters
        ----------
        k : int
        term : str
        level : float
        relative : bool
            Divide by the topic's total intensity, which gives the term's share of the topic's words.
        """
        return bands.term_band(self._posterior, self._topic(k), self._column(term), level, relative)

    def forecast(self, steps: int = 1, *, level: float = 0.95) -> Band:
        """The median term intensities of the coming periods, inside their band, each [K, V, steps].

        A random walk stays where it ended, with a widening band; the other dynamics move towards mu.

        Parameters
        ----------
        steps : int
            The number of periods, at most 100.
        level : float
            Of the credible band.
        """
        return bands.forecast(self._posterior, check_integer("steps", steps, 1, 100), level)

    def dtc_over_time(self) -> Array:
        """The dissimilarity of each topic's content between each period and the next, [K, T - 1]."""
        return dissimilarity.dtc_over_time(self._posterior.chains)

    def dtc_between_topics(self, period: Any = None) -> Array:
        """The dissimilarity of content between topics, [K, K].

        Parameters
        ----------
        period : label, optional
            By default whole paths are compared, with the paper's multivariate formula.
        """
        chains, t = self._posterior.chains, self._period(period)
        return dissimilarity.dtc_across_periods(chains) if t is None else dissimilarity.dtc_in_period(chains, t)

    def to_frame(self, table: str, *, labels: Any = None, n: int = 10, by: str = "frex") -> Any:
        """A tidy pandas DataFrame, with a column `thin`.

        Parameters
        ----------
        table : {"prevalence", "top_terms", "documents"}
            A row for each topic and period; for each topic, period and rank; or for each document.
        labels : sequence [K] or mapping, optional
            Names for all topics or for some; the others carry their top terms.
        n, by
            As in `top_terms`.
        """
        return tables.as_frame(tables.tidy(self._overview, table, labels, n, by))

    def to_csv(self, path: PathLike, table: str, *, labels: Any = None, n: int = 10, by: str = "frex") -> None:
        """Write a tidy table. Text that a spreadsheet would run as a formula gets an apostrophe.

        Parameters
        ----------
        path : str or path
        table, labels, n, by
            As in `to_frame`.
        """
        spare_inputs(path, self._inputs)
        tables.write_csv(path, tables.tidy(self._overview, table, labels, n, by))

    def terms_table(
        self, k: int, n: int = 10, *, by: str = "frex", format: str = "markdown", labels: Any = None
    ) -> str:
        """The paper's table of topic k's top terms by period, with thin periods marked.

        Parameters
        ----------
        k, n, by
            As in `top_terms`.
        format : {"markdown", "latex"}
        labels
            As in `to_frame`.
        """
        k, n = self._topic(k), check_integer("n", n, 1)
        check_choice("by", by, terms.RANKINGS)
        return tables.terms_by_period(self._overview, k, self._overview.labels(labels)[k], n, by, format)

    def report(self, path: PathLike, *, labels: Any = None, title: str = "Topics over time", note: str = "") -> None:
        """Write one HTML file that works offline.

        Parameters
        ----------
        path : str or path
        labels
            As in `to_frame`.
        title, note : str
            Plain text for the top and the foot of the page, where the data's credit can go.
        """
        spare_inputs(path, self._inputs)
        write_report(path, self._overview, self._summary(), labels, title, note)

    def save(self, path: PathLike) -> None:
        """Write the model as HDF5. An existing file is replaced only once the new one is complete."""
        spare_inputs(path, self._inputs, renews="model")
        write_model(path, self._posterior)

    def __repr__(self) -> str:
        return f"<Model: {self._summary()}>"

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
        if posterior.by_author:
            parts.append(f"DPF with {len(self.author_labels):,} authors")
        if run.elbo:
            outcome = "converged" if run.converged else "not converged"
            parts.append(f"ELBO {run.elbo[-1]:,.1f}, {outcome} after {len(run.elbo):,} epochs on device {run.device}")
        return "; ".join(parts)


def load(path: PathLike, *, max_memory: str | float | None = None) -> Model:
    """Read a saved model or a checkpoint. It needs neither its corpus nor the device it was fitted on.

    Parameters
    ----------
    path : str or path
    max_memory : str or int, optional
        The documents' arrays go to temporary files if they would take more than a quarter of this, or
        of the memory available.

    Returns
    -------
    Model
    """
    return Model(read_model(expanded(path), parse_bytes(max_memory)), inputs_among(path))
