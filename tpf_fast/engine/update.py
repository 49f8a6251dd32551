"""A model goes on with new documents, and leaves the old ones and their periods as they are.

Fixed topics share out the new words, as in `assigning.py`. The paths then follow those words, but never feed back.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.stderr import Meter
from tpf_fast.basics.sums import row_runs, sum_rows
from tpf_fast.corpus.periods.rules import Periods
from tpf_fast.engine.assigning import SPARE_WORDS, fixed_table, link_of, shared_out, surprise
from tpf_fast.engine.backend import Backend, PeriodTables
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.link import Link, linked, with_lengths
from tpf_fast.engine.paths.tables import Tables, counts_of
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior, theta_prior
from tpf_fast.engine.start.new_topics import Residue
from tpf_fast.engine.theta import Theta
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.runtime.disk import DiskArray
from tpf_fast.runtime.threads import ThreadPool, only_threads

_STEPS = 4  # of the paths
_ROUNDS, _SWEEPS = 6, 5  # in which new topics take shape, and of the documents in each
_FEW_WORDS = 0.01  # a term's spare words in such a round
_ERRORS = 2  # that are taken off the staleness
_NEVER = 1e12  # theta's rate in a topic that came after its document


class Update(NamedTuple):
    documents: Theta  # old and new
    terms: TermPaths
    link: Link
    used_terms: Array | None
    unexplained: tuple[float, Array]  # as `Residue` gives it
    staleness: float  # the new words' perplexity under the fixed topics is surely so many times the fit's recent ones'


def _widened(prior: SharePrior | None, K: int, a_theta: float) -> SharePrior | None:
    if prior is None:
        return None
    padding = (0, 0), (0, K - prior.shapes.shape[1])
    return replace(prior, shapes=np.pad(prior.shapes, padding, constant_values=a_theta))


def _joined(old: Theta, new: Gammas, cells: SharePrior | None) -> Theta:
    (D, K), (added, width), a_theta = old.gammas.shape, new.shape, old.prior.a_theta
    gammas = Gammas.allocate(DiskArray if old.on_disk else np.empty, D + added, width)
    padding = (0, 0), (0, width - K)
    for rows in row_runs(D):
        part = old.gammas[rows]
        shp = np.pad(part.shp, padding, constant_values=a_theta)
        rte = np.pad(part.rte, padding, constant_values=_NEVER)
        gammas[rows.start : min(rows.stop, D)] = replace(part, shp=shp, rte=rte)
    gammas[D:] = new
    prior = _widened(old.prior.learned, width, a_theta)
    if prior and cells and prior.centres is not None:
        prior = replace(prior, cell=np.append(prior.cell, cells.cell))
    elif prior and cells:
        cell = np.append(prior.cell, cells.cell + len(prior.shapes)).astype(np.int32)
        prior = replace(prior, cell=cell, shapes=np.vstack([prior.shapes, cells.shapes]))
    return Theta(gammas, theta_prior(a_theta, prior))


def _on_all_terms(link: Link, V: int) -> tuple[Array, Array]:
    """Return the fixed table, in which the terms that it lacks have only their floor."""
    logs = cast(Array, link.table)
    lacking = np.tile(np.log(link.floor).astype(np.float32), (V - len(logs), 1))
    return np.vstack([logs, lacking]), cast(Array, link.totals)


def _with_topics(link: Link, shares: Array, pooled: Shards, priors: Priors, pool: ThreadPool) -> tuple[Link, Array]:
    """Fit topics that start with these `shares` [V, n] beside the fixed ones. Also return their final shares."""
    backend, (old, old_totals), (V, n) = CpuBackend(pool), _on_all_terms(link, len(shares)), shares.shape
    total = old_totals.mean()
    totals = np.append(old_totals, np.full(n, total))
    for _ in range(_ROUNDS):
        tables = Tables.of(np.c_[old, np.log(shares * total)], totals[None])
        terms = tables.on_device(backend)
        documents = backend.documents(pooled, backend.even_documents(pooled, tables.totals, priors), priors)
        for _ in range(_SWEEPS):
            documents.sweep(terms, update=True)
        words = counts_of(backend, terms, (V, len(totals)))[:, -n:].astype(np.float64) + _FEW_WORDS
        shares = words / words.sum(axis=0)
    floor = SPARE_WORDS * total / words.sum(axis=0)
    within, later = (np.append(factors, np.ones(n)) for factors in (link.within, link.later))
    table = np.c_[old, np.log(shares * total + floor)].astype(np.float32)
    error = np.append(link.error, np.zeros(n))
    floor = np.append(link.floor, floor)
    return replace(link, floor=floor, within=within, later=later, error=error, table=table, totals=totals), shares


def _count(backend: Backend, shards: Shards, theta: Gammas, priors: Priors, terms: PeriodTables) -> None:
    """Fill the terms' counts, and leave theta as it is."""
    backend.documents(shards, theta[shards.order].copy(), priors).sweep(terms, update=True)


