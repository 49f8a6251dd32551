"""A guess at the topics on which many short static fits agree.

One spectral start spends topics on salutations and the like, and starves real themes. Here each run has topics to
spare, its own anchors and its own documents. Themes come back from run to run; accidents do not.

What differs between seeds is mostly the noise of this pooling. So the runs are pooled in two halves, and more are
added until those agree, or up to a number that follows from the corpus's size.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.settings import MAX_TOPICS
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.short_fits import ShortFits
from tpf_fast.engine.start import spectral
from tpf_fast.engine.start.anchors import onto_anchors
from tpf_fast.engine.start.pooling import KEPT, Themes
from tpf_fast.engine.start.spectral import CANDIDATES_PER_TOPIC, Eigenspace, eigenspace, sampled_rows

STEP_ENTRIES = 80_000  # non-zeros in the documents of one step of a run
_STEPS = 8
_POOLED_TOPICS = 400, 4500  # of all runs together: at first, and at most
_TOPICS_BY_SIZE = 4  # between those, so many times the root of the corpus's non-zeros
_NARROWEST = 38  # a run with fewer topics costs about as much
_AT_ONCE = 400  # topics that join a half together
_ANCHORED_TOGETHER = 10  # runs
_OF_THE_WORDS = 0.9  # lie in the terms that the runs see. The rarer ones would only add noise
_SPARE_VECTORS = 8  # each run drops this many, from among twice as many of the weakest
_CANDIDATE_SHARE = 0.7
_AGREED = 0.95  # Bhattacharyya coefficient, of every topic in the two halves
_SURE, _LARGE = 0.8, 3_000_000  # the share of runs that found each theme, and the non-zeros


class Consensus(NamedTuple):
    shares: Array | None = None  # of each term in the topics, [V, K]; None where the data span too few directions
    is_sure: bool = False  # a large corpus has clear themes, and nearly every run found them all
    themes: int | None = None  # as in `Eigenspace`
    starts: int = 0  # the runs that were pooled


def run_topics(K: int) -> int:
    return min(-(-3 * K // 2), MAX_TOPICS)


def rounds_of(K: int, entries: int, starts: int | None) -> list[int]:
    """List the numbers of runs after which the start may end. Each is about twice the one before."""
    if starts is not None:
        return [starts]
    wanted = np.clip(_TOPICS_BY_SIZE * math.sqrt(entries), *_POOLED_TOPICS)
    fewest, most = (2 * max(round(x / max(run_topics(K), _NARROWEST) / 2), 1) for x in (_POOLED_TOPICS[0], wanted))
    rounds = [fewest]
    while 3 * rounds[-1] <= most:
        rounds.append(2 * rounds[-1])
    return rounds if rounds[-1] == most else [*rounds, most]


def _held_topics(K: int, entries: int, starts: int | None) -> int:
    """Count the most themes and topics that the two halves hold."""
    return min(2 * (KEPT * K + max(_AT_ONCE, run_topics(K))), rounds_of(K, entries, starts)[-1] * run_topics(K))


def start_bytes(V: int, K: int, entries: int, starts: int | None, threads: int) -> int:
    """Estimate the most that the start holds at once: its sample, and the eigenvectors or else the runs and themes."""
    topics = run_topics(K)
    vectors, pooled = V * (topics + 2 * _SPARE_VECTORS), _held_topics(K, entries, starts)
    searching = (36 + 12 * threads) * vectors
    running = 4 * vectors + 20 * threads * V * topics + 6 * pooled * V + 4 * pooled**2
    return 16 * min(entries, spectral.SAMPLE_ENTRIES) + max(searching, running)


def device_bytes(shards: Shards, K: int, starts: int | None) -> int:
    """Return the most that any start needs on a device beside the corpus, if it takes its runs one at a time."""
    pooled = _held_topics(K, int(shards.indptr[-1]), starts)
    tables = shards.terms * (48 * (run_topics(K) + 32) + 12 * pooled) + 8 * pooled**2
    return tables + 24 * min(int(shards.indptr[-1]) + shards.documents, 2 * spectral.SAMPLE_ENTRIES)


def _common_terms(uses: Array, topics: int) -> Array:
    order = np.argsort(-uses, kind="stable")
    enough = int(np.searchsorted(np.cumsum(uses[order]), _OF_THE_WORDS * uses.sum())) + 1
    return np.sort(order[: max(enough, CANDIDATES_PER_TOPIC * topics)])


def _varied_anchors(space: Eigenspace, topics: int, runs: int, rng: np.random.Generator) -> Array:
    """Do as `onto_anchors`, each run without some of the weakest vectors and some of the candidates."""
    points = space.points[space.candidates(topics)]
    size, width = points.shape
    vectors, candidates = np.ones((runs, width), bool), np.zeros((runs, size), bool)
    for run in range(runs):
        vectors[run, rng.permutation(min(2 * (width - topics), width))[: width - topics]] = False
        candidates[run, rng.permutation(size)[: max(round(_CANDIDATE_SHARE * size), topics)]] = True
    return onto_anchors(points, vectors, candidates).astype(np.float32)


def _anchors(
    backend: Backend, space: Eigenspace, topics: int, rounds: list[int], rng: np.random.Generator
) -> Iterator[Array]:
    """Yield each run's. Choosing for one costs nearly as much as for several, so there are at most two goes."""
    sizes = [min(_ANCHORED_TOGETHER, rounds[-1] - done) for done in range(0, rounds[-1], _ANCHORED_TOGETHER)]
    tasks, first = list(zip(sizes, rng.spawn(len(sizes)), strict=True)), rounds[0] // _ANCHORED_TOGETHER
    for go in (tasks[:first], tasks[first:]):
        for several in list(backend.pool.map(lambda task: _varied_anchors(space, topics, *task), go)):
            yield from several


