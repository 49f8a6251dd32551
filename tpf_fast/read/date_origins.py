"""Dates as numbers. Each program counts from a day of its own."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array


class Origin(NamedTuple):
    day: str
    whose: str
    ticks: int = 0  # of its clock in a second, if it does not count from 1970 as Unix does
    is_given: bool = False  # by the user, so that every number counts from it

    def days(self, numbers: Any, unit: str = "D") -> Array:
        """After so many days, months ("M") or years ("Y"). NaN gives NaT."""
        steps = np.floor(np.asarray(numbers, float))
        steps = np.where(np.abs(steps) < 1e9, steps, np.nan).astype(f"timedelta64[{unit}]")
        return np.asarray((np.datetime64(self.day).astype(f"datetime64[{unit}]") + steps).astype("datetime64[D]"))


SPREADSHEET = Origin("1899-12-30", "a spreadsheet's")
ORIGINS = {
    "excel": SPREADSHEET,
    "excel1904": Origin("1904-01-01", "a spreadsheet's"),
    "r": Origin("1970-01-01", "R's"),
    "unix": Origin("1970-01-01", "Unix's"),
    "stata": Origin("1960-01-01", "Stata's", 1000),
    "sas": Origin("1960-01-01", "SAS's", 1),
}


def given_origin(value: Any) -> Origin:
    try:
        known = ORIGINS.get(str(value).lower())
        origin = known or Origin(str(datetime.date.fromisoformat(str(value)[:10])), "your")
    except ValueError:
        raise ValueError(
            f"date_origin must be one of {', '.join(ORIGINS)}, or a day such as 1970-01-01, not {value!r}"
        ) from None
    return origin._replace(is_given=True)
