"""Documents that the fit did not see, in its own periods or in later ones."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.analysis.heldout import completion_perplexity
from tpf_fast.analysis.new_cells import nearby_prior, new_prior
from tpf_fast.analysis.new_counts import new_counts
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_vector, from_arrow
from tpf_fast.core.alignment import period_positions
from tpf_fast.core.documents.fold_in import fold_in
from tpf_fast.core.documents.share_prior import SharePrior
from tpf_fast.core.paths.tables import Tables
from tpf_fast.core.posterior import Posterior
from tpf_fast.data.counts.canonical import check_length
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.periods.axis import Axis
from tpf_fast.data.periods.dates import is_date
from tpf_fast.data.periods.rules import Periods, as_periods
from tpf_fast.ingest.readers.request import Request
from tpf_fast.ingest.splitting import halve

_SWEEPS = 100  # a fixed number, so that a document's result does not depend on the others


def _positions(posterior: Posterior, period: Any, shape: tuple[int, int]) -> Array:
    """Each document's place on the model's time axis."""
    known = posterior.names.period_labels
    if posterior.static or (period is None and len(known) == 1):
        return np.zeros(shape[0], int)
    if period is None:
        raise ValueError(
            f"period is needed: one label for all documents, such as {known.tolist()[-1]!r}, or one for each"
        )
    period = [period] * shape[0] if np.isscalar(period) or is_date(period) else from_arrow(period)
    if not hasattr(period, "codes") and set(map(str, period := as_vector("period", period))) <= set(map(str, known)):
        labels, codes = np.unique(period.astype(str), return_inverse=True)  # the model's own labels may be dates
    else:
        codes, labels = as_periods(period, None if isinstance(period, Periods) else Axis.of(known))
    check_length("period", len(codes), shape, 0)
    positions = period_positions(known, labels)[codes]
    if positions.min() < 0:
        raise ValueError(f"row {positions.argmin()} lies before the model's first period, {known[0]}; leave it out")
    return positions


def _settled(
    posterior: Posterior, terms: Iterable[tuple[Array, Array]], shards: Shards, prior: SharePrior | None = None
) -> Array:
    """E theta [D, K], in the caller's order."""
    tables = Tables.of(terms, *posterior.shape[1:3], shards.periods)
    theta = np.empty((shards.documents, posterior.shape[2]))
    with posterior.pool() as pool:
        theta[shards.order] = fold_in(tables, shards, posterior.setting.priors, _SWEEPS, pool, prior).mean()
    return theta


def undated_words(posterior: Posterior, beta: Array, counts: csr_array) -> Array:
    """The expected words [D, K] of documents without a period, under pooled terms [V, K] and the paper's prior."""
    shards = Shards(counts, np.zeros(counts.shape[0], np.int32), 1, may_be_empty=True)
    return np.asarray(_settled(posterior, [(np.log(np.maximum(beta, 1e-300)), beta)], shards) * beta.sum(axis=0))


class NewDocuments:
    def __init__(
        self, posterior: Posterior, data: Any, period: Any, vocabulary: Any, tokenizer: Any, vectors: Any
    ) -> None:
        prior, dated = posterior.share_prior, period is None and posterior.shape[3] > 1
        request = Request(
            vocabulary=vocabulary, needs_period=False, takes_period=dated, carry=prior.groups if prior else ()
        )
        request.freq = Axis.of(posterior.names.period_labels)
        self._posterior, (self.counts, own) = posterior, new_counts(posterior, data, tokenizer, request)
        if self.counts.shape[0] == 0:
            raise ValueError("there are no documents: the matrix has 0 rows")
        positions = _positions(posterior, own["period"] if period is None else period, self.counts.shape)
        self._used, self._period = np.unique(positions, return_inverse=True)
        columns = {"author": own.get("author"), **(own.get("metadata") or {})}
        if prior and prior.centres is not None:
            self._prior: SharePrior | None = nearby_prior(
                posterior, prior, own.get("embeddings") if vectors is None else vectors, len(positions)
            )
        else:
            self._prior = prior and new_prior(posterior, prior, positions, columns)

    def _terms(self, t: int) -> tuple[Array, Array]:
        """E h and E exp(h), [V, K], in one of the periods that the documents use."""
        posterior, last = self._posterior, self._posterior.shape[3] - 1
        if self._used[t] <= last:
            return posterior.terms.log_beta(self._used[t]), posterior.beta(self._used[t])
        return posterior.paths.later_tables(int(self._used[t] - last))

    def theta(self, counts: csr_array) -> Array:
        """E theta [D, K] given these counts of the documents."""
        T = len(self._used)
        shards = Shards(counts, self._period, T, may_be_empty=True)
        return _settled(self._posterior, map(self._terms, range(T)), shards, self._prior)

    def expected_words(self) -> Array:
        """[D, K]."""
        totals = np.array([self._terms(t)[1].sum(axis=0) for t in range(len(self._used))])
        return np.asarray(self.theta(self.counts) * totals[self._period])

    def perplexity(self, seed: int) -> float:
        seen, hidden = halve(self.counts, 0.5, np.random.default_rng(seed))
        shards = Shards(hidden, self._period, len(self._used))
        return completion_perplexity(shards, self.theta(seen).__getitem__, lambda t: self._terms(t)[1])
