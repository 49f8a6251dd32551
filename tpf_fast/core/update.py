"""A model goes on with new documents, and leaves the old ones and their periods as they are."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.stderr import Meter
from tpf_fast.basics.sums import row_runs
from tpf_fast.core.backends.cpu import CpuBackend
from tpf_fast.core.documents.share_prior import CellShares, EvenShares, SharePrior, theta_prior
from tpf_fast.core.documents.theta import FittingCells, FittingTheta, Theta
from tpf_fast.core.fit import train
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.options import Options
from tpf_fast.core.paths.terms import TermPaths
from tpf_fast.core.posterior import Posterior, Run
from tpf_fast.core.settings import Priors
from tpf_fast.core.solvers import CoordinateAscent
from tpf_fast.core.start.new_topics import Residue
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.periods.rules import Periods
from tpf_fast.data.storage.disk import DiskArray
from tpf_fast.runtime.threads import only_threads

_SWEEPS, _EPOCHS, _TRIAL_EPOCHS, _EPOCHS_WITH_CELLS = 10, 12, 6, 30
_NEVER = 1e12  # theta's rate in a topic that came after its document


class Update(NamedTuple):
    documents: Theta  # old and new
    terms: TermPaths
    used_terms: Array | None
    unexplained: tuple[float, Array]  # as `Residue` gives it


def _widened(prior: SharePrior | None, K: int, a_theta: float) -> SharePrior | None:
    padding = ((0, 0), (0, K - prior.shapes.shape[1])) if prior else 0
    return prior and replace(prior, shapes=np.pad(prior.shapes, padding, constant_values=a_theta))


def _documents(
    backend: CpuBackend, shards: Shards, terms: Any, priors: Priors, cells: SharePrior | None
) -> FittingTheta:
    """Neighbourhoods keep their shares, which are those of old documents too. Other cells are new, and learn theirs."""
    even = backend.even_documents(shards, terms.totals, priors)
    documents = backend.documents(shards, even, priors, cells.cell[shards.order] if cells else None)
    if cells is None:
        return FittingTheta(documents, shards.order, EvenShares(priors.a_theta))
    if cells.centres is None:
        return FittingCells(backend, documents, shards.order, CellShares(priors.a_theta, cells))
    documents.set_shapes(shapes := cells.shapes[: cells.cell.max() + 1], shapes)
    return FittingTheta(documents, shards.order, CellShares(priors.a_theta, cells))


def _joined(old: Theta, new: Theta) -> Theta:
    (D, K), (added, width), a_theta = old.gammas.shape, new.gammas.shape, old.prior.a_theta
    gammas = Gammas.allocate(DiskArray if old.on_disk else np.empty, D + added, width)
    for rows in row_runs(D):
        part, rows = old.gammas[rows], slice(rows.start, min(rows.stop, D))
        shp, rte = (
            np.pad(x, ((0, 0), (0, width - K)), constant_values=y) for x, y in ((part.shp, a_theta), (part.rte, _NEVER))
        )
        gammas[rows] = replace(part, shp=shp, rte=rte)
    gammas[D:] = new.gammas[:]
    if (ours := _widened(old.prior.learned, width, a_theta)) and (theirs := new.prior.learned):
        shapes = ours.shapes if ours.centres is not None else np.vstack([ours.shapes, theirs.shapes])
        cell = np.append(ours.cell, theirs.cell + (0 if ours.centres is not None else len(ours.shapes)))
        ours = replace(ours, cell=cell.astype(np.int32), shapes=shapes)
    return Theta(gammas, theta_prior(a_theta, ours))


def run_update(
    old: Posterior, counts: csr_array, periods: Periods, cells: SharePrior | None, options: Options
) -> Update:
    """`counts` and `periods` go on from the model's terms and periods, and `options.K` from its topics."""
    (_, V, K, T), priors, bits = old.shape, old.setting.priors, old.names.used_terms
    is_unused, cells = np.arange(counts.shape[1]) >= V, _widened(cells, options.K, priors.a_theta)
    if bits is not None:
        is_unused[:V] = np.unpackbits(np.bitwise_or.reduce(bits), count=V) == 0
    epochs = _EPOCHS_WITH_CELLS if cells and cells.centres is None else _EPOCHS
    with only_threads(options.threads) as pool, Meter(options.progress, "Updating", "epochs", None) as meter:
        backend, going_on = CpuBackend(pool), old.paths.continuation(old.exposure, is_unused, counts.sum(axis=0))

        def settle(shards: Shards, window: Any, epochs: int) -> FittingTheta:
            documents = _documents(backend, shards, window, priors, cells)
            for _ in range(_SWEEPS):
                documents.sweep(window, update=True)
            train(CoordinateAscent(documents, window), Run(), replace(options, epochs=epochs), meter, lambda: None)
            return documents

        step, trial = periods.codes - going_on.last, None
        pooled = Shards(counts, np.full(len(step), min(step.max(), 1)), min(step.max(), 1) + 1, pool=pool)
        residue = Residue(pooled, lambda _: going_on.table(), priors, options.seed, pool)
        if options.K > K:
            going_on = going_on.with_topics(residue.topics(options.K - K))
        if not old.terms.are_all:  # to see which pairs need a path, without making all paths of all new periods
            documents = settle(pooled, window := going_on.window(backend, pooled.periods), _TRIAL_EPOCHS)
            documents.sweep(window, update=True)
            trial = window.words(), documents.totals.sum(axis=0)
        shards = Shards(counts, step, int(step.max()) + 1, pool=pool)
        documents = settle(shards, window := going_on.window(backend, shards.periods, trial), epochs)
        paths = going_on.joined(window, int(periods.codes.min()), len(periods.labels))
        if bits is not None:
            bits = np.pad(bits, ((0, len(periods.labels) - T), (0, -(-len(is_unused) // 8) - bits.shape[1])))
            bits[going_on.last : going_on.last + shards.periods] |= shards.used_terms()
    theta = _joined(cast(Theta, old.documents), documents.download())
    return Update(theta, TermPaths(paths, old.setting), bits, residue.unexplained())
