"""In TPF and in static factorisation, each document has its own intensities theta, and their rate xi."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.basics.sums import row_runs, sum_groups, sum_runs
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.stored import Counts
from tpf_fast.engine.backend import Backend, DeviceArray, Documents, PeriodTables
from tpf_fast.engine.gammas import Gammas, gamma_table, phi_array
from tpf_fast.engine.regrouping import Regrouping
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.engine.shards import inverse
from tpf_fast.engine.share_prior import CellShares, SharePrior, ThetaPrior, theta_prior
from tpf_fast.runtime.disk import DiskArray, Reordered, Rows
from tpf_fast.runtime.threads import ThreadPool

NAMES = ("theta_shp", "theta_rte", "xi_shp", "xi_rte")
_NO_WORDS = 0.01  # a document's words are whole, so less is rounding


def _checked_prior(prior: SharePrior | None, D: int, K: int, a_theta: float) -> SharePrior | None:
    if prior is None:
        return None
    if not isinstance(prior, SharePrior):
        raise TypeError(f"share_prior must be that of a fitted model, model.share_prior, not {prior!r}")
    cell, shapes = prior.cell, prior.shapes
    if not (cell.shape == (D,) and shapes.shape[1:] == (K,) and 0 <= cell.min() <= cell.max() < len(shapes)):
        raise ValueError(f"the share prior must have a cell for each of {D:,} documents, and {K} shapes for each cell")
    if not (shapes.min() > 0 and np.allclose(shapes.sum(axis=1, dtype=np.float64), K * a_theta, 1e-4, 0)):
        raise ValueError("the share prior's shapes must be positive and sum to K * a_theta; pass the model's priors")
    return prior


@portable
@dataclass(frozen=True)
class Theta:
    gammas: Gammas  # in the caller's order
    prior: ThetaPrior

    by_author: ClassVar = False

    @property
    def on_disk(self) -> bool:
        return isinstance(self.gammas.shp, Rows)

    @staticmethod
    def rows_of(counts: Counts, names: Names) -> tuple[Counts, Array]:
        """Return the rows that a fit sees, and their periods."""
        return counts, names.period

    def mean(self, documents: slice | Array) -> Array:
        return self.gammas[documents].mean()

    def mean_log(self, documents: slice | Array) -> Array:
        return self.gammas[documents].mean_log()

    def words(self, documents: slice | Array, term_totals: object = None) -> Array:
        """Count the words that the fit assigned to each topic, [documents, K]."""
        shp = self.gammas.shp[documents]
        words = np.subtract(shp, np.asarray(self.prior.shapes_of(documents), shp.dtype), dtype=np.float64)
        words[np.abs(np.einsum("dk->d", words)) < _NO_WORDS] = 0
        return np.maximum(words, 0, out=words)

    def exposure(self, period: Array, T: int) -> Array:
        """Sum E theta over each period's rows, [T, K]."""
        return sum_runs(period, T, self.mean)

    def moments(self, rows: Array, priors: Priors) -> tuple[Array, Array, Array, Array]:
        """Return E theta, exp(E log theta), the criteria's plug-in value, and these rows' [log-prior, entropy]."""
        theta, log_theta, sums = gamma_table(self.gammas[rows], priors, self.prior.shapes_of(rows))
        return theta, np.exp(log_theta), theta, sums

    def shared_bound(self) -> Array:
        """Return the [log-prior, entropy] that belongs to no single row."""
        return np.zeros(2)

    def to_phi(self) -> dict[str, Array]:
        return dict(zip(NAMES, vars(self.gammas).values(), strict=True))

    @classmethod
    def from_phi(
        cls, arrays: Mapping[str, Any], names: Names, K: int, setting: Setting, share_prior: SharePrior | None
    ) -> Self:
        D, a_theta = len(names.period), setting.priors.a_theta

        def checked(name: str) -> Any:
            shape = (D,) if name.startswith("xi") else (D, K)
            is_stored = isinstance(arrays.get(name), Rows) and arrays[name].shape == shape  # its file has checksums
            return arrays[name] if is_stored else phi_array(arrays, name, shape, True)

        return cls(Gammas(*map(checked, NAMES)), theta_prior(a_theta, _checked_prior(share_prior, D, K, a_theta)))

    def regrouped(self, plan: Regrouping, period: Array) -> Self:
        def words(documents: slice) -> Array:
            return sum_groups(self.words(documents), plan.groups)

        prior, totals = self.prior.matching(words), sum_groups(plan.term_totals, plan.groups)
        gammas = Gammas.allocate(DiskArray if self.on_disk else np.empty, len(period), len(plan.groups))
        for rows in row_runs(len(period)):
            part = self.gammas[rows]
            rte = (part.rate_shp / part.rate_rte)[:, None] + totals[period[rows]]
            gammas[rows] = replace(part, shp=words(rows) + prior.shapes_of(rows), rte=rte)
        return type(self)(gammas, prior)

    def settle(self, pool: ThreadPool) -> None:
        """Replace the views that `FittingTheta.download` gave by copies. Each array goes as soon as it is copied."""
        for name in vars(self.gammas):
            setattr(self.gammas, name, getattr(self.gammas, name).settled(pool))


