"""In TPF and in static factorisation, each document has its own intensities theta, and their rate xi."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import row_runs, sum_groups, sum_runs
from tpf_fast.engine.backend import Backend, DeviceArray, Documents, PeriodTables
from tpf_fast.engine.gammas import Gammas, gamma_table, phi_array
from tpf_fast.engine.rates import Rates
from tpf_fast.engine.regrouping import Regrouping
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.engine.shards import inverse
from tpf_fast.engine.share_prior import CellShares, SharePrior, ThetaPrior, theta_prior
from tpf_fast.runtime.disk import DiskArray, Reordered, Rows, row_slices, taken
from tpf_fast.runtime.threads import ThreadPool

NAMES = ("theta_shp", "theta_rte", "xi_shp", "xi_rte")
_OF_RATES = ("theta_rte_totals", "theta_rte_group", "theta_rte_xi")  # in a file, in place of theta_rte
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


def _widened(table: Array, columns: Array) -> Array:
    """Give every row these further values."""
    return np.c_[table, np.broadcast_to(columns, (len(table), len(columns)))]


def _checked_rates(arrays: Mapping[str, Any], D: int, K: int) -> Rates:
    totals = phi_array(arrays, "theta_rte_totals", (len(arrays["theta_rte_totals"]), K), False)
    group = phi_array(arrays, "theta_rte_group", (D,), False).astype(np.int32)
    xi = phi_array(arrays, "theta_rte_xi", (D,), False).astype(np.float32, copy=False)
    if not (0 <= group.min() <= group.max() < len(totals) and totals.min() >= 0 and xi.min() >= 0):
        raise ValueError("the parts of theta's rates are out of range")
    return Rates(totals, group, xi)


@dataclass(frozen=True)
class Theta:
    gammas: Gammas  # in the caller's order
    prior: ThetaPrior
    births: Array | None = None  # [K]: the first row that has each topic, if updates added some

    by_author: ClassVar = False

    @property
    def on_disk(self) -> bool:
        return isinstance(self.gammas.shp, Rows)

    def mean(self, documents: slice | Array) -> Array:
        return self._if_born(documents, self.gammas[documents].mean())

    def geometric_mean(self, documents: slice | Array) -> Array:
        """Return exp(E log theta)."""
        return self._if_born(documents, np.exp(self.gammas[documents].mean_log()))

    def _if_born(self, documents: slice | Array, intensities: Array) -> Array:
        """A document has nothing of a topic that came after it."""
        if self.births is not None:
            rows = np.arange(*documents.indices(len(self.gammas.shp))) if isinstance(documents, slice) else documents
            intensities[rows[:, None] < self.births] = 0
        return intensities

    def words(self, documents: slice | Array, term_totals: object = None) -> Array:
        """Count the words that the fit assigned to each topic, [documents, K]."""
        shp = taken(self.gammas.shp, documents)
        words = np.subtract(shp, np.asarray(self.prior.shapes_of(documents), shp.dtype), dtype=np.float64)
        words[np.abs(np.einsum("dk->d", words)) < _NO_WORDS] = 0
        return np.maximum(words, 0, out=words)

    def exposure(self, period: Array, T: int) -> Array:
        """Sum E theta over each period's rows, [T, K]."""
        return sum_runs(period, T, self.mean)

    def moments(self, rows: Array, priors: Priors) -> tuple[Array, Array, Array, Array]:
        """Return E theta, exp(E log theta), the criteria's plug-in value, and these rows' [log-prior, entropy]."""
        theta, log_theta, sums = gamma_table(self.gammas[rows], priors, self.prior.shapes_of(rows))
        theta = self._if_born(rows, theta)
        return theta, self._if_born(rows, np.exp(log_theta)), theta, sums

    def shared_bound(self) -> Array:
        """Return the [log-prior, entropy] that belongs to no single row."""
        return np.zeros(2)

    def to_phi(self) -> dict[str, Array]:
        return dict(zip(NAMES, vars(self.gammas).values(), strict=True))

    def to_file(self) -> dict[str, Array]:
        """Return arrays that `from_phi` takes too, with only the parts of the rates if those suffice."""
        arrays, rates = self.to_phi(), self.gammas.rte
        if isinstance(rates, Rates):
            del arrays["theta_rte"]
            arrays |= zip(_OF_RATES, (rates.totals, rates.group, rates.xi), strict=True)
        return arrays

    @classmethod
    def from_phi(
        cls, arrays: Mapping[str, Any], D: int, K: int, setting: Setting, share_prior: SharePrior | None
    ) -> Self:
        a_theta = setting.priors.a_theta

        def checked(name: str) -> Any:
            if name == "theta_rte" and _OF_RATES[0] in arrays:
                return _checked_rates(arrays, D, K)
            shape = (D,) if name.startswith("xi") else (D, K)
            is_stored = isinstance(arrays.get(name), Rows) and arrays[name].shape == shape  # its file has checksums
            return arrays[name] if is_stored else phi_array(arrays, name, shape, True)

        return cls(Gammas(*map(checked, NAMES)), theta_prior(a_theta, _checked_prior(share_prior, D, K, a_theta)))

    def regrouped(self, plan: Regrouping, period: Array) -> Self:
        def words(documents: slice) -> Array:
            return sum_groups(self.words(documents), plan.groups)

        prior, old = self.prior.matching(words), self.gammas
        shp: Any = (DiskArray if self.on_disk else np.empty)((len(period), len(plan.groups)), np.float32)
        for rows in row_runs(len(period)):
            shp[rows] = words(rows) + prior.shapes_of(rows)
        xi = np.divide(old.rate_shp, old.rate_rte, dtype=np.float32)
        rates = Rates(sum_groups(plan.term_totals, plan.groups), period, xi)
        return type(self)(Gammas(shp, rates, old.rate_shp, old.rate_rte), prior)

    def followed_by(self, new: Gammas, prior: ThetaPrior) -> Self:
        """Put later documents, whose rates are `Rates`, behind these. They may have more topics."""
        old = self.gammas
        (D, K), (added, width) = old.shape, new.shape
        allocate: Any = DiskArray if self.on_disk else np.empty

        def joined(first: Any, second: Any, fill: Array | None = None) -> Any:
            """`fill` is what the old documents get for the new topics."""
            values = allocate((D + added, *second.shape[1:]), np.float32)
            for rows in row_slices(first):
                values[rows] = first[rows] if fill is None else _widened(first[rows], fill)
            values[D:] = second[:]
            return values

        new_totals = new.rte.totals[-1, K:]
        if isinstance(old.rte, Rates):
            totals = np.vstack([_widened(old.rte.totals, new_totals), new.rte.totals])
            group = np.append(old.rte.group, len(old.rte.totals) + new.rte.group).astype(np.int32)
            rte = Rates(totals, group, joined(old.rte.xi, new.rte.xi))
        else:
            rte = joined(old.rte, new.rte, new_totals)
        shp = joined(old.shp, new.shp, np.full(width - K, self.prior.a_theta))
        gammas = Gammas(shp, rte, joined(old.rate_shp, new.rate_shp), joined(old.rate_rte, new.rate_rte))
        births = np.append(np.zeros(K, int) if self.births is None else self.births, np.full(width - K, D))
        return type(self)(gammas, prior, births if births.any() else None)

    def settle(self, pool: ThreadPool) -> None:
        """Replace the views that `FittingTheta.download` gave by copies. Each array goes as soon as it is copied."""
        for name, values in vars(self.gammas).items():
            if isinstance(values, Rates):
                values.xi = values.xi.settled(pool)
            else:
                setattr(self.gammas, name, values.settled(pool))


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

        def view(values: Array | Rows) -> Any:
            if isinstance(values, Rates):
                return Rates(values.totals, values.group[position], Reordered(values.xi, position))
            return Reordered(values, position)

        return Theta(Gammas(*map(view, vars(self._documents.download()).values())), self._prior)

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