class _Halves:
    """The runs go to two pools in turn."""

    def __init__(self, K: int) -> None:
        self._K, self.runs = K, 0
        self._parts: tuple[list[Themes], list[Themes]] = [], []

    def add(self, run: Themes) -> None:
        parts = self._parts[self.runs % 2]
        parts.append(run)
        self.runs += 1
        if len(parts) * len(run.sizes) > _AT_ONCE:
            self._pool(parts)

    def _pool(self, parts: list[Themes]) -> None:
        if len(parts) > 1:
            parts[:] = [Themes.side_by_side(parts).pooled(self._K)]

    def _pooled(self) -> Iterator[Themes]:
        for parts in self._parts:
            self._pool(parts)
            yield from parts

    def agree(self) -> bool:
        if self.runs < 4:
            return False
        first, second = (half.without_twins(self._K) for half in self._pooled())
        return first.least_agreement(second, self._K) >= _AGREED

    def together(self) -> Themes:
        return Themes.side_by_side(list(self._pooled())).pooled(self._K).without_twins(self._K)


def agreed_shares(themes: Themes, terms: Array, V: int, K: int) -> Array:
    """Return each term's shares [V, K] in the K best themes, which have only the common `terms`.

    The other themes' words are spread evenly, and the other terms follow the topics' sizes. Those are drawn halfway to
    their mean, which keeps the small topics alive.
    """
    topics = np.square(themes.backend.to_host(themes.roots))
    sizes = themes.words.copy()
    sizes[:K] = np.sqrt(sizes[:K] * sizes[:K].mean())
    topics *= (sizes / topics.sum(axis=1))[:, None]
    words = np.zeros((K, len(terms)))
    words[: len(topics)] = topics[:K]
    words += (topics[K:].sum(axis=0) + 1e-12) / K
    shares = np.tile(words.sum(axis=1) / words.sum(), (V, 1))
    shares[terms] = (words / words.sum(axis=0)).T
    return shares


def consensus_topics(
    backend: Backend, shards: Shards, K: int, starts: int | None, seed: int, tell: Callable[[str], None]
) -> Consensus:
    if K == 1:
        return Consensus()
    tell("finding anchor words")
    rng, entries = np.random.default_rng(seed), int(shards.indptr[-1])
    rows, terms = sampled_rows(shards, rng), _common_terms(shards.uses, run_topics(K))
    sample = backend.sample(shards, rows, terms)
    space = eigenspace(backend, sample, len(terms), run_topics(K) + _SPARE_VECTORS, K, rng)
    if space is None:
        return Consensus()
    topics = min(run_topics(K), space.points.shape[1])
    size = min(shards.documents_with(STEP_ENTRIES), len(rows))
    uses = shards.uses[terms].astype(np.float32)
    halves, rounds = _Halves(K), rounds_of(K, entries, starts)
    anchors = _anchors(backend, space, topics, rounds, rng)
    for more in np.diff(rounds, prepend=0).tolist():
        if halves.agree() or len(onto := np.array(list(islice(anchors, more)))) == 0:
            break
        fits = ShortFits(uses, onto, rng.integers(len(rows), size=(len(onto), _STEPS)), size, shards.documents / size)
        for run in sample.short_fits(space.sent, fits):
            halves.add(Themes.of(backend, run))
            tell(f"short fit {halves.runs} of {'at most ' if len(rounds) > 1 else ''}{rounds[-1]}")
    if halves.runs == 0:
        return Consensus(themes=space.themes())
    themes = halves.together()
    is_sure = entries >= _LARGE and space.themes() is not None and themes.sizes[:K].min() >= _SURE * halves.runs
    return Consensus(agreed_shares(themes, terms, shards.terms, K), bool(is_sure), space.themes(), halves.runs)
