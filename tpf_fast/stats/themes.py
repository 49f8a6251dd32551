"""Whether a topic is the same theme in each of its periods, and in another fit.

Both compare the roots of terms' shares, whose scalar product is the Bhattacharyya coefficient.
"""

import numpy as np
import scipy  # which imports its parts when they are used

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.posterior import Posterior

RECURS = 0.85  # the coefficient above which two topics are the same
# Cosines between distinctive terms. Unrelated themes give about 0.2, and two centuries of drift 0.6 or more.
_FOREIGN, _KINDRED, _DOUBTFUL = 0.4, 0.5, 0.6
_BREAK = 0.3  # a fall from one period to its neighbour that drift does not bring about
_ABSENT = 1e-9  # expected words; a topic has fewer before the update that adds it
_FOLDED = 2048  # terms are folded onto this many places, with random signs, which moves a cosine by about 0.02


def _unit(columns: Array) -> Array:
    return np.asarray(columns / np.maximum(np.sqrt(np.einsum("vk,vk->k", columns, columns)), 1e-30))


def likeness(beta: Array, other: Array) -> Array:
    """Return the coefficients [K, K'] between the topics of two tables [V, K] and [V, K']."""
    return np.asarray(_unit(np.sqrt(beta)).T @ _unit(np.sqrt(other)))


def matched(beta: Array, other: Array) -> tuple[Array, Array]:
    """Match the topics of `beta` [V, K] one to one with those of `other`. Return those, and the coefficients.

    If the others are fewer, a topic that is left over gets the nearest.
    """
    overlap = likeness(beta, other)
    order, (ours, theirs) = overlap.argmax(axis=1), scipy.optimize.linear_sum_assignment(-overlap)
    order[ours] = theirs
    return order, np.minimum(overlap[np.arange(len(order)), order], 1)


def recurring(beta: Array, other: Array) -> Array:
    """Mark the topics [K] that are in `other` too."""
    return np.asarray(matched(beta, other)[1] > RECURS)


def matched_parts(beta: Array, words: Array) -> tuple[list[list[int]], Array]:
    """Do so with the `words` [V, K'] of other topics, where each that is left over joins the match it helps most."""
    (order, likeness), roots = matched(beta, words), _unit(np.sqrt(beta))
    groups, sums = [[j] for j in order.tolist()], words[:, order]
    for j in sorted(set(range(words.shape[1])) - set(order.tolist()), key=lambda j: -words[:, j].sum()):
        joined = np.einsum("vk,vk->k", roots, _unit(np.sqrt(sums + words[:, j, None])))
        if joined[k := int((joined - likeness).argmax())] > likeness[k]:
            groups[k].append(j)
            sums[:, k], likeness[k] = sums[:, k] + words[:, j], min(joined[k], 1)
    return groups, likeness


def _profiles(posterior: Posterior, periods: list[slice]) -> Array:
    """[2, periods, places, K]: the topics' roots, and the same without what they share with the other topics' text."""
    _, V, K, _ = posterior.shape
    signs, places = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (V, 1)), min(V, _FOLDED)
    result = np.zeros((2, len(periods), places, K), np.float32)

    def fill(i: int) -> None:
        words = posterior.mean_beta(periods[i]) * posterior.exposure[periods[i]].sum(axis=0)
        own, rest = (_unit(np.sqrt(x).astype(np.float32)) for x in (words, words.sum(axis=1, keepdims=True) - words))
        for profile, roots in zip(result[:, i], (own, own - rest * np.einsum("vk,vk->k", own, rest)), strict=True):
            for start in range(0, V, places):
                profile[: V - start] += roots[start : start + places] * signs[start : start + places]
            profile[...] = _unit(profile)

    with posterior.pool() as pool:
        pool.run(fill, range(len(periods)))
    return result


def _likeness(profiles: Array, weights: Array) -> Array:
    """[K, periods]: the cosine of each period's profile with their mean under `weights` [K, periods]."""
    return np.asarray(np.einsum("vk,tvk->kt", _unit(np.einsum("tvk,kt->vk", profiles, weights)), profiles))


def _has_left(likeness: Array) -> Array:
    """The runs of doubtful periods that hold a foreign one, or that begin or end with a break."""
    beside = np.pad(likeness, ((0, 0), (1, 1)), "edge")
    breaks = np.maximum(beside[:, :-2], beside[:, 2:]) - likeness > _BREAK
    doubtful = likeness < _DOUBTFUL
    return np.asarray(
        scipy.ndimage.binary_propagation(doubtful & (breaks | (likeness < _FOREIGN)), np.ones((1, 3)), doubtful)
    )


def off_theme(posterior: Posterior, words: Array) -> Array:
    """[K, T]: where a topic's distinctive terms have little to do with those of its theme.

    The theme is the mean of the periods akin to the topic's most typical one, so that it is never a blend of two.
    Taking out the other topics' text keeps the language of an era from counting as a change of theme.
    Where a large model's periods hold few words of each topic, runs of them are judged together.
    """
    is_there = words > _ABSENT
    spans = [slice(t, t + 1) for t in range(words.shape[1])] if posterior.terms.are_all else posterior.spans()
    words = np.add.reduceat(words, [span.start for span in spans], axis=1)
    (K, T), used = words.shape, np.flatnonzero(words.sum(axis=0) > 0).tolist()
    off = np.zeros((K, T), bool)
    if K > 1 and len(used) > 1:
        (overall, distinctive), words = _profiles(posterior, [spans[i] for i in used]), words[:, used]
        typical = np.arange(len(used)) == _likeness(distinctive, words).argmax(axis=1)[:, None]
        theme = words * (typical | (_likeness(distinctive, typical) >= _KINDRED))
        off[:, used] = _has_left(_likeness(distinctive, theme)) & (_likeness(overall, theme) < RECURS)
    return np.repeat(off, [span.stop - span.start for span in spans], axis=1) & is_there
