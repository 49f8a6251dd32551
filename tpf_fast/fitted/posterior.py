"""A posterior is all that a fit leaves behind, and all results are computed from it.

A count's rate is a sum over topics of a document's intensity times a term's. The kinds of model differ in what
those two factors are made of:

    ======  ===============  ===============
    model   documents        terms
    ======  ===============  ===============
    TPF     Theta            TermPaths
    PF      Theta            StaticTerms
    DPF     AuthorPaths      TermPaths
    ======  ===============  ===============
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.basics.sums import row_runs, sum_runs
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.names import Names
from tpf_fast.engine.counts import Counts
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.link import Link
from tpf_fast.engine.paths.authors import AuthorPaths
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.problem import History
from tpf_fast.engine.regrouping import Regrouping, TopicGroups
from tpf_fast.engine.settings import Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.engine.static_terms import StaticTerms
from tpf_fast.engine.theta import Theta
from tpf_fast.runtime.threads import Result, ThreadPool, only_threads

Step: TypeAlias = dict[str, Any]  # a call that made a model: its `call`, `arguments`, `checksum` and `release`

_SPANS, _FEWEST_SPANS = 2500, 20  # the first is of all topics together


@dataclass(frozen=True)
class Keywords(KeywordPrior):
    names: tuple[str, ...]  # of the first topics

    def terms(self, vocabulary: Array | None) -> dict[str, list[str]]:
        terms = self.columns if vocabulary is None else vocabulary[self.columns]
        return {name: list(map(str, terms[self.owns[:, k]])) for k, name in enumerate(self.names)}


@portable
@dataclass(frozen=True)
class Findings:
    """A model keeps this of what `Model.changes` found."""

    cluster_name: str
    rate: float
    cluster: Array  # [ways, D]; empty for the default ones
    z: Array  # [K, V]; NaN where not tested
    drift: Array  # [K, T - 1], like the three below
    drift_se: Array
    drift_freedom: Array
    points: Array
    step_terms: Array  # [K, T - 1, 2, n]: the columns that came, and that went; -1 pads
    slope: Array  # [K]: of each topic's share, per period
    slope_q: Array  # [K]


@portable
class OtherFits(NamedTuple):
    """This is all that is kept of refits."""

    shares: list[Any]  # for each, float16 [D, K]: the documents' shares in the matches of our topics; perhaps on disk
    likeness: Array  # [runs, K]


@dataclass
class Run(History):
    """How a model came about, and the tests that it keeps."""

    solver: str | None = None
    device: str | int = "cpu"
    recurrence: Array | None = None  # [runs, K]: whether each topic came back in each fit of `Model.stability`
    findings: Findings | None = None
    refits: OtherFits | None = None  # those of the command line, for later reports
    embedded: bool = False  # it started from embeddings
    exposure: Array | None = None  # [T, K]: after `assign`, that of the documents which the terms were fitted to
    stages: Array | None = None  # after `update`: D, V and K as they were after the first fit and after each update
    last_fit: int = 0  # the last stage whose documents were fitted together, as they all are in a merge or a split
    link: Link | None = None
    steps: list[Step] | None = None  # unless they are not known
    threads: int | None = None  # as the fit was given, which its results keep to; not saved
    version: str | None = None  # of tpf_fast, unless it is not known


def first_rows(documents: Array, sizes: Array) -> Array:
    """Return the row with which each term or topic joined, from the numbers of documents and of those at each stage."""
    return np.repeat(np.append(0, documents[:-1]), np.diff(sizes, prepend=0))


@dataclass(frozen=True)
class Posterior:
    documents: Theta | AuthorPaths
    terms: TermPaths | StaticTerms
    setting: Setting
    names: Names
    run: Run
    keywords: Keywords | None = None
    labels: tuple[str, ...] | None = None  # those that were set, with "" for the others

    @property
    def static(self) -> bool:
        return not self.terms.drifts

    @property
    def by_author(self) -> bool:
        return self.documents.by_author

    @property
    def on_disk(self) -> bool:
        return self.documents.on_disk

    @property
    def share_prior(self) -> SharePrior | None:
        return self.documents.prior.learned

    @property
    def paths(self) -> TermPaths:
        """These are the terms, for results that need them to drift."""
        if self.static:
            raise ValueError("a static model has no paths over time; use tpf_fast.fit instead of fit_pf")
        return cast(TermPaths, self.terms)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """This is D, V, K and T."""
        V, K = self.terms.shape
        return len(self.names.period), V, K, len(self.names.period_labels)

    @property
    def steps(self) -> list[Step]:
        return self.run.steps or [{"call": None, "arguments": {}, "checksum": None, "release": self.run.version}]

    @property
    def is_assigned(self) -> bool:
        return self.run.exposure is not None

    @property
    def stages(self) -> Array:
        """These are D, V and K after the first fit and after each update."""
        return np.array([self.shape[:3]]) if self.run.stages is None else self.run.stages

    @property
    def is_updated(self) -> bool:
        """Tell whether documents were added since all were last fitted together."""
        return len(self.stages) > self.run.last_fit + 1

    @property
    def fitted_shape(self) -> tuple[int, int, int]:
        """This is D, V and K before those updates."""
        D, V, K = self.stages[self.run.last_fit].tolist()
        return D, V, K

    @property
    def births(self) -> Array:
        """These are the first rows [K] that have each topic. They are 0 but for the topics that an update added."""
        D, _, K = self.stages[self.run.last_fit :].T
        return first_rows(D, K)

    def with_births(self) -> Self:
        """Tell theta what the stages say of the topics that updates added."""
        if not (isinstance(self.documents, Theta) and self.births.any()):
            return self
        return replace(self, documents=replace(self.documents, births=self.births))

    @property
    def is_followed(self) -> bool:
        """Tell whether some documents came after the fit."""
        return self.is_assigned or self.is_updated

    def check_fitted(self, what: str) -> None:
        if self.is_assigned:
            raise ValueError(
                f"{what} rests on the documents that the topics were fitted to, and these were only assigned; "
                "use the model that assigned them"
            )

    def beta(self, t: int) -> Array:
        """Return the terms' intensities in one period, [V, K]."""
        return self.terms.beta(t)

    def theta(self, rows: slice | Array) -> Array:
        """Return the documents' intensities, [rows, K]."""
        return self.documents.mean(rows)

    def words(self, rows: slice | Array) -> Array:
        """Count each document's words in each topic, [rows, K]."""
        return self.documents.words(rows, lambda: self.term_totals)

    @cached_property
    def lengths(self) -> Array:
        """These are each document's words, [D]."""
        return np.concatenate(self.over_rows(lambda rows: np.einsum("dk->d", self.words(rows))))

    def shards(self, counts: Counts) -> Shards:
        """Cut counts that have the model's rows, and keep them where its theta is."""
        return Shards(counts, self.names.period, self.shape[3], self.on_disk)

    def fitted_shards(self, counts: Counts) -> Shards:
        """Cut them as the fit did. DPF adds up each author's documents of a period."""
        if not self.by_author:
            return self.shards(counts)
        rows = self.names.author_periods
        return Shards(as_counts(rows.add_up(counts)), rows.period, self.shape[3])

    def pool(self, for_documents: bool = False) -> AbstractContextManager[ThreadPool]:
        """Open the threads that results may use: the fit's, or one `for_documents` that had no room in memory."""
        return only_threads(1 if for_documents and self.on_disk else self.run.threads)

    def row_blocks(self) -> Iterator[slice]:
        return row_runs(self.shape[0])

    def over_rows(self, function: Callable[[slice], Result]) -> list[Result]:
        """Call a function on each run of documents, on the model's threads."""
        with self.pool(for_documents=True) as pool:
            return list(pool.map(function, self.row_blocks()))

    def sum_by_period(self, values: Callable[[slice], Array]) -> Array:
        """Add up the `values` [rows, K] of each run of documents, to [T, K]."""
        with self.pool(for_documents=True) as pool:
            return sum_runs(self.names.period, self.shape[3], values, pool.map)

    @cached_property
    def exposure(self) -> Array:
        """This is S, the sum of E theta over each period's documents, [T, K]."""
        return (
            self.documents.exposure(self.names.period, self.shape[3])
            if self.by_author
            else self.sum_by_period(self.theta)
        )

    @property
    def fitted_exposure(self) -> Array:
        """This is S of the documents that the terms were fitted to."""
        return self.exposure if self.run.exposure is None else self.run.exposure

    def pooled_beta(self) -> Array:
        """Average the terms' intensities [V, K] over the periods, each weighted by the topic's use in it."""
        return self.terms.weighted_sum(self.fitted_exposure / self.fitted_exposure.sum(axis=0))

    @cached_property
    def term_totals(self) -> Array:
        """This is the sum of the terms' intensities, [T, K]."""
        return self.terms.totals()

    def spans(self) -> list[slice]:
        """Cut time into single periods or, with very many topics and periods, into a few dozen equal runs of them."""
        _, _, K, T = self.shape
        step = -(-T // max(_SPANS // K, _FEWEST_SPANS))
        return [slice(start, min(start + step, T)) for start in range(0, T, step)]

    def mean_beta(self, span: slice) -> Array:
        """Average the terms' intensities [V, K] over these periods, each weighted by the topic's use in it."""
        if span.stop - span.start == 1:
            return self.beta(span.start)
        (weights := np.zeros(self.exposure.shape))[span] = self.exposure[span] + 1e-30
        return self.terms.weighted_sum(weights / weights.sum(axis=0))

    def regrouped(self, groups: TopicGroups) -> Self:
        """Make one topic of each group, as the start of a further fit. Labels and keywords are dropped."""
        terms = self.terms.present()
        plan = Regrouping.of(groups, self.sum_by_period(self.words), terms.totals())
        documents, terms = self.documents.regrouped(plan, self.names.period), terms.regrouped(plan)
        return type(self)(documents, terms, self.setting, self.names, Run(embedded=self.run.embedded))
