"""The cells of a share prior, from the columns that `share_prior` names."""

import re
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option
from tpf_fast.corpus.groups import crossed, groups_of
from tpf_fast.corpus.names import Names
from tpf_fast.engine.share_prior import NEIGHBOURS, SharePrior

MAX_CELL_VALUES = 10**7  # cells times topics


def as_columns(share_prior: Any) -> tuple[str, ...] | None:
    if share_prior is None:
        return None
    listed = re.split("[,+*:]", share_prior) if isinstance(share_prior, str) else share_prior
    if not (isinstance(listed, list | tuple) and listed and all(isinstance(x, str) and x.strip() for x in listed)):
        raise ValueError(
            f"share_prior must be None, 'period', 'neighbours', or a list of columns such as ['period', 'party'], "
            f"not {share_prior!r}"
        )
    columns = {name.strip().replace("neighbors", "neighbours") for name in listed}
    if columns > set(NEIGHBOURS):
        raise ValueError("share_prior='neighbours' stands alone: its cells are too small to be cut by other columns")
    return tuple(sorted(columns, key=lambda name: (name != "period", name)))


def even_prior(
    by: tuple[str, ...] | None, names: Names, K: int, a_theta: float, found: tuple[Array, Array] | None
) -> SharePrior | None:
    """Make a cell for each combination that occurs, in the order of the first column. A missing value counts as one."""
    if not by:
        return None
    if by == NEIGHBOURS and found:
        centres, cell = found
        return SharePrior(by, cell, np.full((len(centres), K), a_theta, np.float32), centres)
    cell = np.zeros(len(names.period), np.int64)
    for name in by:
        codes = names.period if name == "period" else groups_of(names, name).codes + 1
        cell = crossed(cell, codes)
    if (cells := int(cell.max()) + 1) * K > MAX_CELL_VALUES:
        raise ValueError(
            f"{option('share_prior', list(by))} gives {cells:,} cells, and with {K} topics the limit is "
            f"{MAX_CELL_VALUES // K:,}; name fewer columns, or merge their groups"
        )
    return SharePrior(by, cell.astype(np.int32), np.full((cells, K), a_theta, np.float32))
