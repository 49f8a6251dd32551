"""What keeps documents that come after a fit on the scale of the fitted ones. docs/model.md has the reasoning."""

from dataclasses import dataclass

import numpy as np

from tpf_fast.basics.arrays import Array

_ROUNDS = 20
_WIDEST = 4.0  # no factor lies further from 1, so that a topic which the sample hardly has is not ruled out


@dataclass(frozen=True)
class Link:
    """Each array but the table has a value for each topic."""

    last: int  # the fit's last period with documents
    since: int  # the first of the recent periods, whose documents gave the factors for later ones
    floor: Array  # is added to every term's intensity
    within: Array  # the factors for documents from before the last period
    later: Array  # and for all others
    error: Array  # the standard error of a linked share, as a part of that share
    surprise: float | None = None  # the recent documents' negative log-likelihood per word
    table: Array | None = None  # [V, K]: the last period's log intensities, once an update may have moved its paths
    totals: Array | None = None  # the sums of that period's intensities


def linked(words: Array, factors: Array) -> Array:
    """Weigh each document's `words` [documents, K] by the factors, and keep its length."""
    weighed = words * factors
    return np.asarray(weighed * (words.sum(axis=1) / np.maximum(weighed.sum(axis=1), 1e-300))[:, None])


def with_lengths(words: Array, lengths: Array) -> Array:
    """Add the uses of terms that the fixed topics lack. They follow the rest of their document, or else all words."""
    words = np.where(words.any(axis=1, keepdims=True), words, words.sum(axis=0) + 1e-9)
    return np.asarray(words * (lengths / words.sum(axis=1))[:, None])


def factors_for(assigned: Array, fitted: Array) -> Array:
    """Find the factors under which documents' `assigned` words add up to their `fitted` ones."""
    factors, lengths, wanted = np.ones(assigned.shape[1]), assigned.sum(axis=1), fitted.sum(axis=0)
    for _ in range(_ROUNDS):
        found = factors * ((lengths / np.maximum(assigned @ factors, 1e-300)) @ assigned)
        factors = np.clip(factors * (wanted + 1) / (found + 1), 1 / _WIDEST, _WIDEST)
    return factors
