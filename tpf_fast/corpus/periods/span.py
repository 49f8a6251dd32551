"""This chooses a length of period for dates that came without one."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.periods import dates

UNITS = ("day", "week", "month", "quarter", "year", "decade")
MOST_YEARS = 100
_ENOUGH_PERIODS, _MOST_PERIODS = 6, 1000
_FILLED = 0.75  # of the periods
_TAIL = 0.1  # of the documents, at either end
_FAR = 3  # times the span of the documents between the tails


def _is_outlying(days: Array, documents: Array) -> Array:
    """Mark the sorted days that lie far from the bulk of the documents."""
    low, high = days[np.searchsorted(np.cumsum(documents), np.array([_TAIL, 1 - _TAIL]) * documents.sum())]
    return np.asarray((high > low) & ((days < low - _FAR * (high - low)) | (days > high + _FAR * (high - low))))


def _sizes(days: Array, unit: str) -> Array:
    return np.bincount(dates.calendar_bins(days, unit)[0])


def choose_freq(days: Array, finest: str = "day", documents: Array | None = None) -> str:
    """Choose years; decades for over a century; and shorter periods while there are few, if they would be filled.

    `finest` is the precision of the dates, and each date stands for so many `documents`, or for one.
    """
    days, codes = np.unique(days, return_inverse=True)
    outlying = _is_outlying(days, documents := np.bincount(codes, documents))
    years = len(_sizes(bulk := days[~outlying], "year"))
    chosen = "year" if years <= MOST_YEARS else "decade" if years <= 10 * MOST_YEARS else "10decades"
    for unit in reversed(UNITS[UNITS.index(finest) : UNITS.index("year")]):
        if len(own := _sizes(bulk, chosen)) < _ENOUGH_PERIODS and len(_sizes(days, unit)) <= _MOST_PERIODS:
            finer = _sizes(bulk, unit)
            chosen = unit if len(finer) > len(own) and (len(own) == 1 or np.mean(finer > 0) >= _FILLED) else chosen
    shown = days.astype({"year": "datetime64[Y]", "day": "datetime64[D]"}.get(finest, "datetime64[M]"))
    first, last = shown[~outlying][[0, -1]]
    span = f"{'Most' if outlying.any() else 'The'} dates run from {first} to {last}"
    length = "century" if chosen == "10decades" else chosen
    tell(f"{span}, so a period is a {length}; {option('freq')} sets another length.")
    if outlying.any() and np.mean((sizes := _sizes(days, chosen)) == 0) > 0.5:
        far = shown[0] if first - shown[0] > shown[-1] - last else shown[-1]
        warn_user(
            f"{documents[outlying].sum():,.0f} of {documents.sum():,.0f} dates, such as {far}, lie far from the rest, "
            f"which leaves {np.count_nonzero(sizes == 0):,} of {len(sizes):,} periods empty; check those dates"
        )
    return chosen
