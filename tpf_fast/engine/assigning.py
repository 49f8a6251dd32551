"""Share out the words of other documents among a model's topics, on the scale of the fitted documents.

A fit stops before it has come to rest, and its topics have seen their own documents. So any further fitting would move
the topics' borders, and even unchanged topics give new documents other shares. Here the topics stay as the fit left
them, and a factor for each, found at the end of the fit, takes out that difference.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import sum_rows
from tpf_fast.corpus.groups import groups_of
from tpf_fast.engine.fold_in import settled
from tpf_fast.engine.link import Link, factors_for, linked
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior, of_cells
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.runtime.threads import ThreadPool

SPARE_WORDS = 0.3  # of each term in each topic. Without them, a rare term stays with the topic that first had it
_SWEEPS = 20  # with fewer, changes of the shares come out flatter than in a fit
_RECENT_PERIODS, _RECENT_DOCUMENTS = 5, 5000  # at least so many of both are recent
_SAMPLE_ENTRIES = 150_000  # non-zeros, for either set of factors
_SCORED_ENTRIES, _FEWEST_SCORED = 20_000, 10  # non-zeros, and documents
_ANCHORS = 3  # the periods from which the factors for earlier documents come
_BIAS = 0.02  # of a share: about what the factors leave, on shuffled real texts
_UNLINKED = 0.1  # and what there is without them


def _floor(posterior: Posterior) -> Array:
    D = posterior.shape[0]
    exposure = D * posterior.theta(np.arange(0, D, D // 2**13 + 1)).mean(axis=0)
    return np.asarray(SPARE_WORDS / exposure)


def _recent(period: Array) -> tuple[int, int]:
    """Return the first of the recent periods, and the last period with documents."""
    sizes = np.bincount(period)
    earlier = np.flatnonzero(sizes)[-2::-1]  # from the last but one backwards
    if len(earlier) == 0:
        return len(sizes) - 1, len(sizes) - 1
    enough = max(int(np.searchsorted(np.cumsum(sizes[earlier]), _RECENT_DOCUMENTS)) + 1, _RECENT_PERIODS)
    return int(earlier[:enough][-1]), len(sizes) - 1


def link_of(posterior: Posterior) -> Link:
    """A model that has none, such as one of an earlier release, gets factors of 1 and their large error."""
    if posterior.run.link:
        return posterior.run.link
    since, last = _recent(posterior.names.period)
    if posterior.is_assigned:
        last = int(np.flatnonzero(posterior.fitted_exposure.any(axis=1))[-1])
    ones = np.ones(posterior.shape[2])
    return Link(
        last, min(since, last), SPARE_WORDS / posterior.fitted_exposure.sum(axis=0), ones, ones, _UNLINKED * ones
    )


def fixed_table(posterior: Posterior, link: Link, t: int) -> tuple[Array, Array]:
    """Return the log intensities [V, K] that share out words in period t, and the intensities' sums [K].

    From the fit's last period on they are the same. They lack the terms that joined since the last new topic.
    """
    if link.table is not None and link.totals is not None and t >= link.last:
        return link.table, link.totals
    t, terms = min(t, link.last), posterior.terms
    is_old_update = posterior.run.link is None and posterior.is_updated
    terms = terms.present() if is_old_update else terms
    logs, totals = np.log(np.exp(terms.log_beta(t)) + link.floor).astype(np.float32), terms.beta(t).sum(axis=0)
    if link.table is None or link.totals is None:
        return logs, totals
    _, V, K = posterior.fitted_shape
    table = link.table.copy()
    table[:V, :K] = logs[:V, :K]
    return table, np.append(totals[:K], link.totals[K:])


def shared_out(
    table: tuple[Array, Array], counts: csr_array, priors: Priors, prior: SharePrior | None, pool: ThreadPool
) -> Array:
    """Return each document's words by topic, [documents, K], before any factor. No document bears on another."""
    logs, totals = table
    known = counts if counts.shape[1] == len(logs) else counts[:, : len(logs)]
    theta = settled(logs, totals[None], known, priors, _SWEEPS, pool, prior)
    words = np.maximum(theta.shp - (prior.shapes[prior.cell] if prior else np.float32(priors.a_theta)), 0, dtype=float)
    words[np.diff(known.indptr) == 0] = 0
    return words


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