class FittingTheta:
    """This is theta on a device, under even shares, with the counts that it is fitted to."""

    def __init__(self, documents: Documents, order: Array, prior: ThetaPrior) -> None:
        self._documents, self._order, self._prior = documents, order, prior

    @property
    def totals(self) -> DeviceArray:
        return self._documents.totals

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        self._documents.sweep(terms, update=update)

    def bound(self) -> float:
        return self._documents.bound()

    def shuffle(self, rows: Array) -> None:
        self._documents.shuffle(rows)

    def batch(self, batch: slice, terms: PeriodTables, rho: float, rate: float) -> None:
        self._documents.batch(batch, terms)

    def download(self) -> Theta:
        """Return views in the caller's order. The device's arrays stay as they are."""
        position = inverse(self._order)
        views: list[Any] = [Reordered(values, position) for values in vars(self._documents.download()).values()]
        return Theta(Gammas(*views), self._prior)

    def memory(self) -> dict[str, Iterable[Array]]:
        return {}

    def restore(self, memory: Mapping[str, Iterable[Array]]) -> None:
        """The parameters are all that a step depends on."""


class FittingCells(FittingTheta):
    """Here the prior follows the words of each cell, an epoch behind.

    Its shapes are always those of theta's last update, so that theta's shape less them is its assigned words.
    """

    _prior: CellShares

    def __init__(self, backend: Backend, documents: Documents, order: Array, prior: CellShares) -> None:
        super().__init__(documents, order, prior)
        self._backend, self._normaliser, shapes = backend, math.nan, prior.learned.shapes
        self._sizes = np.bincount(prior.learned.cell, minlength=len(shapes))
        documents.set_shapes(shapes, shapes)

    def _advance(self) -> None:
        """Before the first epoch there are no words, and the shapes stay."""
        held, words = self._prior.learned.shapes, self._backend.to_host(self._documents.words)
        self._prior = self._prior.expecting(words) if words.any() else self._prior
        self.set_words(np.zeros(words.shape))
        self._documents.set_shapes(held, self._prior.learned.shapes)

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        shapes = self._prior.learned.shapes
        normalisers = scipy.special.gammaln(self._prior.a_theta) - scipy.special.gammaln(shapes, dtype=np.float64)
        self._normaliser = float(np.einsum("c,ck->", self._sizes, normalisers))
        if update:
            self._advance()
        else:
            self._documents.set_shapes(shapes, shapes)
        super().sweep(terms, update=update)

    def bound(self) -> float:
        return super().bound() + self._normaliser

    def batch(self, batch: slice, terms: PeriodTables, rho: float, rate: float) -> None:
        if batch.start == 0:
            self._advance()
        super().batch(batch, terms, rho, rate)

    def set_words(self, words: Array) -> None:
        """Set the counts by cell and topic since the epoch began, [cells, K]."""
        self._backend.write(self._documents.words, words)

    def memory(self) -> dict[str, Iterable[Array]]:
        return {"cell_words": [self._backend.to_host(self._documents.words)]}

    def restore(self, memory: Mapping[str, Iterable[Array]]) -> None:
        self.set_words(*memory["cell_words"])
