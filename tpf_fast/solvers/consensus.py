"""A guess at the topics on which several short static fits agree.

One spectral start spends topics on salutations and the like, and starves real themes. Here each run has topics to
spare, its own anchors and its own sample of documents. Themes come back from run to run; accidents do not.
"""

from collections.abc import Callable

import numpy as np

from tpf_fast.backends.protocol import Backend
from tpf_fast.basics.arrays import Array
from tpf_fast.compiled.pool import Pool
from tpf_fast.compiled.products import overlaps
from tpf_fast.counts.shards import Shards
from tpf_fast.parameters.settings import MAX_TOPICS, Priors
from tpf_fast.solvers import static
from tpf_fast.solvers.spectral import ROUGH_ENTRIES, Eigenspace, anchored_shares, eigenspace

SAMPLE_ENTRIES = 300_000  # non-zeros in a run's documents
_RUNS = 10, 32  # between these, enough to see every document about once: a larger corpus has more themes in close race
_SURE = 0.8  # if so many of the first runs found every chosen theme, there are no more runs
_MOST_POOLED = 3 * MAX_TOPICS  # topics of all runs together, as clustering them takes their square
_SPARE_VECTORS = 8  # each run drops this many, from among twice as many of the weakest
_CANDIDATE_SHARE = 0.7
_EPOCHS = 10  # after six or fewer, a run's topics have not parted
_SAME_THEME = 0.7  # Bhattacharyya coefficient
_UNIT = 2048  # of a root of a share. Products of whole numbers sum exactly in float32, in any order


