"""An estimate may rest on one speaker or source. This names that cluster, and tests the finding without it."""

from typing import NamedTuple

import numpy as np

from tpf_fast.analysis.regression import Linear, Words
from tpf_fast.analysis.significance import RATE, Estimates
from tpf_fast.basics.arrays import Array

_SAFE = 1e-5  # a p-value, under the old error, that no new error will undo


class Influence(NamedTuple):
    """Each is [K, n]."""

    estimate: Array
    row: Array  # a document of the cluster whose absence moves the estimate most
    without: Array  # NaN if there is no estimate then
    undone: Array  # it was a finding, and then has the other sign, no estimate, or p > RATE


def influence(
    linear: Linear, words: Words, contrasts: Array, found: Estimates, is_finding: Array, cluster: Array, by: Array
) -> Influence:
    """`found` are the estimates with errors by `cluster`, and `by` [D] has the groups that are left out in turn."""
    row, without = linear.on(words, by).influence(contrasts)
    undone = is_finding & ~(without * found.estimate > 0)
    has_moved = np.abs(without - found.estimate) > found.se
    doubtful = is_finding & ~undone & ((found._replace(estimate=without).p() > _SAFE) | has_moved)
    for group in np.unique(by[row[doubtful]]):
        own = doubtful & (by[row] == group)
        try:
            undone |= own & ~(linear.without(by == group).on(words, cluster).estimates(contrasts).p() <= RATE)
        except ValueError:  # another column rests on it wholly, so the old error must do
            undone |= own & (found._replace(estimate=without).p() > RATE)
    return Influence(found.estimate, row, without, undone)
