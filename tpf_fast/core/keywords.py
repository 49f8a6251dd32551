"""The keywords of a fit, as columns of its vocabulary, and the prior on mu that they give."""

from dataclasses import dataclass

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.core.settings import Priors


@portable
@dataclass(frozen=True)
class Keywords:
    """Topic k is called `names[k]`, and row i of `owns` marks the topics that have `columns[i]` as a keyword."""

    names: tuple[str, ...]
    columns: Array  # [keywords], rising
    owns: Array  # [keywords, K], bool
    mu_mean: Array  # [keywords, K]
    mu_sd: Array  # [keywords, K]

    def terms(self, vocabulary: Array | None) -> dict[str, list[str]]:
        terms = self.columns if vocabulary is None else vocabulary[self.columns]
        return {name: list(map(str, terms[self.owns[:, k]])) for k, name in enumerate(self.names)}


def mu_prior(shape: tuple[int, ...], priors: Priors, keywords: Keywords | None) -> tuple[Array, Array]:
    """The means and standard deviations of mu, each [rows, K]."""
    if keywords is None:
        return np.broadcast_to(priors.mu_mean, shape), np.broadcast_to(priors.mu_sd, shape)
    mean, sd = np.full(shape, priors.mu_mean), np.full(shape, priors.mu_sd)
    mean[keywords.columns], sd[keywords.columns] = keywords.mu_mean, keywords.mu_sd
    return mean, sd
