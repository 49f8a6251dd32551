"""Share out the words of other documents among a model's topics, on the scale of the fitted documents.

A fit stops before it has come to rest, and its topics have seen their own documents. So any further fitting would move
the topics' borders, and even unchanged topics give new documents other shares. Here the topics stay as the fit left
them, and a factor for each, found at the end of the fit, takes out that difference.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.fold_in import fold_in
from tpf_fast.engine.footprint import sweep_seconds
from tpf_fast.engine.link import Link, factors_for, linked
from tpf_fast.engine.paths.tables import Tables
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior, of_cells
from tpf_fast.engine.static_terms import StaticTerms
from tpf_fast.engine.theta import Theta

SPARE_WORDS = 0.3  # of each term in each topic. Without them, a rare term stays with the topic that first had it
_SWEEPS = 20  # with fewer, changes of the shares come out flatter than in a fit
_RECENT_PERIODS, _RECENT_DOCUMENTS = 5, 5000  # at least so many of both are recent
_SAMPLE_ENTRIES = 150_000  # non-zeros, for either set of factors
_SCORED_ENTRIES, _FEWEST_SCORED = 20_000, 10  # non-zeros, and documents
_ANCHORS = 3  # the periods from which the factors for earlier documents come
_BIAS = 0.02  # of a share: about what the factors leave, on shuffled real texts
_UNLINKED = 0.1  # and what there is without them


class FixedTable(NamedTuple):
    logs: Array  # of the intensities, [V, K]
    totals: Array  # the intensities' sums, [K]


def recent_periods(period: Array) -> tuple[int, int]:
    """Return the first of the recent periods, and the last period with documents."""
    sizes = np.bincount(period)
    earlier = np.flatnonzero(sizes)[-2::-1]  # from the last but one backwards
    if len(earlier) == 0:
        return len(sizes) - 1, len(sizes) - 1
    enough = max(int(np.searchsorted(np.cumsum(sizes[earlier]), _RECENT_DOCUMENTS)) + 1, _RECENT_PERIODS)
    return int(earlier[:enough][-1]), len(sizes) - 1


def unlinked(since: int, last: int, exposure: Array) -> Link:
    """Return factors of 1 and their large error, for topics with this `exposure` [K] in all."""
    K = len(exposure)
    return Link(last, since, SPARE_WORDS / exposure, np.ones(K), np.ones(K), np.full(K, _UNLINKED))


def fixed_table(terms: TermPaths | StaticTerms, link: Link, t: int) -> FixedTable:
    """Return what shares out words in period t. From the fit's last period on it is the same.

    It lacks the terms that joined since the last new topic.
    """
    if link.table is not None and link.totals is not None and t >= link.last:
        return FixedTable(link.table, link.totals)
    t = min(t, link.last)
    logs = np.log(np.exp(terms.log_beta(t)) + link.floor).astype(np.float32)
    totals = terms.beta(t).sum(axis=0)
    if link.table is None or link.totals is None:
        return FixedTable(logs, totals)
    is_there = terms.present_in(t)[: len(link.table)]  # the others are as they were when they joined
    return FixedTable(
        np.where(is_there, logs[: len(link.table)], link.table), np.where(is_there.any(axis=0), totals, link.totals)
    )


def shared_out(
    backend: Backend, counts: csr_array, table: FixedTable, priors: Priors, prior: SharePrior | None
) -> Array:
    """Return each document's words by topic, [documents, K], before any factor. No document bears on another."""
    known = counts if counts.shape[1] == len(table.logs) else counts[:, : len(table.logs)]
    theta = fold_in(backend, known, Tables.of(table.logs, table.totals[None]), priors, _SWEEPS, prior)
    shapes = prior.shapes[prior.cell] if prior else np.float32(priors.a_theta)
    words = np.maximum(theta.shp - shapes, 0, dtype=float)
    words[np.diff(known.indptr) == 0] = 0
    return words


def sharing_seconds(counts: csr_array, K: int) -> float:
    """Estimate what `shared_out` takes on one core."""
    return _SWEEPS * sweep_seconds(counts.nnz, counts.shape[0], K)


