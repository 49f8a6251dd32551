"""All the tests of change, in two passes over the counts."""

from collections.abc import Callable

import numpy as np

from tpf_fast.analysis.change.drift import Drift, jackknife_blocks, periods_of
from tpf_fast.analysis.change.term_trends import TermTrends
from tpf_fast.analysis.change.undated import Weights
from tpf_fast.analysis.overview import Overview
from tpf_fast.analysis.regression import Words, slopes
from tpf_fast.analysis.sandwich import FEWEST_CLUSTERS
from tpf_fast.analysis.significance import adjusted
from tpf_fast.basics.arrays import Array
from tpf_fast.core.posterior import Findings, Posterior
from tpf_fast.data.counts.shards import inverse
from tpf_fast.data.counts.stored import Counts
from tpf_fast.data.groups import Clusters
from tpf_fast.data.storage.disk import Reordered
from tpf_fast.runtime.free_memory import trim_heap


def _confirmed_slopes(posterior: Posterior, undated: Callable[[Array], Array], cluster: Array) -> tuple[Array, Array]:
    """The slopes of the topics' shares, and q-values that hold for the fit's words and for the `undated` ones too."""
    words = Words.of(posterior)
    ours, theirs = (slopes(own, posterior.names.period, cluster) for own in (words, words._replace(of_rows=undated)))
    disagree = (ours.estimate * theirs.estimate <= 0) & np.isfinite(ours.se)
    return ours.estimate, adjusted(np.where(disagree, 1, np.maximum(ours.p(), theirs.p())))


def find_changes(overview: Overview, counts: Counts, clusters: Clusters, rate: float) -> Findings:
    posterior, (_, V, K, T) = overview.posterior, overview.posterior.shape
    shards, beta = posterior.shards(counts), overview.pooled_beta
    size = 8 * int(shards.indptr[-1])
    cluster, filled = clusters.codes.astype(np.int32)[shards.order], np.diff(shards.indptr) > 0
    (block := np.full(len(cluster), -1, np.int8))[filled] = jackknife_blocks(cluster[filled])
    drift, trends = Drift(beta, np.bincount(shards.period[filled], minlength=T) > 0), TermTrends(V, K, T)
    with posterior.pool(for_documents=True) as pool:
        trim_heap(size)
        weights = Weights.of(shards, beta, posterior.setting.priors, pool)
        trim_heap(size)
        for period in periods_of(shards, weights, block, pool):
            drift.add(period, pool)
            trends.add(period)
        steps = *drift.steps, drift.points(), drift.terms
        del drift, period  # and their tables
        z = trends.z(shards, weights, cluster, pool).astype(np.float32)
    if np.count_nonzero(np.bincount(cluster[filled])) < FEWEST_CLUSTERS:
        z[:] = np.nan
    undated = Reordered(weights.documents, inverse(shards.order))
    del shards
    shares = _confirmed_slopes(posterior, undated.__getitem__, clusters.codes)
    return Findings(clusters.name, rate, clusters.codes.astype(np.int32), z, *steps, *shares)
