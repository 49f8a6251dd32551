"""What a reader should call a period. One of five years has the label 2000, but is 2000-2004."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.periods.axis import Axis
from tpf_fast.corpus.periods.dates import Dates, parse_freq


def period_names(labels: Array, dates: Dates | None, freq: object = None) -> list[str]:
    """Give the first and the last year of periods that span several, other than decades."""
    freq = freq if isinstance(freq, str) else dates and dates.freq if freq is None else None
    is_one_unit = isinstance(freq, str) and parse_freq(freq)[0] == 1
    axis = dates and labels.dtype.kind == "i" and not is_one_unit and Axis.of(labels, dates._replace(freq=freq or None))
    if not (axis and dates):
        return list(map(str, labels))
    ends = np.minimum(axis.spans().last, np.nanmax(dates.last)).astype("datetime64[Y]").astype(int) + 1970
    return [f"{first}-{last}" if last > first else str(first) for first, last in zip(labels, ends, strict=True)]
