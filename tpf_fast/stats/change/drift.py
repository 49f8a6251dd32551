"""How far each topic's terms move from one period to the next, and where they jump."""

from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.block_uses import BlockUses
from tpf_fast.stats.change.distance import Metric, distances, is_solid, jackknifed
from tpf_fast.stats.significance import Estimates

STEP_TERMS = 20  # that are kept of those that came at a step, and of those that went
OWN_SHARE = 0.1  # of a term's uses, below which other topics' changes leak into a topic's
_TIMES_USUAL, _ERRORS_PAST_USUAL, _ERRORS_PAST_ZERO = 2, 2, 3.5


def _change(before: BlockUses, after: BlockUses, terms: Array) -> Array:
    """Return how the topics' shares of these terms moved, [terms, K], where a topic has enough of the term's uses."""
    one, two = before.uses[terms], after.uses[terms]
    both = one + two
    is_own = both >= (np.float32(OWN_SHARE) * np.einsum("vk->v", both))[:, None]
    first, second = (1 / np.maximum(x.words.sum(axis=0), 1e-30).astype(np.float32) for x in (before, after))
    return np.asarray((two * second - one * first) * is_own)


def _moved_most(weight: Array, before: BlockUses, after: BlockUses) -> tuple[Array, Array]:
    """Return each topic's terms [some, K] that add most to a step, and the change in their shares."""
    used = np.flatnonzero(before.uses[:, 0] + after.uses[:, 0])
    change, most = _change(before, after, used), min(8 * STEP_TERMS, len(used))
    chosen = np.argpartition(np.multiply(change * change, -weight[used]).T.copy(), most - 1)[:, :most].T
    return used[chosen], np.take_along_axis(change, chosen, 0)


def _step_terms(weight: Array, before: BlockUses, after: BlockUses, v: Array, change: Array, pool: ThreadPool) -> Array:
    """Rank these terms by what two errors leave of their part. Return those that came and went, [K, 2, STEP_TERMS]."""
    most, K = v.shape
    k, blocks = np.arange(K), np.union1d(before.blocks, after.blocks)
    totals = [np.maximum(x.words.sum(axis=0), 1e-30) for x in (before, after)]

    def residuals(side: int) -> Array:
        x, n = (before, after)[side], totals[side]
        return np.asarray((x.of_pairs(blocks, v, k) - x.uses[v, k] / n * x.words[blocks, None]) / n)

    one, two = pool.map(residuals, (0, 1))
    counted = (before.uses[v, k] + after.uses[v, k]) / (totals[0] * totals[1])
    variance = np.maximum(np.sum((two - one) ** 2, axis=0), counted)
    parts = np.sqrt(weight[v, k]) * (np.multiply.outer([1, -1], change) - 2 * np.sqrt(variance))
    best, columns = np.argsort(-parts, axis=1)[:, :STEP_TERMS], np.full((2, STEP_TERMS, K), -1)
    columns[:, :most] = np.where(np.take_along_axis(parts, best, 1) > 0, v[best, k], -1)
    return columns.transpose(2, 0, 1)


class _Period(NamedTuple):
    number: int
    uses: BlockUses
    square: Array


class Drift:
    """Of each topic's step into each period after the first, [K, T - 1]. It takes the periods one by one."""

    steps: Estimates
    terms: Array  # [K, T - 1, 2, STEP_TERMS]; -1 pads
    solid: Array  # whether the topic has enough words on both sides

    def __init__(self, metric: Metric, used: Array, moved: dict[int, tuple[Array, Array]] | None) -> None:
        """`used` [T] marks the periods that have words.

        `moved` keeps the terms that moved most in each step, which are the same under all clusters. Without it, no
        terms are named.
        """
        self._metric, self._moved = metric, moved
        shape = metric.weight.shape[1], len(used) - 1
        self.steps, self.solid = Estimates(*np.full((3, *shape), np.nan)), np.zeros(shape, bool)
        self.terms = np.full((*shape, 2, STEP_TERMS), -1, np.int32)
        self._bridges = 2 * np.count_nonzero(used[1:] & used[:-1]) < np.count_nonzero(used) - 1  # as between elections
        self._last: _Period | None = None

    def add(self, number: int, after: BlockUses, pool: ThreadPool) -> None:
        last, self._last = self._last, _Period(number, after, self._metric.product(after, after, pool))
        if last is None or not (self._bridges or last.number == number - 1):
            return
        before, t = last.uses, number - 1
        values = distances(last.square, self._metric.product(before, after, pool), self._last.square)
        words = np.array([before.words, after.words])
        for ours, found in zip(self.steps, jackknifed(values, words), strict=True):
            ours[:, t] = found
        self.solid[:, t] = is_solid(words)
        if self._moved is not None:
            if t not in self._moved:
                self._moved[t] = _moved_most(self._metric.weight, before, after)
            self.terms[:, t] = _step_terms(self._metric.weight, before, after, *self._moved[t], pool)

    def release(self) -> None:
        """Let go of the last period's tables."""
        self._last = None


def change_points(steps: Estimates, solid: Array) -> Array:
    """The steps that are surely more than none, and surely more than twice the median of the topic's others."""
    (estimate, se, _), found = steps, np.zeros(solid.shape, bool)
    for k, t in np.argwhere(solid & (estimate > _ERRORS_PAST_ZERO * se)):
        others = np.delete(np.where(solid[k], estimate[k], np.nan), t)
        if np.count_nonzero(known := np.isfinite(others)) >= 2:
            found[k, t] = estimate[k, t] - _ERRORS_PAST_USUAL * se[k, t] > _TIMES_USUAL * np.median(others[known])
    return found
