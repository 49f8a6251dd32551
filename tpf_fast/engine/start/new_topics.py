"""New topics start from the words that a model's topics explain worst."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.fold_in import fold_in
from tpf_fast.engine.paths.tables import Tables
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.start.consensus import consensus_topics
from tpf_fast.engine.static_terms import BOLD, factorise

_SAMPLE_ENTRIES = 300_000  # non-zeros
_SWEEPS, _EPOCHS = 8, 20
_AT_ONCE = 2**20  # values
_WORST = 0.25  # of the words
SPARE_TOPICS = 3  # are found, beside those that were asked for
_SPARE_USES = 0.01
_SURPRISE, _LEAST_DOCUMENTS = 4, 3  # a term is surprising with so many times its expected uses, in so many documents
_FULL_OF_THEM = 0.2  # of a document's words


class WordChances:
    """A sample of documents, and the chance that the topics give each of its words."""

    def __init__(
        self, shards: Shards, table: Callable[[int], tuple[Array, Array]], priors: Priors, seed: int, backend: Backend
    ) -> None:
        """`table` gives a period's E h and E exp(h)."""
        self._rng = np.random.default_rng(seed)
        self._backend = backend
        lengths = np.diff(shards.indptr)
        rows = np.flatnonzero((self._rng.random(len(lengths)) * lengths.sum() < _SAMPLE_ENTRIES) & (lengths > 0))
        rows = rows if len(rows) else np.array([lengths.argmax()])
        self._counts = counts = shards.gather(rows).matrix(shards.terms)
        self._row = np.repeat(np.arange(len(rows)), lengths[rows])
        self._lengths, self._chance, self._expected = counts.sum(axis=1), np.empty(counts.nnz), np.zeros(shards.terms)
        periods, starts = np.unique(shards.period[rows], return_index=True)
        for t, start, stop in zip(periods.tolist(), starts, [*starts[1:], len(rows)], strict=True):
            logs, beta = table(t)
            theta = fold_in(backend, counts[start:stop], Tables.of(logs, beta), priors, _SWEEPS).mean()
            theta /= np.einsum("dk,k->d", theta, beta.sum(axis=0))[:, None]
            self._expected += np.einsum("vk,k->v", beta, np.einsum("d,dk->k", self._lengths[start:stop], theta))
            end, step = counts.indptr[stop], _AT_ONCE // beta.shape[1]
            for own in (slice(j, min(j + step, end)) for j in range(counts.indptr[start], end, step)):
                self._chance[own] = np.einsum("jk,jk->j", theta[self._row[own] - start], beta[counts.indices[own]])

    def _by_document(self, values: Array) -> Array:
        return np.bincount(self._row, self._counts.data * values)

    def unexplained(self) -> tuple[float, Array]:
        """Return the share of the words that lies in documents full of surprising terms, and those terms in order."""
        counts, V = self._counts, self._counts.shape[1]
        is_surprising = counts.sum(axis=0) > _SURPRISE * self._expected
        is_surprising &= np.bincount(counts.indices, minlength=V) >= _LEAST_DOCUMENTS
        words = self._by_document(is_surprising[counts.indices])
        is_full = (words >= _FULL_OF_THEM * self._lengths) & (words >= _LEAST_DOCUMENTS)
        documents = np.bincount(counts.indices, is_full[self._row], V) * is_surprising
        terms = np.argsort(-documents, kind="stable")[: np.count_nonzero(documents)]
        return float(self._lengths[is_full].sum() / self._lengths.sum()), terms

    def _left_over(self) -> csr_array:
        """Take the documents that gain least from the topics, without the words that those account for."""
        counts, total = self._counts, self._lengths.sum()
        gains = self._by_document(np.log(self._chance * total / counts.sum(axis=0)[counts.indices])) / self._lengths
        order = np.argsort(gains, kind="stable")
        worst = np.sort(order[: np.searchsorted(np.cumsum(self._lengths[order]), _WORST * total) + 1])
        own, chance = counts[worst], self._chance[np.isin(self._row, worst)]
        plain = (own.sum(axis=0) / own.sum())[own.indices]
        own.data = np.maximum(self._rng.binomial(own.data, plain / (plain + chance)), plain >= chance).astype(np.int32)
        own.eliminate_zeros()
        return own if own.nnz else counts[worst]

    def topics(self, n: int) -> Array:
        """Find topics in what is left over, and return the shares [V, n] of those that help the documents most."""
        backend, priors = self._backend, Priors()
        left = self._left_over()
        K = n + SPARE_TOPICS
        shards = Shards(left, np.zeros(left.shape[0], np.int32), 1, pool=backend.pool)
        shares = consensus_topics(backend, shards, K, None, int(self._rng.integers(2**31)), lambda _: None).shares
        shares = self._rng.dirichlet(np.ones(K), shards.terms) if shares is None else shares
        weights = backend.to_device((1 + BOLD * shares).astype(np.float32, order="C"))
        terms = factorise(backend, shards, weights, priors, _EPOCHS)[1]
        found = np.maximum(terms.download().shp - np.float64(priors.a_theta), 0) + _SPARE_USES
        found, chance, chosen = found / found.sum(axis=0), self._chance, list[int]()
        for _ in range(n):
            gains = {j: self._gains(found[:, j], chance) for j in range(K) if j not in chosen}
            chosen.append(best := max(gains, key=lambda j: gains[j].sum()))
            chance = np.where(gains[best][self._row] > 0, (chance + found[self._counts.indices, best]) / 2, chance)
        return np.asarray(found[:, chosen])

    def _gains(self, shares: Array, chance: Array) -> Array:
        """Return how much likelier each document gets if half of it may come from this topic."""
        return np.maximum(self._by_document(np.log((shares[self._counts.indices] / chance + 1) / 2)), 0)
