"""Documents that the fit did not see, in its own periods or in later ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.analysis.log_rates import completion_perplexity
from tpf_fast.analysis.new_counts import new_counts
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_vector, from_arrow, is_missing, level_text, plain_name
from tpf_fast.basics.notices import tell
from tpf_fast.core.alignment import period_positions
from tpf_fast.core.documents.fold_in import fold_in
from tpf_fast.core.documents.share_prior import SharePrior
from tpf_fast.core.paths.tables import Tables
from tpf_fast.core.posterior import Posterior
from tpf_fast.core.start.embeddings import nearest
from tpf_fast.data.counts.canonical import check_length
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.counts.vectors import as_vectors
from tpf_fast.data.groups import named_column
from tpf_fast.data.periods.axis import Axis
from tpf_fast.data.periods.dates import is_date
from tpf_fast.data.periods.rules import Periods, as_periods
from tpf_fast.ingest.readers.request import Request
from tpf_fast.ingest.splitting import halve
from tpf_fast.runtime.threads import ThreadPool

_SWEEPS = 100  # a fixed number, so that a document's result does not depend on the others


def _texts(values: Array) -> list[str]:
    """The same for 1 and 1.0, and for every kind of gap."""
    return ["" if is_missing(x) else level_text(x) for x in values.tolist()]


def _of_cells(prior: SharePrior, cell: Array) -> SharePrior:
    """Return the prior of documents in these cells, without the other cells."""
    kept, cell = np.unique(cell, return_inverse=True)
    return SharePrior(prior.by, cell.astype(np.int32), prior.shapes[kept].astype(np.float32))


def new_prior(posterior: Posterior, prior: SharePrior, position: Array, columns: Mapping[str, Any]) -> SharePrior:
    """Each document's own cell if its `columns` name one that the fit had, and else the mean of its period's.

    A period without documents, such as a later one, stands for the last one before it that had some.
    """
    names, T, C = posterior.names, posterior.shape[3], len(prior.shapes)
    sizes = np.bincount(names.period, minlength=T)
    used = np.flatnonzero(sizes)
    period = used[np.maximum(np.searchsorted(used, position, "right") - 1, 0)]
    means = posterior.sum_by_period(lambda rows: prior.shapes[prior.cell[rows]]) / np.maximum(sizes, 1)[:, None]
    cell, groups = C + period, prior.groups
    given = {plain_name(name): values for name, values in columns.items() if values is not None}
    if lacking := [name for name in groups if plain_name(name) not in given]:
        tell(f"These documents have no {lacking[0]!r}, so each gets the share prior of its period as a whole.")
    elif groups:
        first = np.unique(prior.cell, return_index=True)[1]
        ours = [names.period[first] if x == "period" else named_column(names, x)[first] for x in prior.by]
        theirs = [period if x == "period" else np.asarray(given[plain_name(x)]) for x in prior.by]
        cell_of = {key: c for c, key in enumerate(zip(*map(_texts, ours), strict=True))}
        cell = np.array(list(map(cell_of.get, zip(*map(_texts, theirs), strict=True), cell)))
    return _of_cells(replace(prior, shapes=np.vstack([prior.shapes, means])), cell)


def nearby_prior(posterior: Posterior, prior: SharePrior, vectors: Any, D: int) -> SharePrior:
    """Each document gets the prior of the neighbourhood that its embedding lies in."""
    centres = np.asarray(prior.centres)
    if vectors is None:
        raise ValueError(
            f"this model's prior goes by neighbourhoods, so new documents need embeddings of {centres.shape[1]:,} "
            "numbers, made as its corpus's were; pass them as embeddings=, or a corpus that was read with embed="
        )
    if (vectors := as_vectors(vectors, D)).shape[1] != centres.shape[1]:
        raise ValueError(
            f"these embeddings have {vectors.shape[1]:,} numbers, and the model's had {centres.shape[1]:,}; "
            "make them with the same model"
        )
    with posterior.pool() as pool:
        return _of_cells(prior, nearest(vectors, centres, pool))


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
    posterior: Posterior,
    terms: tuple[Array, Array],
    counts: csr_array,
    pool: ThreadPool,
    prior: SharePrior | None = None,
) -> Array:
    """Return E theta [D, K] of documents of one period, given its E h and E exp(h)."""
    shards = Shards(counts, np.zeros(counts.shape[0], np.int32), 1, may_be_empty=True)
    return fold_in(Tables.of(*terms), shards, posterior.setting.priors, _SWEEPS, pool, prior).mean()


def undated_words(posterior: Posterior, beta: Array, counts: csr_array) -> Array:
    """The expected words [D, K] of documents without a period, under pooled terms [V, K] and the paper's prior."""
    with posterior.pool() as pool:
        theta = _settled(posterior, (np.log(np.maximum(beta, 1e-300)), beta), counts, pool)
    return np.asarray(theta * beta.sum(axis=0))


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
        theta, prior, T = np.empty((counts.shape[0], self._posterior.shape[2])), self._prior, len(self._used)

        def fill(t: int, pool: ThreadPool) -> None:
            rows = np.flatnonzero(self._period == t)
            own = prior and _of_cells(prior, prior.cell[rows])
            theta[rows] = _settled(self._posterior, self._terms(t), counts[rows], pool, own)

        with self._posterior.pool() as pool:  # a period at a time, so that only its table exists
            if T == 1:
                fill(0, pool)
            else:
                pool.run(lambda t: fill(t, ThreadPool(1)), range(T))
        return theta

    def expected_words(self) -> Array:
        """[D, K]."""
        totals = np.array([self._terms(t)[1].sum(axis=0) for t in range(len(self._used))])
        return np.asarray(self.theta(self.counts) * totals[self._period])

    def perplexity(self, seed: int) -> float:
        seen, hidden = halve(self.counts, 0.5, np.random.default_rng(seed))
        shards = Shards(hidden, self._period, len(self._used))
        return completion_perplexity(shards, self.theta(seen).__getitem__, lambda t: self._terms(t)[1])