def surprise(logs: Array, counts: csr_array, words: Array) -> tuple[float, float]:
    """Return some documents' negative log-likelihood per word under a table and their `words`, with its error."""
    rows = np.flatnonzero(np.diff(counts.indptr))[:: counts.nnz // _SCORED_ENTRIES + 1]
    cells, lengths = counts[rows].tocoo(), np.maximum(words[rows].sum(axis=1), 1e-300)
    topics = np.exp(logs)
    shares = (words[rows] / lengths[:, None] / topics.sum(axis=0, dtype=np.float64)).astype(np.float32)
    chance = np.einsum("jk,jk->j", shares[cells.row], topics[cells.col]).astype(np.float64)
    totals = np.bincount(cells.row, -cells.data * np.log(np.maximum(chance, 1e-30)), len(rows))
    mean = totals.sum() / max(lengths.sum(), 1)
    error = np.linalg.norm(totals - mean * lengths) / lengths.sum() if len(rows) >= _FEWEST_SCORED else np.inf
    return float(mean), float(error)


class _Trial(NamedTuple):
    counts: csr_array
    fitted: Array  # words, [documents, K]
    period: int  # of the table
    prior: SharePrior | None


@dataclass(frozen=True)
class _Calibration:
    """The fit's own documents, shared out as if they were new."""

    shards: Shards
    theta: Theta

    def _sample(self, periods: list[int], entries: int) -> Array:
        """Take evenly spaced documents of these periods, by their positions in the shards."""
        bounds = np.searchsorted(self.shards.period, [[t, t + 1] for t in periods])
        positions = np.concatenate([np.arange(*span) for span in bounds])
        total = len(positions) + int(np.diff(self.shards.indptr[bounds]).sum())
        size = min(len(positions) * entries // total + 1, len(positions))
        return np.asarray(positions[np.arange(size) * len(positions) // size])

    def trial(self, t: int, periods: list[int], entries: int, prior: SharePrior | None) -> _Trial:
        """Prepare to share out a sample of these periods under period t's table. `prior` has a cell for every row."""
        positions = self._sample(periods, entries)
        rows = self.shards.order[positions]
        counts = self.shards.gather(positions).matrix(self.shards.terms)
        return _Trial(counts, self.theta.words(rows), t, prior and of_cells(prior, prior.cell[rows]))


def _anchors(used: Array) -> Iterator[tuple[int, list[int]]]:
    """Yield a few periods before the last, each with its neighbours."""
    for i in np.unique((np.arange(_ANCHORS) + 0.5) * (len(used) - 1) // _ANCHORS).astype(int).tolist():
        yield int(used[i]), np.delete(used[max(i - 1, 0) : i + 2], min(i, 1)).tolist()


def find_link(
    backend: Backend,
    shards: Shards,
    theta: Theta,
    terms: TermPaths | StaticTerms,
    priors: Priors,
    later_prior: SharePrior | None,
) -> Link:
    """A period's table is tried on the documents of the periods beside it. Its own are too easy for it.

    `later_prior` is the share prior that the recent documents would get if they came after the fit.
    """
    D = shards.documents
    since, last = recent_periods(shards.period)
    used = np.flatnonzero(np.bincount(shards.period))
    exposure = D * theta.mean(np.arange(0, D, D // 2**13 + 1)).mean(axis=0)
    link = unlinked(since, last, exposure)
    calibration = _Calibration(shards, theta)

    recent = used[(used >= since) & (used < last)].tolist() or [last]
    trials = [calibration.trial(last, recent, _SAMPLE_ENTRIES, later_prior)]
    for t, beside in _anchors(used) if len(used) > 1 else ():
        trials.append(calibration.trial(t, beside, _SAMPLE_ENTRIES // _ANCHORS, theta.prior.learned))
    tables = list(backend.pool.map(lambda trial: fixed_table(terms, link, trial.period), trials))

    def assign(alone: Backend, i: int) -> Array:
        return shared_out(alone, trials[i].counts, tables[i], priors, trials[i].prior)

    assigned, *earlier = backend.apart(assign, range(len(trials)))
    fitted = trials[0].fitted
    later = factors_for(assigned, fitted)
    within = factors_for(np.vstack(earlier), np.vstack([trial.fitted for trial in trials[1:]])) if earlier else later
    noise = np.sqrt(np.sum((linked(assigned, later) - fitted) ** 2, axis=0)) / (fitted.sum(axis=0) + 1)
    usual = surprise(tables[0].logs, trials[0].counts, assigned)[0]
    return replace(link, within=within, later=later, error=np.hypot(noise, _BIAS), surprise=usual)
