"""Which topics of two fits are the same, by the Bhattacharyya coefficient: the product of their shares' roots."""

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.alignment import term_columns
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.runtime.threads import one_blas_thread

RECURS = 0.85  # the coefficient above which two topics are the same


def unit_columns(columns: Array) -> Array:
    return np.asarray(columns / np.maximum(np.sqrt(np.einsum("vk,vk->k", columns, columns)), 1e-30))


def likeness(beta: Array, other: Array) -> Array:
    """Return the coefficients [K, K'] between the topics of two tables [V, K] and [V, K']."""
    return np.asarray(unit_columns(np.sqrt(beta)).T @ unit_columns(np.sqrt(other)))


def matched(beta: Array, other: Array) -> tuple[Array, Array]:
    """Match the topics of `beta` [V, K] one to one with those of `other`. Return those, and the coefficients.

    If the others are fewer, a topic that is left over gets the nearest.
    """
    overlap = likeness(beta, other)
    order, (ours, theirs) = overlap.argmax(axis=1), scipy.optimize.linear_sum_assignment(-overlap)
    order[ours] = theirs
    return order, np.minimum(overlap[np.arange(len(order)), order], 1)


def matched_parts(beta: Array, words: Array) -> tuple[list[list[int]], Array]:
    """Do so with the `words` [V, K'] of other topics, where each that is left over joins the match it helps most."""
    (order, likeness), roots = matched(beta, words), unit_columns(np.sqrt(beta))
    groups, sums = [[j] for j in order.tolist()], words[:, order]
    for j in sorted(set(range(words.shape[1])) - set(order.tolist()), key=lambda j: -words[:, j].sum()):
        joined = np.einsum("vk,vk->k", roots, unit_columns(np.sqrt(sums + words[:, j, None])))
        if joined[k := int((joined - likeness).argmax())] > likeness[k]:
            groups[k].append(j)
            sums[:, k], likeness[k] = sums[:, k] + words[:, j], min(joined[k], 1)
    return groups, likeness


def match_models(posterior: Posterior, other: Posterior) -> tuple[Array, Array]:
    """Do as `matched` for two models, whose terms go by name."""
    ours, theirs = posterior.pooled_beta(), other.pooled_beta()
    columns = term_columns(posterior.names.vocabulary, len(ours), other.names.vocabulary, len(theirs))
    aligned = np.zeros((len(ours) + 1, theirs.shape[1]))
    aligned[columns] = theirs
    aligned[-1] = theirs[columns < 0].sum(axis=0)  # the terms that we lack
    with one_blas_thread:
        return matched(np.pad(ours, ((0, 1), (0, 0))), aligned)
