"""Everything that a fit leaves behind, as the plain record that results are computed from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.basics.sums import sum_rows
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.keywords import Keywords
from tpf_fast.core.paths.store import Paths, State
from tpf_fast.core.settings import Setting
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.counts.stored import Counts
from tpf_fast.data.names import Names
from tpf_fast.data.storage.disk import Rows

_ROWS = 2**15
_NO_WORDS = 0.01  # a document's words are whole, so less is rounding


@portable
@dataclass(frozen=True)
class Findings:
    cluster_name: str
    rate: float
    cluster: Array  # [D]
    z: Array  # [K, V]; NaN where not tested
    drift: Array  # [K, T - 1], like the three below
    drift_se: Array
    drift_freedom: Array
    points: Array
    step_terms: Array  # [K, T - 1, 2, n]: the columns that came, and that went; -1 pads
    slope: Array  # [K]: of each topic's share, per period
    slope_q: Array  # [K]


@portable
@dataclass
class Run:
    """How the fit went."""

    solver: str | None = None
    device: str | int = "cpu"
    converged: bool = False
    elbo: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    recurrence: Array | None = None  # [runs, K]: whether each topic came back in each fit of `Model.stability`
    findings: Findings | None = None
    embedded: bool = False  # it started from embeddings
    version: str | None = None  # of tpf_fast; earlier releases than 0.3.0 kept none


@portable
@dataclass(frozen=True)
class Posterior:
    state: State  # documents in the caller's order
    setting: Setting
    names: Names
    run: Run
    keywords: Keywords | None = None
    labels: tuple[str, ...] | None = None  # those that were set, with "" for the others

    @property
    def static(self) -> bool:
        return isinstance(self.state.terms, Gammas)

    @property
    def by_author(self) -> bool:
        return isinstance(self.state.documents, Paths)

    @property
    def paths(self) -> Paths:
        """The terms' paths."""
        if not isinstance(self.state.terms, Paths):
            raise ValueError("a static model has no paths over time; use tpf_fast.fit instead of fit_pf")
        return self.state.terms

    @property
    def on_disk(self) -> bool:
        return isinstance(self.state.documents, Gammas) and isinstance(self.state.documents.shp, Rows)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """D, V, K and T."""
        terms = self.state.terms
        V, K = terms.mu_loc.shape if isinstance(terms, Paths) else terms.shp.shape
        return len(self.names.period), V, K, len(self.names.period_labels)

    def beta(self, t: int) -> Array:
        """E exp(h) in one period, [V, K]."""
        terms = self.state.terms
        return terms.mean_exp(t) if isinstance(terms, Paths) else terms.mean()

    def log_beta(self, t: int) -> Array:
        """E h in one period, [V, K]."""
        terms = self.state.terms
        return terms.loc[t].astype(np.float64) if isinstance(terms, Paths) else terms.mean_log()

    def theta(self, rows: slice | Array) -> Array:
        """E theta, [rows, K]; under DPF, that of the cell which the document is part of."""
        documents = self.state.documents
        if isinstance(documents, Gammas):
            return documents[rows].mean()
        cells = self.names.author_periods
        return documents.mean_exp((self.names.period[rows], cells.author[cells.of_document[rows]]))

    def prior_shapes(self, rows: slice | Array) -> Array | float:
        """Of theta: [rows, K] under a share prior, and else one for all."""
        prior = self.state.share_prior
        return self.setting.priors.a_theta if prior is None else prior.shapes[prior.cell[rows]]

    def words(self, rows: slice | Array) -> Array:
        """How many of each document's words the fit assigned to each topic, [rows, K]; 0 in an empty document.

        DPF assigns none, so there an author's documents of one period share the expected words of their cell.
        """
        documents = self.state.documents
        if isinstance(documents, Paths):
            sharing = self._cell_sizes[self.names.author_periods.of_document[rows], None]
            return np.asarray(self.theta(rows) * self.term_totals[self.names.period[rows]] / sharing)
        shp = documents.shp[rows]
        words = np.subtract(shp, np.asarray(self.prior_shapes(rows), shp.dtype), dtype=np.float64)
        words[np.abs(np.einsum("dk->d", words)) < _NO_WORDS] = 0
        return np.maximum(words, 0, out=words)

    @cached_property
    def lengths(self) -> Array:
        """Each document's words, [D]."""
        return np.concatenate([np.einsum("dk->d", self.words(rows)) for rows in self.row_blocks()])

    @cached_property
    def _cell_sizes(self) -> Array:
        return np.bincount(self.names.author_periods.of_document)

    def shards(self, counts: Counts) -> Shards:
        """Of counts that have the model's rows, kept where its theta is."""
        return Shards(counts, self.names.period, self.shape[3], self.on_disk)

    def row_blocks(self) -> Iterator[slice]:
        return (slice(start, start + _ROWS) for start in range(0, self.shape[0], _ROWS))

    def sum_by(self, index: Array, size: int, values: Callable[[slice], Array]) -> Array:
        """[size, K]: the `values` [rows, K] of each run of documents, added up by `index` [D]."""
        totals = np.zeros((size, self.shape[2]))
        for rows in self.row_blocks():
            totals += sum_rows(index[rows], size, values(rows))
        return totals

    def sum_by_period(self, values: Callable[[slice], Array]) -> Array:
        return self.sum_by(self.names.period, self.shape[3], values)

    @cached_property
    def exposure(self) -> Array:
        """S, the sum of E theta over each period's documents, [T, K]."""
        if isinstance(self.state.documents, Paths):
            cells = self.names.author_periods
            return sum_rows(cells.period, self.shape[3], self.state.documents.mean_exp((cells.period, cells.author)))
        return self.sum_by_period(self.theta)

    @cached_property
    def term_totals(self) -> Array:
        """The sum of E exp(h) over terms, [T, K]."""
        return np.array([self.beta(t).sum(axis=0) for t in range(self.shape[3])])
