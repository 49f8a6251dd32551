"""A model's link to later documents, and the share prior that those get."""

from dataclasses import replace

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import sum_rows
from tpf_fast.corpus.groups import crossed, groups_of
from tpf_fast.engine.assigning import find_link, recent_periods, unlinked
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.link import Link
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.engine.theta import Theta
from tpf_fast.fitted.posterior import Posterior


def link_of(posterior: Posterior) -> Link:
    """A model that has none, such as one from `Model.from_phi`, gets factors of 1 and their large error."""
    if posterior.run.link:
        return posterior.run.link
    since, last = recent_periods(posterior.names.period)
    if posterior.is_assigned:
        last = int(np.flatnonzero(posterior.fitted_exposure.any(axis=1))[-1])
    return unlinked(min(since, last), last, posterior.fitted_exposure.sum(axis=0))


def recent_prior(posterior: Posterior, since: int, last: int, prior: SharePrior) -> tuple[Array, SharePrior]:
    """Return the fit's recent rows, and their prior as if they were later documents: the mean of their group's."""
    period = posterior.names.period[: posterior.fitted_shape[0]]
    rows = np.flatnonzero((period >= since) & (period <= last))
    rows = rows if len(rows) else np.arange(len(period))
    if prior.centres is not None:
        return rows, replace(prior, cell=prior.cell[rows])
    group = np.zeros(len(rows), np.int64)
    for name in prior.groups:
        group = crossed(group, groups_of(posterior.names, name).codes[rows] + 1)
    sizes = np.bincount(group)
    shapes = sum_rows(group, len(sizes), prior.shapes[prior.cell[rows]]) / sizes[:, None]
    return rows, replace(prior, cell=group.astype(np.int32), shapes=shapes.astype(np.float32))


def link_for(posterior: Posterior, shards: Shards, backend: Backend) -> Link | None:
    """Find the link of a fit that has just ended. DPF assigns no words, and so has none."""
    if not isinstance(posterior.documents, Theta):
        return None
    later_prior = None
    if posterior.share_prior:
        rows, recent = recent_prior(posterior, *recent_periods(shards.period), posterior.share_prior)
        cell = np.zeros(shards.documents, np.int32)
        cell[rows] = recent.cell
        later_prior = replace(recent, cell=cell)
    return find_link(backend, shards, posterior.documents, posterior.terms, posterior.setting.priors, later_prior)
