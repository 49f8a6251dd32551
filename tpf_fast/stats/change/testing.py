"""All the tests of change, in two passes over the counts for each way to cluster."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.stderr import note_progress
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.engine.counts import Counts, whole
from tpf_fast.engine.shards import Shards, inverse
from tpf_fast.fitted.posterior import Findings, Posterior
from tpf_fast.runtime.disk import Reordered
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.stats.change.distance import Metric, crossed, jackknife_blocks, periods_of
from tpf_fast.stats.change.drift import Drift, change_points
from tpf_fast.stats.change.term_scores import TermTrends, term_tests
from tpf_fast.stats.change.undated import Weights
from tpf_fast.stats.clusters import Clustering
from tpf_fast.stats.estimator import slopes
from tpf_fast.stats.overview import Overview
from tpf_fast.stats.regression import Words
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.stats.seams import Seams
from tpf_fast.stats.significance import adjusted

_LATER_STARTS = 4  # the most further passes for terms that joined later


class _Tests(NamedTuple):
    z: Array  # [K, V]
    steps: list[Array]  # the fields of `Findings` from `drift` to `step_terms`
    undated: Callable[[Array], Array]  # some rows' words by topic


def _confirmed_slopes(
    posterior: Posterior, undated: Callable[[Array], Array], clustering: Clustering
) -> tuple[Array, Array]:
    """The slopes of the topics' shares, and q-values that hold for the fit's words and for the `undated` ones too."""
    words, period, seams = Words.of(posterior), posterior.names.period, Seams.of(posterior)
    ours, theirs = slopes([words, words._replace(of_rows=undated)], period, clustering, seams)
    disagree = (ours.estimate * theirs.estimate <= 0) & np.isfinite(ours.se)
    return ours.estimate, adjusted(np.where(disagree, 1, np.maximum(ours.p(), theirs.p())))


def _tests(overview: Overview, shards: Shards, clustering: Clustering) -> _Tests:
    posterior, (_, V, K, T), beta = overview.posterior, overview.posterior.shape, overview.pooled_beta
    size, filled = 8 * int(shards.indptr[-1]), np.diff(shards.indptr) > 0
    parts, signs = clustering.of_rows(shards.order).parts()
    has_words, trends, drifts = np.bincount(shards.period[filled], minlength=T) > 0, TermTrends(V, K, T), []
    with posterior.pool(for_documents=True) as pool:
        trim_heap(size)
        weights = Weights.of(shards, beta, posterior.setting.priors, pool)
        trim_heap(size)
        metric, moved = Metric(beta), dict[int, tuple[Array, Array]]()
        for number, cluster in enumerate(parts):
            note_progress(f"pass {number + 1} of {2 * len(parts)}")
            block = np.full(len(cluster), -1, np.int8)
            block[filled] = jackknife_blocks(cluster[filled])
            drift = Drift(metric, has_words, moved if number < len(clustering.ways) else None)
            drifts.append(drift)
            for t, period in periods_of(shards, weights, block, pool):
                drift.add(t, period, pool)
                if number == 0:
                    trends.add(t, period.uses)
            drift.release()
            del period
        z = term_tests(trends.scores(shards.period), shards, weights, parts, signs, pool).z
    needed = parts[: clustering.needed]
    if min(np.count_nonzero(np.bincount(cluster[filled])) for cluster in needed) < FEWEST_CLUSTERS:
        z[:] = np.nan
    steps = crossed([drift.steps for drift in drifts], signs, len(clustering.ways), clustering.is_default)
    ways = drifts[: len(clustering.ways)]
    widest = np.argmax([np.nan_to_num(drift.steps.se) for drift in ways], axis=0)
    terms = np.choose(widest[..., None, None], [drift.terms for drift in ways])
    undated = Reordered(weights.documents, inverse(shards.order))
    return _Tests(z, [*steps, change_points(steps, drifts[0].solid), terms], undated.__getitem__)


def _starts(births: Array, counted_from: Array) -> Array:
    """Choose the rows from which the tests are run. Terms that joined at nearby times share the latest."""
    later = counted_from[counted_from > 0]
    rows = np.quantile(later, np.arange(1, _LATER_STARTS + 1) / _LATER_STARTS, method="higher") if len(later) else later
    return np.unique(np.concatenate([[0], births, rows]))


def find_changes(
    overview: Overview, counts: Counts, counted_from: Array, clustering: Clustering, rate: float
) -> Findings:
    """A topic is tested from the update that added it, and a term from the row [V] that it is `counted_from`."""
    posterior = overview.posterior
    births, starts = posterior.births, _starts(posterior.births, counted_from)
    first_pass = starts[np.searchsorted(starts, np.maximum.outer(births, counted_from))]
    for start in starts.tolist():
        own = counts if len(starts) == 1 else as_counts(whole(counts)[start:] * (counted_from <= start))
        shards = Shards(own, posterior.names.period[start:], overview.T, posterior.on_disk, may_be_empty=start > 0)
        if start == 0:
            z, steps, undated = _tests(overview, shards, clustering)
            z[first_pass > 0] = np.nan
        elif shards.indptr[-1]:
            later = _tests(overview, shards, clustering.of_rows(slice(start, None)))
            np.copyto(z, later.z, where=first_pass == start)
            for ours, theirs in zip(steps, later.steps, strict=True):
                ours[births == start] = theirs[births == start]
    del shards
    codes = np.array([] if clustering.is_default else [way.codes for way in clustering.ways], np.int32)
    arrays = [codes, z, *steps, *_confirmed_slopes(posterior, undated, clustering)]
    return Findings(clustering.name, rate, *arrays)
