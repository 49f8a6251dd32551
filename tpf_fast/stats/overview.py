"""What the tables, plots and report of one model share, each computed once."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer
from tpf_fast.basics.labels import coded, is_missing
from tpf_fast.basics.sums import row_runs
from tpf_fast.corpus.periods.span_names import period_names
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.stats import naming, phrases, prevalence, term_ranks, themes
from tpf_fast.stats.term_uncertainty import TermUncertainty

THIN_WORDS = 200
BAND_USES = 1  # of a term, by a topic in a period
_RUNS_A_SORT = 8
_CANDIDATES = 3  # for each place in a list, where there are phrases


def by_topic(labels: Any, K: int) -> Any:
    """A pandas Series whose index holds topics' numbers is a mapping."""
    is_series = hasattr(labels, "iloc") and labels.ndim == 1 and labels.index.is_unique
    return labels.to_dict() if is_series and set(labels.index) <= set(range(K)) else labels


class _Entries(NamedTuple):
    cell: Array
    share: Array
    row: Array


def _largest(parts: list[_Entries], n: int) -> _Entries:
    """Keep each cell's n largest shares, and of equal ones the first rows. Every cell has at least so many."""
    cell, share, row = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((row, -share, cell))
    kept = order[(np.flatnonzero(np.diff(cell[order], prepend=-1))[:, None] + np.arange(n)).reshape(-1)]
    return _Entries(cell[kept], share[kept], row[kept])


def _ever_denser(rows: Array) -> list[Array]:
    """Part the rows into every 256th, every 16th of the others, and the rest."""
    place = np.arange(len(rows))
    return [rows[::256], rows[(place % 16 == 0) & (place % 256 > 0)], rows[place % 16 > 0]]


