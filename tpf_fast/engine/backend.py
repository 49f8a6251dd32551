"""What a device offers the solvers.

Parameters live on the device inside the objects below. Solvers only hand one object's arrays to
another, so they never learn what kind of array those are. Within an epoch, only a `bound` call and the
decision to give more pairs a path have to wait for the device.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol, Self, TypeAlias, TypeVar

from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.footprint import Footprint
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.store import Pairs, Paths
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.short_fits import ShortFits
from tpf_fast.runtime.threads import ThreadPool

DeviceArray: TypeAlias = Any
Item = TypeVar("Item")
Result = TypeVar("Result")


class Levels(Protocol):
    """These are the pairs of topic and term that have no path, on a device."""

    loc: DeviceArray  # E log, float32 [V, K]
    words: DeviceArray  # like `loc`; the documents write every pair's counts in all periods together

    @property
    def pairs(self) -> Pairs:
        """This is their state on the host. It may share memory with `loc`."""


class PeriodTables(Protocol):
    """What the documents see of a factor: a value for each period, row and topic."""

    loc: DeviceArray  # E log, float32 [T, rows * K and padding]
    counts: DeviceArray  # expected counts c, laid out like `loc`; the documents write them
    totals: DeviceArray  # sum over rows of E exp, float64 [T, K]

    @property
    def levels(self) -> Levels | None:
        """If there are any, `loc` and `counts` have only the pairs with a path."""


class Factor(PeriodTables, Protocol):
    """One side of the rates."""

    def bound(self) -> float:
        """This factor's log-prior plus entropy."""

    def download(self) -> Gammas | Paths:
        """The parameters on the host. They may share memory with this object."""


class AscendingFactor(Factor, Protocol):
    def update(self, exposure: DeviceArray) -> None:
        """Raise the ELBO, given `counts` and the other factor's `totals`."""


class GammaTerms(AscendingFactor, Protocol):
    """The terms of a static model."""

    def download(self) -> Gammas: ...


class PathFactor(Factor, Protocol):
    hyper: DeviceArray  # [HYPER_ROWS, stride]: each path's mu, delta and tau, and their priors
    weight: DeviceArray  # of each value in `totals` and in its own exposure, like `loc`; authors' paths only

    def summarise(self) -> None:
        """Recompute `totals` and the bound."""

    def download(self) -> Paths: ...


class NewtonPaths(PathFactor, AscendingFactor, Protocol):
    def download(self) -> Paths: ...


class AdamPaths(PathFactor, Protocol):
    def step(self, exposure: DeviceArray, rho: float, rate: float) -> None:
        """Move mu, delta and tau by the share `rho`, take an Adam step at the bias-corrected `rate`, zero `counts`.

        `totals` follows; the bound waits for `summarise`.
        """

    def moments(self) -> Iterator[Array]:
        """Adam's two averages on the host, [2, rows * K], for each entry of the mean and then of the factor."""

    def restore(self, moments: Iterable[Array]) -> None:
        """Take over what `moments` gave."""


class Documents(Protocol):
    """These are the counts with their theta.

    With cells, theta's prior shapes come from a table, and `bound` has a_theta's log-gamma in place of theirs.
    """

    totals: DeviceArray  # S, the sum of E theta over each period's documents, float64 [T, K]
    words: DeviceArray  # float64 [cells, K]; every update adds its documents' counts by topic

    def set_shapes(self, held: Array, wanted: Array) -> None:
        """Set the tables [cells, K] under which a sweep takes the bound, and under which theta is updated."""

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        """Pass over all documents. With `update`, fill `terms.counts` and improve theta."""

    def settle(self, terms: PeriodTables, sweeps: int) -> None:
        """Improve theta as so many sweeps would. The counts, totals, words and bound mean nothing after that."""

    def bound(self) -> float:
        """Return the reconstruction plus theta's log-prior and entropy, as the last sweep *found* them."""

    def shuffle(self, rows: Array) -> None:
        """Set the epoch's order of rows, in which every batch is a rising run."""

    def batch(self, batch: slice, terms: PeriodTables) -> None:
        """Improve theta on a batch; add to `terms.counts` and set `totals`, both scaled to the corpus."""

    def download(self) -> Gammas:
        """Return theta in the shards' order. Its arrays may be `Rows` that are still on the device."""


