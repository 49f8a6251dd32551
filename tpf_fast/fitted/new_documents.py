"""Documents that the fit did not see, in its own periods or in others."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_names import are_files
from tpf_fast.basics.labels import as_vector, from_arrow, is_missing, level_text, plain_name
from tpf_fast.basics.notices import option, tell
from tpf_fast.corpus.canonical import check_length
from tpf_fast.corpus.groups import named_column
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.date_forms import looks_dated
from tpf_fast.corpus.periods.dates import is_date
from tpf_fast.corpus.periods.rules import Periods, as_periods
from tpf_fast.corpus.splits import halve
from tpf_fast.corpus.vectors import as_vectors
from tpf_fast.corpus.wording import FUNCTION, Wording
from tpf_fast.engine.assigning import fixed_table, shared_out
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.cpu.log_rates import completion_perplexity
from tpf_fast.engine.fold_in import fold_in
from tpf_fast.engine.link import linked, with_lengths
from tpf_fast.engine.paths.tables import Tables
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior, of_cells
from tpf_fast.engine.start.embeddings import nearest
from tpf_fast.fitted.alignment import on_longer_axis
from tpf_fast.fitted.linking import link_of, recent_prior
from tpf_fast.fitted.new_columns import like_the_models
from tpf_fast.fitted.new_counts import NewCounts, new_counts
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.read.request import METADATA, Request
from tpf_fast.read.written_dates import read_periods
from tpf_fast.runtime.threads import ThreadPool

_SWEEPS = 100  # a fixed number, so that a document's result does not depend on the others
READING = *METADATA, "vocabulary", "metadata", "text", "term", "count", "encoding", "layer", "transpose", "threads"
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def _texts(values: Array) -> list[str]:
    """The same for 1 and 1.0, and for every kind of gap."""
    return ["" if is_missing(x) else level_text(x) for x in values.tolist()]


def _keys(names: Names, by: Sequence[str], rows: Array) -> list[tuple[str, ...]]:
    columns = [names.period[rows] if name == "period" else named_column(names, name)[rows] for name in by]
    return list(zip(*map(_texts, columns), strict=True))


def new_prior(
    posterior: Posterior, prior: SharePrior, position: Array, columns: Mapping[str, Any], is_linked: bool
) -> SharePrior:
    """Each document's own cell if its `columns` name one that the fit had, and else the mean of its period's.

    A period without documents stands for the last one before it that had some. For linked shares from the fit's last
    period on, the recent periods stand together, as a single one's noise would stay in all later documents.
    """
    names, T, link = posterior.names, posterior.shape[3], link_of(posterior)
    sizes = np.bincount(names.period, minlength=T)
    used = np.flatnonzero(sizes)
    period = used[np.maximum(np.searchsorted(used, position, "right") - 1, 0)]
    means = posterior.sum_by_period(lambda rows: prior.shapes[prior.cell[rows]]) / np.maximum(sizes, 1)[:, None]
    recent_rows, recent = recent_prior(posterior, link.since, link.last, prior)
    recent_mean = np.average(recent.shapes, axis=0, weights=np.bincount(recent.cell))
    shapes = np.vstack([means, recent_mean, recent.shapes, prior.shapes])
    is_later = (position >= link.last) & is_linked
    cell = np.where(is_later, T, period)
    given = {plain_name(name): values for name, values in columns.items() if values is not None}
    if lacking := [name for name in prior.groups if plain_name(name) not in given]:
        tell(f"These documents have no {lacking[0]!r}, so each gets the share prior of its period as a whole.")
    elif prior.groups:
        given["period"] = period
        for own, by, rows, cells, first in (
            (is_later, prior.groups, recent_rows, recent.cell, T + 1),
            (~is_later, prior.by, np.arange(len(prior.cell)), prior.cell, T + 1 + len(recent.shapes)),
        ):
            numbers, examples = np.unique(cells, return_index=True)
            cell_of = dict(zip(_keys(names, by, rows[examples]), first + numbers, strict=True))
            keys = zip(*(_texts(np.asarray(given[plain_name(name)])[own]) for name in by), strict=True)
            cell[own] = list(map(cell_of.get, keys, cell[own]))
    return of_cells(replace(prior, shapes=shapes), cell)


def _check_embedded_alike(ours: Wording | None, theirs: Wording | None) -> None:
    """The vectors of two models may have one length, but never one meaning."""
    old, new = (wording and wording.noted("embed") for wording in (ours, theirs))
    if old and new and Path(old).name != Path(new).name and FUNCTION not in (old, new):
        raise ValueError(
            f"these documents were embedded with {new}, and the model's with {old}; "
            f"read them with {option('embed', old)}"
        )


def nearby_prior(posterior: Posterior, prior: SharePrior, vectors: Any, D: int) -> SharePrior:
    """Each document gets the prior of the neighbourhood that its embedding lies in."""
    centres = np.asarray(prior.centres)
    if vectors is None:
        raise ValueError(
            f"this model's prior goes by neighbourhoods, so new documents need embeddings of {centres.shape[1]:,} "
            "numbers, made as its corpus's were; pass them as embeddings=, or a corpus that was read with embed="
        )
    if (vectors := as_vectors(vectors, D)).shape[1] != centres.shape[1]:
        raise ValueError(
            f"these embeddings have {vectors.shape[1]:,} numbers, and the model's had {centres.shape[1]:,}; "
            "make them with the same model"
        )
    with posterior.pool() as pool:
        return replace(prior, cell=nearest(vectors, centres, pool).astype(np.int32))


def _as_given(names: Names, period: Any) -> Periods:
    """Dates fall into the model's periods, whatever others they had. Labels are taken as they are."""
    axis, known = names.axis, set(map(str, names.period_labels))
    if isinstance(period, Periods):
        return as_periods(period, axis if period.dates else None)
    if hasattr(period, "codes"):
        return as_periods(period, axis)
    values = as_vector("period", period)
    distinct = set(values.tolist()) if values.dtype == object else set(np.unique(values))
    if set(map(str, distinct)) <= known and not (axis and all(map(is_date, distinct))):
        labels, codes = np.unique(values.astype(str), return_inverse=True)
        return Periods(codes, labels)
    if (
        axis
        and all(isinstance(x, str) and looks_dated(x) for x in distinct)
        and not all(map(_ISO_DAY.fullmatch, distinct))
    ):
        order = (names.wording or Wording()).date_order
        return read_periods(values, axis, order, None, "row {:,}".format)[0]
    return as_periods(values, axis)