class Overview:
    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.D, self.V, self.K, self.T = posterior.shape
        self.periods = [str(label) for label in posterior.names.period_labels]
        self.period_names = period_names(posterior.names.period_labels, posterior.names.dates)

    @cached_property
    def vocabulary(self) -> Array:
        known = self.posterior.names.vocabulary
        return np.arange(self.V).astype(str).astype(object) if known is None else known

    @cached_property
    def words(self) -> Array:
        """[K, T]."""
        return prevalence.expected_words(self.posterior)

    @cached_property
    def assigned(self) -> Array:
        """The words that the fit assigned, where `words` are the expected ones, [K, T]."""
        return self.posterior.sum_by_period(self.posterior.words).T

    @property
    def sizes(self) -> Array:
        """Each topic's share of all assigned words, [K]."""
        return np.asarray(self.assigned.sum(axis=1) / max(self.assigned.sum(), 1e-300))

    @property
    def thin(self) -> Array:
        """[K, T]."""
        return np.asarray(self.words < THIN_WORDS)

    @cached_property
    def off_theme(self) -> Array:
        """[K, T]."""
        return themes.off_theme(self.posterior, self.words)

    @cached_property
    def uncertainty(self) -> TermUncertainty:
        return TermUncertainty(self.posterior)

    def has_band(self, k: int, columns: Array) -> Array:
        """[T, columns]: where the bands of topic k's terms rest on data, and so are drawn."""
        uses = self.posterior.paths.of_topic(k, columns).beta * self.posterior.exposure[:, k, None]
        return np.asarray(
            (uses >= BAND_USES) & ~(self.thin[k] | self.off_theme[k] | self.posterior.is_assigned)[:, None]
        )

    @cached_property
    def pooled_beta(self) -> Array:
        """[V, K]."""
        return self.posterior.pooled_beta()

    def beta(self, t: int | None) -> Array:
        """[V, K], in one period or pooled over all."""
        return self.pooled_beta if t is None else self.posterior.beta(t)

    @cached_property
    def _has_phrases(self) -> bool:
        return any(" " in term for term in self.vocabulary)

    def top_in(self, span: slice | None, n: int, by: str, topics: slice = slice(None), used: bool = True) -> Array:
        """Find the columns [topics, n] for some periods or for all, padded with -1. The topic must have `used` them."""
        beta = self.pooled_beta if span is None else self.posterior.mean_beta(span)
        return self.top_under(beta, span, n, by, topics, used)

    def top_under(
        self, beta: Array, span: slice | None, n: int, by: str, topics: slice = slice(None), used: bool = True
    ) -> Array:
        """Do so with those periods' intensities [V, K] at hand."""
        posterior, most = self.posterior, _CANDIDATES * (n + 4) if self._has_phrases else n
        if not used:
            top = term_ranks.top_columns(beta, most, by, topics)
        elif span is None:
            top = term_ranks.top_overall(posterior, beta, most, by, topics)
        else:
            top = term_ranks.top_used(posterior, span, beta, most, by, topics)
        if self._has_phrases:
            for row, own in zip(top, beta[:, topics].T, strict=True):
                kept = phrases.without_parts(row[row >= 0].tolist(), self.vocabulary, own)
                row[: len(kept)], row[len(kept) :] = kept, -1
        return top[:, :n]

    def top_terms(self, n: int, by: str) -> list[list[str]]:
        return [self.vocabulary[own[own >= 0]].tolist() for own in self.top_in(None, n, by)]

    def span_name(self, span: slice) -> str:
        first, last = self.period_names[span.start], self.period_names[span.stop - 1]
        return first if first == last else f"{first} to {last}"

    def top_by_span(self, spans: list[slice], n: int, by: str, topics: slice = slice(None), used: bool = True) -> Array:
        """Do as `top_in` for each of these, [topics, spans, n]."""
        with self.posterior.pool() as pool:
            return np.stack(list(pool.map(lambda span: self.top_in(span, n, by, topics, used), spans)), 1)

    def top_by_period(self, n: int, by: str, used: bool = True) -> Array:
        return self.top_by_span([slice(t, t + 1) for t in range(self.T)], n, by, used=used)

    @cached_property
    def _top_terms(self) -> list[str]:
        return list(map(phrases.label_of, self.top_terms(10, "frex")))

    @cached_property
    def false_names(self) -> dict[int, str]:
        """These are the keyword topics that have become another theme, each with the reason for saying so."""
        return naming.false_names(self.posterior, self.pooled_beta) if self.posterior.keywords else {}

    def given_labels(self, given: Any) -> list[str]:
        """From a sequence or a mapping, with "" for each topic that gets none."""
        if not isinstance(given := by_topic(given, self.K), Mapping):
            if isinstance(given, str) or not isinstance(given, Sized) or len(given) != self.K:
                raise ValueError(f"labels needs one for each of the {self.K} topics, or a mapping such as {{0: 'Tax'}}")
            given = dict(enumerate(cast(Any, given)))
        for k in given:
            check_integer("a topic in labels", k, 0, self.K - 1)
        return ["" if is_missing(given.get(k)) else str(given[k]) for k in range(self.K)]

    def labels(self, given: Any = None) -> list[str]:
        """Name each topic as given, or as set on the model, or by its keywords if truly, or else by its top terms."""
        labels, keywords = self.given_labels({} if given is None else given), self.posterior.keywords
        true = ["" if k in self.false_names else name for k, name in enumerate(keywords.names)] if keywords else []
        for names in (self.posterior.labels or (), true):
            labels[: len(names)] = [label or name for label, name in zip(labels, names, strict=False)]
        return [label or self._top_terms[k] for k, label in enumerate(labels)]

    def span(self, k: int) -> tuple[int, int]:
        """The first and the last period in which topic k is not thin or, failing two such, that has documents."""
        used = np.flatnonzero(~self.thin[k])
        used = used if len(used) > 1 else np.flatnonzero(self.words.sum(axis=0) > 0)
        return int(used[0]), int(used[-1])

    def _expected_words(self, rows: slice | Array) -> Array:
        """Count each topic's expected words in these documents, [rows, K]."""
        words = self.posterior.theta(rows)
        words *= self.posterior.term_totals[self.posterior.names.period[rows]]
        return words

    def shares_in(self, rows: slice | Array) -> Array:
        """Return those as shares of each document."""
        words = self._expected_words(rows)
        words /= np.einsum("dk->d", words)[:, None]
        return words

    def topic_shares(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, self.shares_in(rows)) for rows in self.posterior.row_blocks())

    def by_source(self, runs: Iterable[tuple[slice, Array]]) -> tuple[Array, Array]:
        """Each source's first document, and the sums [sources, K] of these values of its documents."""
        source = self.posterior.names.source
        opens = np.ones(self.D, bool) if source is None else np.append(True, source[1:] != source[:-1])
        number, totals = np.cumsum(opens) - 1, np.zeros((np.count_nonzero(opens), self.K))
        for rows, values in runs:
            np.add.at(totals, number[rows], values)
        return np.flatnonzero(opens), totals

    def source_shares(self) -> tuple[Array, Array]:
        """Each source's first document, and the topics' shares of its expected words [sources, K]."""
        first, totals = self.by_source((rows, self._expected_words(rows)) for rows in self.posterior.row_blocks())
        return first, totals / totals.sum(axis=1, keepdims=True)

    @cached_property
    def quotable(self) -> Array:
        """[D]: the documents that have words, and are no copies of an earlier one with the same id."""
        posterior, ids = self.posterior, self.posterior.names.document_ids
        quotable = posterior.lengths > 0
        if ids is not None and len((known := coded(np.asarray(ids)))[1]) < self.D:
            mixes = (
                np.einsum("dk,k->d", posterior.words(rows), np.sqrt(np.arange(2, self.K + 2)))
                for rows in posterior.row_blocks()
            )
            keys = np.c_[known[0], posterior.names.period, np.concatenate(list(mixes)).round(3)]
            quotable &= np.isin(np.arange(self.D), np.unique(keys, axis=0, return_index=True)[1])
        return np.asarray(quotable)

    def top_documents(
        self, n: int, topics: slice = slice(None), step: int = 1, where: Array | None = None
    ) -> tuple[Array, Array]:
        """Find rows and shares [topics, T / step, n] of the documents with each topic's largest shares; -1 pads."""
        K, T = len(range(self.K)[topics]), -(-self.T // step)
        quotable = self.quotable if where is None else self.quotable & where
        time = self.posterior.names.period // step

        def above(least: Array, rows: Array) -> _Entries:
            shares = self.shares_in(rows)[:, topics]
            document, k = np.nonzero(shares >= least[time[rows]])
            return _Entries(k * T + time[rows[document]], shares[document, k], rows[document])

        best = _Entries(np.repeat(np.arange(K * T), n), np.full(K * T * n, -1.0), np.full(K * T * n, -1))
        rows = np.flatnonzero(quotable)
        with self.posterior.pool(for_documents=True) as pool:
            for own in _ever_denser(rows):  # each pass raises the bar, so that few documents have to be sorted
                least = best.share.reshape(K, T, n)[..., -1].T.copy()
                runs = [own[run] for run in row_runs(len(own))]
                for start in range(0, len(runs), _RUNS_A_SORT):
                    best = _largest([best, *pool.map(partial(above, least), runs[start : start + _RUNS_A_SORT])], n)
        return best.row.reshape(K, T, n), best.share.reshape(K, T, n)
