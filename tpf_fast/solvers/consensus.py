"""A guess at the topics on which several short static fits agree.

One spectral start spends topics on salutations and the like, and starves real themes. Here each run has topics to
spare, its own anchors and its own sample of documents. Themes come back from run to run; accidents do not.
"""

from collections.abc import Callable

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from tpf_fast.backends.protocol import Backend
from tpf_fast.basics.arrays import Array
from tpf_fast.counts.shards import Shards
from tpf_fast.parameters.settings import MAX_TOPICS, Priors
from tpf_fast.solvers import static
from tpf_fast.solvers.spectral import Eigenspace, anchored_shares, eigenspace

SAMPLE_ENTRIES = 300_000  # non-zeros in a run's documents
_RUNS = 10, 24  # between these, enough to see every document about once: a larger corpus has more themes in close race
_MOST_POOLED = 3 * MAX_TOPICS  # topics of all runs together, as clustering them takes their square
_SPARE_VECTORS = 8  # each run drops this many, from among twice as many of the weakest
_CANDIDATE_SHARE = 0.7
_EPOCHS = 10  # after six or fewer, a run's topics have not parted
_SAME_THEME = 0.7  # Bhattacharyya coefficient
_UNIT = 2048  # of a root of a share. Products of whole numbers sum exactly in float32, in whatever order BLAS takes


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


def _varied_shares(space: Eigenspace, topics: int, rng: np.random.Generator) -> Array | None:
    """The spectral guess, without some of the weakest vectors and some of the candidates for anchors."""
    width = space.points.shape[1]
    dropped = rng.permutation(min(2 * (width - topics), width))[: width - topics]
    candidates = space.candidates(topics)
    chosen = rng.permutation(candidates)[: max(round(_CANDIDATE_SHARE * len(candidates)), topics)]
    return anchored_shares(np.delete(space.points, dropped, axis=1), chosen)


def _run(
    backend: Backend, shards: Shards, shares: Array, priors: Priors, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each topic's share of the sample's words [topics], and the roots of its terms' shares, [topics, V] in units."""
    sample = shards.sample(SAMPLE_ENTRIES, rng)
    beta = static.factorise(backend, sample, 1 + static.BOLD * shares, priors, _EPOCHS)[1]
    counts = np.maximum(beta.shp.T - np.float32(priors.a_theta), 1e-12, order="C")
    words = counts.sum(axis=1, dtype=np.float64)
    return words / words.sum(), np.rint(_UNIT * np.sqrt(counts / words[:, None].astype(np.float32)))


def _clusters(roots: Array, least: int) -> list[list[int]]:
    """By average linkage: the topics that are one theme, but in at least so many groups."""
    distance = np.maximum(1 - (roots @ roots.T) / np.float32(_UNIT**2), 0)
    groups = {i: [i] for i in range(len(roots))}
    for step, (first, second, apart, _) in enumerate(linkage(squareform(distance, checks=False), "average")):
        if apart > 1 - _SAME_THEME or len(groups) <= least:
            break
        groups[len(roots) + step] = groups.pop(int(first)) + groups.pop(int(second))
    return list(groups.values())


def agreed_shares(words: Array, roots: Array, runs: int, K: int) -> Array:
    """Each term's shares [V, K] in the K clusters that are both large and often found, largest first."""
    clusters = _clusters(roots, K)
    size = np.array([words[members].sum() for members in clusters])
    merit = np.sqrt(size) * np.minimum([len(members) / runs for members in clusters], 1)
    best = np.argsort(-merit, kind="stable")[:K]
    counts, left_out = np.zeros((K, roots.shape[1])), np.full(roots.shape[1], 1e-12)
    place = {cluster: k for k, cluster in enumerate(best.tolist())}
    for cluster, members in enumerate(clusters):
        own = np.einsum("m,mv->v", words[members], roots[members] ** 2)
        if cluster in place:
            counts[place[cluster]] = own
        else:
            left_out += own
    counts += left_out / K
    return np.asarray((counts / counts.sum(axis=0)).T)


def consensus_topics(
    backend: Backend, shards: Shards, K: int, priors: Priors, seed: int, tell: Callable[[str], None]
) -> Array | None:
    """Each term's shares in the topics, [V, K], or None where the data do not span enough directions."""
    topics, runs = run_topics(K), number_of_runs(K, int(shards.indptr[-1]))
    first, *own = np.random.default_rng(seed).spawn(1 + runs)
    tell("finding anchor words")
    if K == 1 or (space := eigenspace(backend, shards, topics + _SPARE_VECTORS, first, least=K)) is None:
        return None
    topics = min(topics, space.points.shape[1])

    def task(alone: Backend, rng: np.random.Generator) -> tuple[Array, Array] | None:
        shares = _varied_shares(space, topics, rng)
        return None if shares is None else _run(alone, shards, shares, priors, rng)

    results = []
    for done, result in enumerate(backend.apart(task, own), 1):
        tell(f"run {done} of {runs}")
        results += [result] if result else []
    if not results:
        return None
    runs, (words, roots) = len(results), map(np.concatenate, zip(*results, strict=True))
    del results
    return agreed_shares(words, roots, runs, K)