def _placed(posterior: Posterior, found: NewCounts, period: Any, may_follow: bool) -> tuple[Periods, int]:
    """Return the documents' periods as in `on_longer_axis`. `period` is given for each text, not for its passages."""
    names, (D, V) = posterior.names, found.counts.shape
    known, own = names.period_labels, found.columns["period"] if period is None else period
    if posterior.static or (own is None and len(known) == 1):
        return Periods(np.zeros(D, np.int32), known, getattr(own, "dates", None)), 0
    if own is None:
        raise ValueError(
            f"period is needed: one label for all documents, such as {known.tolist()[-1]!r}, or one for each"
        )
    periods = _as_given(names, [own] * found.texts if np.isscalar(own) or is_date(own) else from_arrow(own))
    if period is not None and found.text_of is not None:
        check_length("period", len(periods.codes), (found.texts, V), 0)
        periods = periods.of_rows(found.text_of)
    check_length("period", len(periods.codes), (D, V), 0)
    if (dates := periods.dates) and (axis := names.axis):
        if axis.step and dates.days.max() > axis.spans().days.max() + 3:
            raise ValueError(
                f"the date of row {dates.days.argmax():,} is too rough for the model's periods, such as {known[-1]}; "
                "give dates that are at least as exact"
            )
        periods = periods._replace(dates=dates._replace(freq=names.dates and names.dates.freq))
    return on_longer_axis(known, periods, may_follow)


def undated_words(posterior: Posterior, beta: Array, counts: csr_array) -> Array:
    """Find the expected words [D, K] of documents without a period, under pooled terms [V, K] and the paper's prior."""
    with posterior.pool() as pool:
        tables = Tables.of(np.log(np.maximum(beta, 1e-300)), beta)
        theta = fold_in(CpuBackend(pool), counts, tables, posterior.setting.priors, _SWEEPS)
    return np.asarray(theta.mean() * beta.sum(axis=0))


