"""A period length for dates that came without one."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option, tell
from tpf_fast.data.periods import dates

UNITS = ("day", "week", "month", "quarter", "year", "decade")
MOST_YEARS = 100
_ENOUGH_PERIODS = 6
_FILLED = 0.75  # of the periods


def choose_freq(days: Array, finest: str = "day") -> str:
    """Years; decades for over a century; and shorter periods while there are few, and the shorter ones would be filled.

    `finest` is the precision of the dates.
    """
    days = np.unique(days)

    def sizes(unit: str) -> Array:
        return np.bincount(dates.calendar_bins(days, unit)[0])

    years = len(sizes("year"))
    chosen = "year" if years <= MOST_YEARS else "decade" if years <= 10 * MOST_YEARS else "10decades"
    for unit in reversed(UNITS[UNITS.index(finest) : UNITS.index("year")]):
        if len(own := sizes(chosen)) < _ENOUGH_PERIODS:
            finer = sizes(unit)
            chosen = unit if len(finer) > len(own) and (len(own) == 1 or np.mean(finer > 0) >= _FILLED) else chosen
    ends = days[[0, -1]].astype({"year": "datetime64[Y]", "day": "datetime64[D]"}.get(finest, "datetime64[M]"))
    length = "century" if chosen == "10decades" else chosen
    tell(f"The dates run from {ends[0]} to {ends[1]}, so a period is a {length}; {option('freq')} sets another length.")
    return chosen