def run_update(
    old: Posterior, counts: csr_array, periods: Periods, cells: SharePrior | None, options: Options
) -> Update:
    """`counts` and `periods` go on from the model's terms and periods, and `options.K` from its topics."""
    (_, V, K, T), priors, bits = old.shape, old.setting.priors, old.names.used_terms
    is_unused, cells = np.arange(counts.shape[1]) >= V, _widened(cells, options.K, priors.a_theta)
    if bits is not None:
        is_unused[:V] = np.unpackbits(np.bitwise_or.reduce(bits), count=V) == 0
    link = link_of(old)
    table, totals = fixed_table(old, link, link.last)
    link = replace(link, table=table, totals=totals)
    with only_threads(options.threads) as pool, Meter(options.progress, "Updating", "steps", _STEPS) as meter:
        backend, going_on = CpuBackend(pool), old.paths.continuation(old.exposure, is_unused, counts.sum(axis=0))
        step = periods.codes - going_on.last
        shards = Shards(counts, step, int(step.max()) + 1, pool=pool)
        pooled, logs = shards.pooled(), _on_all_terms(link, counts.shape[1])[0]
        residue = Residue(pooled, lambda _: (logs, np.exp(logs, dtype=np.float64)), priors, options.seed, pool)
        if options.K > K:
            link, shares = _with_topics(link, residue.topics(options.K - K), pooled, priors, pool)
            going_on = going_on.with_topics(shares)

        found = shared_out(fixed_table(old, link, link.last), counts, priors, cells, pool)
        words = with_lengths(linked(found, link.later), counts.sum(axis=1))
        shapes = words + (cells.shapes[cells.cell] if cells else priors.a_theta)
        totals = going_on.table()[1].sum(axis=0)
        theta, exposure = Gammas.with_shapes(shapes, totals, priors), sum_rows(step, shards.periods, words) / totals
        trial = None
        if not old.terms.are_all:  # to see which pairs need a path, without making all paths of all new periods
            _count(backend, pooled, theta, priors, window := going_on.window(backend, 1))
            trial = window.words(), exposure.sum(axis=0)
        window = going_on.window(backend, shards.periods, trial)
        for _ in range(_STEPS):
            _count(backend, shards, theta, priors, window)
            window.update(exposure)
            meter.advance()
        paths = going_on.joined(window, int(periods.codes.min()), len(periods.labels))
        if bits is not None:
            bits = np.pad(bits, ((0, len(periods.labels) - T), (0, -(-len(is_unused) // 8) - bits.shape[1])))
            bits[going_on.last : going_on.last + shards.periods] |= shards.used_terms()
    documents = _joined(cast(Theta, old.documents), Gammas.with_shapes(shapes, window.totals[step], priors), cells)
    mean, error = surprise(_on_all_terms(link, counts.shape[1])[0], counts, words)
    staleness = 1.0 if link.surprise is None else float(np.exp(mean - _ERRORS * error - link.surprise))
    return Update(documents, TermPaths(paths, old.setting), link, bits, residue.unexplained(), staleness)