class NewDocuments:
    """These have been read, and placed in time.

    Attributes
    ----------
    found : their counts and columns
    periods : on the model's axis, made as long as they need
    before : how many of those periods lie before the model's first
    """

    def __init__(
        self,
        posterior: Posterior,
        data: Any,
        period: Any,
        *,
        purpose: str = "transform",
        tokenizer: Any = None,
        embeddings: Any = None,
        **reading: Any,
    ) -> None:
        """Unless the `purpose` is "transform", they are read with all that a model keeps of its documents."""
        names, prior, is_light = posterior.names, posterior.share_prior, purpose == "transform"
        if fixed := [name for name in reading if name not in READING]:
            raise TypeError(f"{purpose}() takes no {fixed[0]!r}; words are counted as those of the model's corpus were")
        if are_files([period]):
            reading["period"], period = period, None
        carry = (prior.groups if prior else ()) + (() if is_light else tuple(names.metadata or ()))
        dated = period is None and not posterior.static and (posterior.shape[3] > 1 or not is_light)
        request = Request(needs_period=False, takes_period=dated, carry=carry, freq=names.axis, **reading)
        request = replace(request, as_written=not is_light)
        self._posterior, self.found = posterior, new_counts(posterior, data, tokenizer, request, is_light)
        if not is_light:
            self.found.columns["metadata"] = like_the_models(names, self.found.columns, request.gaps)
        self.periods, self.before = _placed(posterior, self.found, period, purpose == "update")
        self._used, self._period = np.unique(self.periods.codes - self.before, return_inverse=True)
        self._vectors, self._is_linked = self.found.columns.get("embeddings"), not is_light
        self._embedded_by = self.found.columns.get("wording") if embeddings is None else None
        if embeddings is not None:
            rows = slice(None) if self.found.text_of is None else self.found.text_of
            self._vectors = as_vectors(embeddings, self.found.texts)[rows]
        if purpose != "update":
            self.found.report()

    @property
    def counts(self) -> csr_array:
        return self.found.counts

    def row_of(self, document: int | np.integer) -> int:
        """Return the row of the user's table or list that a document came from."""
        return int(document if self.found.text_of is None else self.found.text_of[document])

    @cached_property
    def prior(self) -> SharePrior | None:
        posterior, own = self._posterior, self.found.columns
        if (prior := posterior.share_prior) and prior.centres is not None:
            _check_embedded_alike(posterior.names.wording, self._embedded_by)
            return nearby_prior(posterior, prior, self._vectors, len(self._period))
        columns = {"author": own.get("author"), **(own.get("metadata") or {})}
        return prior and new_prior(posterior, prior, self._used[self._period], columns, self._is_linked)

    def linked_words(self, backend: Backend) -> Array:
        """Return the words [D, K] that fixed topics give the documents, on the scale of the fitted ones."""
        posterior, prior = self._posterior, self.prior
        link, words = link_of(posterior), np.empty((len(self._period), posterior.shape[2]))
        period = np.clip(self._used[self._period], 0, link.last)
        terms = posterior.terms if link.table is not None else posterior.terms.present()
        for t in np.unique(period).tolist():
            rows = np.flatnonzero(period == t)
            own = prior and of_cells(prior, prior.cell[rows])
            found = shared_out(backend, self.counts[rows], fixed_table(terms, link, t), posterior.setting.priors, own)
            words[rows] = linked(found, link.later if t == link.last else link.within)
        return with_lengths(words, self.counts.sum(axis=1))

    def _terms(self, t: int) -> tuple[Array, Array]:
        """Return E h and E exp(h), [V, K], in one of the periods that the documents use."""
        posterior, last, position = self._posterior, self._posterior.shape[3] - 1, max(int(self._used[t]), 0)
        if position <= last:
            return posterior.terms.log_beta(position), posterior.beta(position)
        return posterior.paths.later_tables(position - last)

    def theta(self, counts: csr_array) -> Array:
        """Find E theta [D, K] given these counts of the documents, under the terms that predict them best."""
        theta = np.empty((counts.shape[0], self._posterior.shape[2]))
        prior, priors, T = self.prior, self._posterior.setting.priors, len(self._used)

        def fill(t: int, pool: ThreadPool) -> None:
            rows = np.flatnonzero(self._period == t)
            own = prior and of_cells(prior, prior.cell[rows])
            tables = Tables.of(*self._terms(t))
            theta[rows] = fold_in(CpuBackend(pool), counts[rows], tables, priors, _SWEEPS, own).mean()

        with self._posterior.pool() as pool:  # a period at a time, so that only its table exists
            if T == 1:
                fill(0, pool)
            else:
                pool.run(lambda t: fill(t, ThreadPool(1)), range(T))
        return theta

    def expected_words(self) -> Array:
        """[D, K]."""
        totals = np.array([self._terms(t)[1].sum(axis=0) for t in range(len(self._used))])
        return np.asarray(self.theta(self.counts) * totals[self._period])

    def perplexity(self, seed: int) -> float:
        seen, hidden = halve(self.counts, 0.5, np.random.default_rng(seed))
        shards = Shards(hidden, self._period, len(self._used))
        return completion_perplexity(shards, self.theta(seen).__getitem__, lambda t: self._terms(t)[1])
