"""Whether a topic is the same theme in each of its periods, by the roots of its terms' shares."""

import numpy as np
import scipy  # which imports its parts when they are used

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.likeness import RECURS, unit_columns
from tpf_fast.fitted.posterior import Posterior

# Cosines between distinctive terms. Unrelated themes give about 0.2, and two centuries of drift 0.6 or more.
_FOREIGN, _KINDRED, _DOUBTFUL = 0.4, 0.5, 0.6
_BREAK = 0.3  # a fall from one period to its neighbour that drift does not bring about
_FOLDED = 2048  # terms are folded onto this many places, with random signs, which moves a cosine by about 0.02


def _profiles(posterior: Posterior, periods: list[slice]) -> Array:
    """[2, periods, places, K]: the topics' roots, and the same without what they share with the other topics' text."""
    _, V, K, _ = posterior.shape
    signs, places = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (V, 1)), min(V, _FOLDED)
    result = np.zeros((2, len(periods), places, K), np.float32)

    def fill(i: int) -> None:
        words = posterior.mean_beta(periods[i]) * posterior.exposure[periods[i]].sum(axis=0)
        own, rest = (
            unit_columns(np.sqrt(x).astype(np.float32)) for x in (words, words.sum(axis=1, keepdims=True) - words)
        )
        for profile, roots in zip(result[:, i], (own, own - rest * np.einsum("vk,vk->k", own, rest)), strict=True):
            for start in range(0, V, places):
                profile[: V - start] += roots[start : start + places] * signs[start : start + places]
            profile[...] = unit_columns(profile)

    with posterior.pool() as pool:
        pool.run(fill, range(len(periods)))
    return result


def _likeness(profiles: Array, weights: Array) -> Array:
    """[K, periods]: the cosine of each period's profile with their mean under `weights` [K, periods]."""
    return np.asarray(np.einsum("vk,tvk->kt", unit_columns(np.einsum("tvk,kt->vk", profiles, weights)), profiles))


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
    is_there = words > 0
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