class AuthorCounts(Protocol):
    """The counts of DPF, one row for each author and period in which that author appears.

    Both passes set `authors.weight`: to the scale of the data terms in the cells that they visit, else to 0.
    """

    def sweep(self, authors: PathFactor, terms: PeriodTables, *, update: bool) -> None:
        """With `update`, fill the `counts` of both factors."""

    def bound(self, authors: PeriodTables, terms: PeriodTables) -> float:
        """The reconstruction at the last sweep, given both factors' `totals`."""

    def shuffle(self, rows: Array) -> None: ...

    def batch(self, batch: slice, authors: PathFactor, terms: PeriodTables) -> None: ...


class Topics(NamedTuple):
    words: Array  # [K], on the host
    roots: DeviceArray  # float32 [K, V]: the square roots of the terms' shares in each


class Sample(Protocol):
    """These are some documents, without time and with some of the terms, for the start."""

    def cooccurrence(self, vectors: DeviceArray) -> DeviceArray:
        """Multiply the co-occurrence matrix, less its diagonal, by float32 `vectors` [V, columns] within ±1."""

    def short_fits(self, points: DeviceArray, fits: ShortFits) -> Iterator[Topics]:
        """Yield each run's topics, in order. `points` [V, vectors] are the terms' coordinates."""


class Products(Protocol):
    """Of float32 matrices that have a row for each term. Small results come to the host."""

    def times(self, tall: DeviceArray, small: Array, scale: DeviceArray = None) -> DeviceArray:
        """tall @ small, summed in float64, with each row times its `scale`."""

    def inner(self, left: DeviceArray, right: DeviceArray, weights: DeviceArray = None) -> Array:
        """left.T @ diag(weights) @ right in float64, of two that are equally wide."""

    def overlaps(self, rows: DeviceArray) -> Array:
        """rows @ rows.T, of one that has a column for each term."""

    def mixed(self, weights: csr_array, rows: DeviceArray) -> DeviceArray:
        """weights @ rows, of the same kind of matrix. The weights are float32."""


class Backend(Protocol):
    """Puts parameters on a device. `Gammas` may be kept and overwritten; `Paths` are copied."""

    device: str | int
    pool: ThreadPool  # the host's threads
    products: Products

    @property
    def local(self) -> "Backend":
        """This is a back end for other counts. It is on this machine, and leaves the fit's own where they are."""

    def __enter__(self) -> Self: ...

    def __exit__(self, *exception: object) -> None: ...

    def reserve(self, shards: Shards | None, footprint: Footprint) -> None:
        """Plan the device's own memory, with or without the counts. Raises MemoryError if phi cannot fit."""

    def apart(self, task: Callable[["Backend", Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Run small, independent tasks, at once if that pays, each on a back end of its own. Results come in order."""

    def sample(self, shards: Shards, rows: Array, terms: Array) -> Sample:
        """Take these `rows` of the sorted order, as they are listed, and these `terms` in rising order."""

    def even_documents(self, shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
        """theta with each document's words spread evenly over the topics; `term_totals` is [T, K], on the host."""

    def documents(self, shards: Shards, theta: Gammas, priors: Priors, cell: Array | None = None) -> Documents:
        """`cell` [D], in the shards' order, is each document's row in the tables of `set_shapes`."""

    def author_counts(self, shards: Shards, author: Array, K: int) -> AuthorCounts: ...

    def gamma_terms(self, beta: Gammas, priors: Priors) -> GammaTerms: ...

    def guessed_terms(self, weights: DeviceArray, uses: Array, exposure: float, priors: Priors) -> GammaTerms:
        """beta before any epoch, with `exposure` for its rates.

        A term's `uses` go to the topics in proportion to its positive `weights` [V, K].
        """

    def newton_paths(
        self, paths: Paths, setting: Setting, weighted: bool = False, keywords: KeywordPrior | None = None
    ) -> NewtonPaths: ...

    def used_paths(
        self, paths: Paths, setting: Setting, keywords: KeywordPrior | None, words: float
    ) -> AscendingFactor:
        """These have `pairs`. An update also steps the levels and adds paths, for a corpus of so many words."""

    def levels(self, pairs: Pairs) -> Levels:
        """Put these pairs' levels on the device."""

    def adam_paths(
        self, paths: Paths, setting: Setting, weighted: bool = False, keywords: KeywordPrior | None = None
    ) -> AdamPaths: ...

    def zeros(self, *shape: int) -> DeviceArray:
        """In float32."""

    def copy(self, source: DeviceArray, target: DeviceArray | None = None) -> DeviceArray:
        """A copy of `source`, in `target` if there is one."""

    def to_host(self, array: DeviceArray) -> Array:
        """It may share memory with `array`."""

    def to_device(self, values: Array) -> DeviceArray:
        """It may share memory with `values`."""

    def write(self, target: DeviceArray, values: Array) -> None: ...
