"""A model's topics in another order, or added up, as the start of a further fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.documents.share_prior import matching_shapes
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.paths.store import Paths, State
from tpf_fast.core.posterior import Posterior, Run
from tpf_fast.data.storage.disk import DiskArray

Groups = list[list[int]]  # the old topics that make each new one


def _summed(values: Array, groups: Groups) -> Array:
    return np.stack([values[..., group].sum(axis=-1) for group in groups], axis=-1)


def _picked(paths: Paths, topics: list[int]) -> Paths:
    diagonal = vars(replace(paths, lag=None, chol=None))
    return Paths(**{name: np.take(values, topics, axis=-1) for name, values in diagonal.items() if values is not None})


def _mixed(paths: Paths, groups: Groups, leads: list[int], weights: Array) -> Paths:
    """A new topic's E exp is the sum of its parts' under these `weights` [T, K]. The rest is that of its lead."""
    mixed = _picked(paths, leads)
    for j, group in enumerate(groups):
        if len(group) > 1:
            logs = np.log(np.einsum("tvk,tk->tv", _picked(paths, group).mean_exp(), weights[:, group]) + 1e-30)
            mixed.var[..., j] = paths.var[..., group].min(axis=-1)
            mixed.loc[..., j] = logs - mixed.var[..., j] / 2
            mixed.mu_loc[:, j] = mixed.loc[..., j].mean(axis=0)
    return mixed


def _within(values: Array, groups: Groups) -> Array:
    """Each topic's share of its group's `values` [T, K]."""
    shares = np.empty(values.shape)
    for group in groups:
        shares[:, group] = values[:, group] / values[:, group].sum(axis=1, keepdims=True)
    return shares


def regrouped(posterior: Posterior, groups: Groups) -> Posterior:
    """Without labels and keywords. Each document's words in a new topic are those in its parts."""
    (D, _, _, _), prior, a_theta = posterior.shape, posterior.state.share_prior, posterior.setting.priors.a_theta
    words, sizes = posterior.sum_by_period(posterior.words) + 1, _within(posterior.term_totals, groups)
    leads = [max(group, key=words.sum(axis=0).__getitem__) for group in groups]
    if prior:
        by_cell = _summed(posterior.sum_by(prior.cell, len(prior.shapes), posterior.words), groups)
        prior = replace(prior, shapes=matching_shapes(by_cell, a_theta, prior.spare_words))
    documents = old = posterior.state.documents
    if isinstance(old, Paths):
        documents = _mixed(old, groups, leads, sizes)
    else:
        allocate: Any = DiskArray if posterior.on_disk else np.empty
        documents, totals = Gammas.allocate(allocate, D, len(groups)), _summed(posterior.term_totals, groups)
        for rows in posterior.row_blocks():
            part, shp = old[rows], _summed(posterior.words(rows), groups)
            shp += prior.shapes[prior.cell[rows]] if prior else a_theta
            rte = (part.rate_shp / part.rate_rte)[:, None] + totals[posterior.names.period[rows]]
            documents[rows] = replace(part, shp=shp, rte=rte)
    if isinstance(terms := posterior.state.terms, Paths):  # each period's terms in proportion to the parts' words
        terms = _mixed(terms, groups, leads, _within(words, groups) / sizes)
    else:
        shp = _summed(terms.shp, groups)
        terms = replace(terms, shp=shp, rte=(shp / _summed(terms.mean(), groups)).astype(shp.dtype))
    state = State(documents, terms, prior)
    return Posterior(state, posterior.setting, posterior.names, Run(embedded=posterior.run.embedded))
