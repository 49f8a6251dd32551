"""A guess at the topics on which several short static fits agree.

One spectral start spends topics on salutations and the like, and starves real themes. Here each run has topics to
spare, its own anchors and its own sample of documents. Themes come back from run to run; accidents do not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend, DeviceArray
from tpf_fast.engine.settings import LEAST_WEIGHT, MAX_TOPICS, ROOT_UNIT, Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.start.online import STEP_ENTRIES, sharpened
from tpf_fast.engine.start.spectral import ROUGH_ENTRIES, Eigenspace, eigenspace, onto_anchors
from tpf_fast.engine.static_terms import BOLD, factorise

SAMPLE_ENTRIES = 300_000  # non-zeros in a run's documents
_RUNS = 10, 32  # between these, enough to see every document about once: a larger corpus has more themes in close race
_SURE = 0.8  # if so many of the first runs found every chosen theme, there are no more runs
FEW_TOPICS = 32  # with more, one sample has too few words for each, and a run is online EM over several
_ONLINE_TOPICS = 600  # of all runs together, where there are many topics
_STEPS, _LAST_STEPS = 8, 4  # of such a run, and of their consensus
_SPARE_VECTORS = 8  # each run drops this many, from among twice as many of the weakest
_CANDIDATE_SHARE = 0.7
_EPOCHS = 10  # after six or fewer, a run's topics have not parted
_SAME_THEME = 0.7  # Bhattacharyya coefficient


class Consensus(NamedTuple):
    shares: Array | None = None  # of each term in the topics, [V, K]; None where the data span too few directions
    is_sure: bool = False  # nearly every run found every topic, in a large corpus
    themes: int | None = None  # as in `Eigenspace`


def run_topics(K: int) -> int:
    return min(-(-3 * K // 2), MAX_TOPICS)


def number_of_runs(K: int, entries: int) -> int:
    if K > FEW_TOPICS:
        return max(_ONLINE_TOPICS // run_topics(K), 1)
    return int(np.clip(entries // SAMPLE_ENTRIES, *_RUNS))


def start_bytes(V: int, K: int, entries: int, threads: int) -> int:
    """About the most that the start holds at once: for the eigenvectors, in the runs, or while it clusters."""
    topics, runs = run_topics(K), number_of_runs(K, entries)
    vectors, pooled, sample = V * (topics + 2 * _SPARE_VECTORS), runs * topics, min(entries, SAMPLE_ENTRIES)
    run = 64 * V * topics + (32 + topics) * (sample if K <= FEW_TOPICS else min(entries, STEP_ENTRIES))
    searching, running = (48 + 12 * threads) * vectors, 8 * vectors + 4 * pooled * V + min(threads, runs) * run
    return max(searching, running, 8 * pooled * V + 16 * pooled**2)


def device_bytes(shards: Shards, K: int) -> int:
    """The most that any start holds on a device beside the corpus: tables of terms, and a sample with its theta."""
    D, entries, width = shards.documents, int(shards.indptr[-1]), run_topics(K) + 128
    rows = min(D, SAMPLE_ENTRIES * D // (entries + D) + 1)
    pooled = number_of_runs(K, entries) * run_topics(K)
    tables = shards.terms * (32 * width + 4 * pooled) + 8 * pooled**2
    return tables + 16 * min(entries + D, 2 * ROUGH_ENTRIES) + 10 * rows * run_topics(K)


def _varied_anchors(space: Eigenspace, topics: int, rng: np.random.Generator) -> Array | None:
    """`onto_anchors`, without some of the weakest vectors and some of the candidates."""
    width = space.points.shape[1]
    dropped = rng.permutation(min(2 * (width - topics), width))[: width - topics]
    candidates = space.candidates(topics)
    chosen = rng.permutation(candidates)[: max(round(_CANDIDATE_SHARE * len(candidates)), topics)]
    return onto_anchors(space.points, np.delete(np.arange(width), dropped), chosen)


def _shares(rows: Array) -> Array:
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def _overlaps(backend: Backend, roots: DeviceArray) -> Array:
    """Bhattacharyya coefficients."""
    return np.asarray(backend.products.overlaps(roots) / np.float64(ROOT_UNIT**2))


def _clusters(overlap: Array, least: int) -> list[list[int]]:
    """By average linkage: the topics that are one theme, but in at least so many groups.

    SciPy has this, but takes longer to import than ten runs take on a small corpus.
    """
    np.fill_diagonal(overlap, -np.inf)
    groups, nearest, rows = {i: [i] for i in range(len(overlap))}, overlap.argmax(axis=1), np.arange(len(overlap))
    while len(groups) > least:
        i = int(overlap[rows, nearest].argmax())
        if overlap[i, j := int(nearest[i])] < _SAME_THEME:
            break
        a, b = len(groups[i]), len(groups[j])
        overlap[i] = overlap[:, i] = (a * overlap[i] + b * overlap[j]) / (a + b)
        overlap[j] = overlap[:, j] = -np.inf
        groups[i] += groups.pop(j)
        stale = np.flatnonzero((nearest == i) | (nearest == j))  # a mean is never nearer than both its parts
        nearest[stale] = overlap[stale].argmax(axis=1)
    return list(groups.values())


def _ranked(clusters: list[list[int]], words: Array, runs: int) -> list[list[int]]:
    """Those that are both large and often found come first."""
    return sorted(clusters, key=lambda members: -np.sqrt(words[members].sum()) * min(len(members) / runs, 1))


def _counts(members: list[int], words: Array, roots: Array) -> Array:
    own = roots[members]
    return np.asarray(np.einsum("m,mv->v", words[members].astype(np.float32), np.square(own, out=own)), np.float64)


def _without_twins(backend: Backend, clusters: list[list[int]], words: Array, roots: Array, K: int) -> list[list[int]]:
    """Runs with topics to spare halve a large theme, and both halves may push out a small one.

    A ranked cluster joins a better one that is less than half as far as topics' nearest neighbours usually are.
    """
    counts = np.array([_counts(members, words, roots) for members in clusters[: 2 * K]])
    means = np.rint(ROOT_UNIT * np.sqrt(counts / counts.sum(axis=1, keepdims=True))).astype(np.float32)
    distance = 1 - _overlaps(backend, backend.to_device(means)) + np.eye(len(means))
    near, kept = np.median(distance[:K, :K].min(axis=1)) / 2, {0: clusters[0]}
    for i, members in enumerate(clusters[1:], 1):
        twin = min(kept, key=distance[i].__getitem__) if i < len(means) else 0
        if i < len(means) and distance[i, twin] < near and len(kept) + len(clusters) - i > K:
            kept[twin] = kept[twin] + members
        else:
            kept[i] = members
    return list(kept.values())


def agreed_shares(backend: Backend, words: Array, roots: DeviceArray, runs: int, K: int) -> tuple[Array, bool]:
    """Each term's shares [V, K] in the K best clusters, and whether nearly every run found them all.

    For each topic of each run, `words` has its share of the run's words, and `roots` what `write_roots` gave.
    """
    clusters, roots = _ranked(_clusters(_overlaps(backend, roots), K), words, runs), backend.to_host(roots)
    clusters = _ranked(_without_twins(backend, clusters, words, roots, K), words, runs)
    counts = np.zeros((K, roots.shape[1]))
    counts[: len(clusters)] = [_counts(members, words, roots) for members in clusters[:K]]
    counts += sum((_counts(members, words, roots) for members in clusters[K:]), np.full(roots.shape[1], 1e-12)) / K
    return (counts / counts.sum(axis=0)).T, all(len(members) >= _SURE * runs for members in clusters[:K])


def consensus_topics(
    backend: Backend, shards: Shards, K: int, priors: Priors, seed: int, tell: Callable[[str], None]
) -> Consensus:
    topics, runs = run_topics(K), number_of_runs(K, int(shards.indptr[-1]))
    first, *own = np.random.default_rng(seed).spawn(1 + runs)
    tell("finding anchor words")
    if K == 1 or (space := eigenspace(backend, shards, topics + _SPARE_VECTORS, first, K, quick=True)) is None:
        return Consensus()
    uses = shards.uses[:, None]  # summed here, as a run cannot wait for the threads that it is on
    topics = min(topics, space.points.shape[1])
    words, roots = backend.zeros(runs * topics), backend.zeros(runs * topics, shards.terms)

    def run(alone: Backend, plan: tuple[Array, np.random.Generator, slice]) -> None:
        (onto, rng, rows) = plan
        weights = alone.products.times(space.sent, onto)
        if K > FEW_TOPICS:
            guess = _shares(np.maximum(alone.to_host(weights), LEAST_WEIGHT)) + np.float32(1 / topics)
            found = sharpened(alone, shards, uses * _shares(guess), _STEPS, rng) + LEAST_WEIGHT
            alone.write(words[rows], found.sum(axis=0))
            alone.write(roots[rows], np.rint(ROOT_UNIT * np.sqrt(_shares(found.T))))
            return
        terms = factorise(alone, shards.sample(SAMPLE_ENTRIES, rng), weights, priors, _EPOCHS, even=1 / BOLD)[1]
        terms.write_roots(words[rows], roots[rows])

    shares, done, is_sure = None, 0, False
    for batch in (own[: _RUNS[0]], own[_RUNS[0] :]):
        anchored = backend.pool.map(lambda rng: (_varied_anchors(space, topics, rng), rng), batch)
        good = enumerate([(onto, rng) for onto, rng in anchored if onto is not None], done)
        if not (plans := [(*plan, slice(i * topics, (i + 1) * topics)) for i, plan in good]):
            continue
        for _ in backend.apart(run, plans):
            tell(f"run {(done := done + 1)} of {runs}")
        by_run = backend.to_host(words)[: done * topics].reshape(done, topics).astype(np.float64)
        by_run /= by_run.sum(axis=1, keepdims=True)
        shares, is_sure = agreed_shares(backend, by_run.reshape(-1), roots[: done * topics], done, K)
        if is_sure:
            break
    if shares is not None and K > FEW_TOPICS:
        shares = _shares(sharpened(backend.local, shards, uses * shares, _LAST_STEPS, first) + LEAST_WEIGHT)
    return Consensus(shares, is_sure and runs > _RUNS[0] and K <= FEW_TOPICS, space.themes())
