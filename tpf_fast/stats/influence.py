"""An estimate may rest on one speaker or source. This names that cluster, and tests the finding without it."""

from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.stats.estimator import Estimator
from tpf_fast.stats.significance import RATE, adjusted

_SAFE = 1e-5  # a p-value, under the old error, that no new error will undo


class Influence(NamedTuple):
    """Each is [K, n]."""

    estimate: Array
    row: Array  # a document of the cluster whose absence moves the estimate most
    without: Array  # NaN if there is no estimate then
    undoing: Array  # one of a cluster without which a finding has the other sign, no estimate or p > RATE; or -1


def influence(estimator: Estimator, contrasts: Array, by: Array) -> Influence:
    """`by` [D] has the groups that are left out in turn, as the estimator was given them."""
    found = estimator.estimates(contrasts)
    is_finding = adjusted(found.p().T).T <= RATE
    rows, ends = estimator.influence(contrasts, by)
    row, weakest = (np.where(found.estimate > 0, x[0], x[1]) for x in (rows, ends))
    undone = is_finding & ~(weakest * found.estimate > 0)
    has_moved = np.abs(weakest - found.estimate) > found.se
    doubtful = is_finding & ~undone & ((found._replace(estimate=weakest).p() > _SAFE) | has_moved)
    for group in np.unique(by[row[doubtful]]):
        own = doubtful & (by[row] == group)
        try:
            undone |= own & ~(estimator.without(by == group).estimates(contrasts).p() <= RATE)
        except ValueError:  # another column rests on it wholly, so the old error must do
            undone |= own & (found._replace(estimate=weakest).p() > RATE)
    lowers_most = np.greater(*np.abs(ends - found.estimate))
    most, without = (np.where(lowers_most, x[0], x[1]) for x in (rows, ends))
    return Influence(found.estimate, most, without, np.where(undone, row, -1))