def recent_prior(posterior: Posterior, link: Link, prior: SharePrior) -> tuple[Array, SharePrior]:
    """Return the fit's recent rows, and their prior as if they were later documents: the mean of their group's."""
    period = posterior.names.period[: posterior.fitted_shape[0]]
    rows = np.flatnonzero((period >= link.since) & (period <= link.last))
    rows = rows if len(rows) else np.arange(len(period))
    if prior.centres is not None:
        return rows, replace(prior, cell=prior.cell[rows])
    group = np.zeros(len(rows), np.int64)
    for name in prior.groups:
        codes = groups_of(posterior.names, name).codes[rows] + 1
        group = np.unique(group * (int(codes.max()) + 1) + codes, return_inverse=True)[1]
    sizes = np.bincount(group)
    shapes = sum_rows(group, len(sizes), prior.shapes[prior.cell[rows]]) / sizes[:, None]
    return rows, replace(prior, cell=group.astype(np.int32), shapes=shapes.astype(np.float32))


class _Trial(NamedTuple):
    assigned: Array  # words, [documents, K]
    fitted: Array
    counts: csr_array
    logs: Array


class _Calibration:
    """The fit's own documents, shared out as if they were new."""

    def __init__(self, posterior: Posterior, shards: Shards, link: Link, pool: ThreadPool) -> None:
        self._posterior, self._shards, self._link, self._pool = posterior, shards, link, pool

    def _sample(self, periods: list[int], entries: int) -> Array:
        """Take evenly spaced documents of these periods, by their positions in the shards."""
        bounds = np.searchsorted(self._shards.period, [[t, t + 1] for t in periods])
        positions = np.concatenate([np.arange(*span) for span in bounds])
        total = len(positions) + int(np.diff(self._shards.indptr[bounds]).sum())
        size = min(len(positions) * entries // total + 1, len(positions))
        return np.asarray(positions[np.arange(size) * len(positions) // size])

    def trial(self, t: int, periods: list[int], entries: int, prior: SharePrior | None) -> _Trial:
        """Share out a sample of these periods under period t's table. `prior` has a cell for every row."""
        posterior, positions = self._posterior, self._sample(periods, entries)
        rows, counts = self._shards.order[positions], self._shards.gather(positions).matrix(self._shards.terms)
        own = prior and of_cells(prior, prior.cell[rows])
        table = fixed_table(posterior, self._link, t)
        assigned = shared_out(table, counts, posterior.setting.priors, own, self._pool)
        return _Trial(assigned, posterior.words(rows), counts, table[0])


def _anchors(used: Array) -> Iterator[tuple[int, list[int]]]:
    """Yield a few periods before the last, each with its neighbours."""
    for i in np.unique((np.arange(_ANCHORS) + 0.5) * (len(used) - 1) // _ANCHORS).astype(int).tolist():
        yield int(used[i]), np.delete(used[max(i - 1, 0) : i + 2], min(i, 1)).tolist()


def find_link(posterior: Posterior, shards: Shards, pool: ThreadPool) -> Link:
    """A period's table is tried on the documents of the periods beside it. Its own are too easy for it."""
    since, last = _recent(posterior.names.period)
    ones, used = np.ones(posterior.shape[2]), np.flatnonzero(np.bincount(posterior.names.period))
    link = Link(last, since, _floor(posterior), ones, ones, _UNLINKED * ones)
    calibration, prior = _Calibration(posterior, shards, link, pool), posterior.share_prior
    as_later = prior
    if prior:
        rows, as_later = recent_prior(posterior, link, prior)
        cell = np.zeros(shards.documents, np.int32)
        cell[rows] = as_later.cell
        as_later = replace(as_later, cell=cell)
    recent = used[(used >= since) & (used < last)].tolist() or [last]
    assigned, fitted, counts, logs = calibration.trial(last, recent, _SAMPLE_ENTRIES, as_later)
    later = within = factors_for(assigned, fitted)
    noise = np.sqrt(np.sum((linked(assigned, later) - fitted) ** 2, axis=0)) / (fitted.sum(axis=0) + 1)
    if len(used) > 1:
        found = [calibration.trial(t, beside, _SAMPLE_ENTRIES // _ANCHORS, prior)[:2] for t, beside in _anchors(used)]
        within = factors_for(*map(np.vstack, zip(*found, strict=True)))
    usual = surprise(logs, counts, assigned)[0]
    return replace(link, within=within, later=later, error=np.hypot(noise, _BIAS), surprise=usual)