def run_topics(K: int) -> int:
    return min(-(-3 * K // 2), MAX_TOPICS)


def number_of_runs(K: int, entries: int) -> int:
    return min(int(np.clip(entries // SAMPLE_ENTRIES, *_RUNS)), _MOST_POOLED // run_topics(K))


def start_bytes(V: int, K: int, entries: int, threads: int) -> int:
    """About the most that the start holds at once: for the eigenvectors, in the runs, or while it clusters."""
    topics, runs = run_topics(K), number_of_runs(K, entries)
    vectors, pooled, sample = V * (topics + 2 * _SPARE_VECTORS), runs * topics, min(entries, SAMPLE_ENTRIES)
    run = 64 * V * topics + (32 + topics) * sample
    searching, running = (48 + 12 * threads) * vectors, 8 * vectors + 4 * pooled * V + min(threads, runs) * run
    return max(searching, running, 8 * pooled * V + 16 * pooled**2)


def device_bytes(shards: Shards, K: int) -> int:
    """The most that any start holds on a device beside the corpus: tables of terms, and a sample with its theta."""
    D, entries, width = shards.documents, int(shards.indptr[-1]), run_topics(K) + 128
    rows = min(D, SAMPLE_ENTRIES * D // (entries + D) + 1)
    return 32 * shards.terms * width + 16 * min(entries + D, 2 * ROUGH_ENTRIES) + 10 * rows * run_topics(K)


def _varied_shares(space: Eigenspace, topics: int, rng: np.random.Generator, pool: Pool) -> Array | None:
    """The spectral guess, without some of the weakest vectors and some of the candidates for anchors."""
    width = space.points.shape[1]
    dropped = rng.permutation(min(2 * (width - topics), width))[: width - topics]
    candidates = space.candidates(topics)
    chosen = rng.permutation(candidates)[: max(round(_CANDIDATE_SHARE * len(candidates)), topics)]
    return anchored_shares(space.points, np.delete(np.arange(width), dropped), chosen, pool)


def _run(
    backend: Backend, shards: Shards, shares: Array, priors: Priors, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each topic's share of the sample's words [topics], and the roots of its terms' shares, [topics, V] in units."""
    sample = shards.sample(SAMPLE_ENTRIES, rng)
    beta = static.factorise(backend, sample, 1 + static.BOLD * shares, priors, _EPOCHS)[1]
    counts = np.maximum(beta.shp.T - np.float32(priors.a_theta), 1e-12, order="C")
    words = counts.sum(axis=1, dtype=np.float64)
    return words / words.sum(), np.rint(_UNIT * np.sqrt(counts / words[:, None].astype(np.float32)))


def _clusters(roots: Array, least: int, pool: Pool) -> list[list[int]]:
    """By average linkage: the topics that are one theme, but in at least so many groups.

    SciPy has this, but takes longer to import than ten runs take on a small corpus.
    """
    overlap = overlaps(roots, pool) / np.float64(_UNIT**2)
    np.fill_diagonal(overlap, -np.inf)
    groups, nearest, rows = {i: [i] for i in range(len(roots))}, overlap.argmax(axis=1), np.arange(len(roots))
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


def _without_twins(clusters: list[list[int]], words: Array, roots: Array, K: int, pool: Pool) -> list[list[int]]:
    """Runs with topics to spare halve a large theme, and both halves may push out a small one.

    A ranked cluster joins a better one that is less than half as far as topics' nearest neighbours usually are.
    """
    counts = np.array([_counts(members, words, roots) for members in clusters[: 2 * K]])
    means = np.rint(_UNIT * np.sqrt(counts / counts.sum(axis=1, keepdims=True))).astype(np.float32)
    distance = 1 - overlaps(means, pool) / np.float32(_UNIT**2) + np.eye(len(means))
    near, kept = np.median(distance[:K, :K].min(axis=1)) / 2, {0: clusters[0]}
    for i, members in enumerate(clusters[1:], 1):
        twin = min(kept, key=distance[i].__getitem__) if i < len(means) else 0
        if i < len(means) and distance[i, twin] < near and len(kept) + len(clusters) - i > K:
            kept[twin] = kept[twin] + members
        else:
            kept[i] = members
    return list(kept.values())


def agreed_shares(words: Array, roots: Array, runs: int, K: int, pool: Pool) -> tuple[Array, bool]:
    """Each term's shares [V, K] in the K best clusters, and whether nearly every run found them all."""
    clusters = _ranked(_clusters(roots, K, pool), words, runs)
    clusters = _ranked(_without_twins(clusters, words, roots, K, pool), words, runs)
    counts = np.zeros((K, roots.shape[1]))
    counts[: len(clusters)] = [_counts(members, words, roots) for members in clusters[:K]]
    counts += sum((_counts(members, words, roots) for members in clusters[K:]), np.full(roots.shape[1], 1e-12)) / K
    return (counts / counts.sum(axis=0)).T, all(len(members) >= _SURE * runs for members in clusters[:K])


def consensus_topics(
    backend: Backend, shards: Shards, K: int, priors: Priors, seed: int, tell: Callable[[str], None]
) -> Array | None:
    """Each term's shares in the topics, [V, K], or None where the data do not span enough directions."""
    topics, runs = run_topics(K), number_of_runs(K, int(shards.indptr[-1]))
    first, *own = np.random.default_rng(seed).spawn(1 + runs)
    tell("finding anchor words")
    if K == 1 or (space := eigenspace(backend, shards, topics + _SPARE_VECTORS, first, K, quick=True)) is None:
        return None
    topics, space = min(topics, space.points.shape[1]), space._replace(points=space.points.astype(np.float32))

    def task(alone: Backend, rng: np.random.Generator) -> tuple[Array, Array] | None:
        shares = _varied_shares(space, topics, rng, alone.pool)
        return None if shares is None else _run(alone, shards, shares, priors, rng)

    found: list[list[Array]] = [[], []]  # the runs' words and roots
    shares, done, good = None, 0, 0
    for batch in filter(None, (own[: _RUNS[0]], own[_RUNS[0] :])):
        for result in backend.apart(task, batch):
            tell(f"run {(done := done + 1)} of {runs}")
            if result:
                found, good = [[*parts, new] for parts, new in zip(found, result, strict=True)], good + 1
        if good:
            found = [[np.concatenate(parts)] for parts in found]
            shares, is_sure = agreed_shares(found[0][0], found[1][0], good, K, backend.pool)
            if is_sure:
                break
    return shares
