"""What bands and tests take as independent. Documents may cluster in several ways at once, as by speaker and by day."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import coded, from_arrow, is_missing, level_text, missing, plain_name
from tpf_fast.basics.pickles import portable
from tpf_fast.corpus.groups import crossed, named_column, present_codes
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.dates import calendar_bins

GIVEN = "the given clusters"
TIMES = "day", "week", "month", "quarter", "year", "decade"
_MOST_WAYS = 3
_FEWEST_OCCASIONS, _A_PERIOD = 10, 1.5  # in all, and for each period; with fewer they are the periods themselves
_MOSTLY = 0.9


@portable
class Clusters(NamedTuple):
    """One way to cluster."""

    codes: Array  # [D], from 0
    name: str  # what they are
    values: Array | None = None  # [D], if they were given as such

    def label_of(self, names: Names, row: int) -> str:
        """Name the cluster of this document."""
        value: Any = None if self.values is None else self.values[row]
        if self.values is None and self.name == "period" and self.name not in (names.metadata or {}):
            value = names.period_labels[names.period[row]]
        elif self.values is None and _is_time(names, self.name) and (dates := names.times()):
            value = f"{'' if self.name == 'day' else f'the {self.name} of '}{dates.first[row]}"
        elif self.values is None and self.name != GIVEN:
            with suppress(ValueError):
                value = named_column(names, "id" if self.name == "document" else self.name, slice(row, row + 1))[0]
        return f"row {row}" if is_missing(value) or value == "" else level_text(value)


def _count(codes: Array) -> int:
    return int(np.count_nonzero(np.bincount(codes)))


def _is_within(inner: Array, outer: Array) -> bool:
    """Tell whether each inner cluster lies in one outer cluster."""
    outer_of = np.zeros(inner.max() + 1, outer.dtype)
    outer_of[inner] = outer
    return bool(np.array_equal(outer_of[inner], outer))


@portable
class Clustering(NamedTuple):
    ways: tuple[Clusters, ...]
    is_default: bool = False  # then the later ways count only where they have enough clusters

    @property
    def name(self) -> str:
        return " and ".join(way.name for way in self.ways)

    @property
    def first(self) -> Clusters:
        return self.ways[0]

    @property
    def needed(self) -> int:
        """Count the ways, from the first on, that must each have enough clusters for a test."""
        return 1 if self.is_default else len(self.ways)

    def is_like(self, other: "Clustering") -> bool:
        is_named_alike = (self.name, self.is_default) == (other.name, other.is_default)
        return is_named_alike and all(
            np.array_equal(x.codes, y.codes) for x, y in zip(self.ways, other.ways, strict=False)
        )

    def parts(self) -> tuple[list[Array], list[int]]:
        """Return the codes of the ways and of their combinations, and the signs under which their variances add up.

        What two ways both count is counted in their combination, and so is taken off once.
        """
        codes, signs = [way.codes for way in self.ways], [1] * len(self.ways)
        for size in range(2, len(self.ways) + 1):
            for chosen in combinations(codes[: len(self.ways)], size):
                finest = next((x for x in chosen if all(_is_within(x, other) for other in chosen)), None)
                if finest is None:
                    codes.append(crossed(*chosen))
                    signs.append(0)
                signs[-1 if finest is None else [x is finest for x in codes].index(True)] -= (-1) ** size
        return codes, signs

    def of_rows(self, rows: slice | Array) -> "Clustering":
        return self._replace(ways=tuple(Clusters(way.codes[rows], way.name) for way in self.ways))


def _has_column(names: Names, name: str) -> bool:
    return plain_name(name) in map(plain_name, names.metadata or {})


def _is_time(names: Names, name: str) -> bool:
    return name in TIMES and not _has_column(names, name)


def _by_time(names: Names, length: str) -> Array:
    """A rough date counts as its first day."""
    if (dates := names.times()) is None or np.isnat(dates.first).any():
        raise ValueError(
            f"clusters by {length} need the documents' dates, and the model has only periods; take 'period' instead, "
            "or read the documents with their dates"
        )
    return calendar_bins(dates.first, length)[0]


def one_way(names: Names, given: Any) -> Clusters:
    if hasattr(given, "period_labels") or hasattr(given, "likeness"):
        fix = "give them by name, as refits=" if hasattr(given, "likeness") else "this needs no corpus, so leave it out"
        raise TypeError(
            f"a {type(given).__name__} was given as `cluster`, which takes a column's name or values; {fix}"
        )
    own = np.arange(len(names.period))
    if isinstance(given, str) and given not in (names.metadata or {}):
        if given in ("document", "period"):
            return Clusters(own if given == "document" else names.period.astype(np.int64), given)
        if _is_time(names, given):
            return Clusters(_by_time(names, given), given)
    codes = present_codes(names, "cluster", given)[0]
    if codes.min() < 0:  # these documents fall back on their source
        codes = np.where(codes < 0, codes.max() + 1 + (own if names.source is None else coded(names.source)[0]), codes)
    if isinstance(given, str):
        return Clusters(codes, given)
    values = None if hasattr(given, "iloc") else np.asarray(from_arrow(given)).reshape(-1)[: len(codes)]
    return Clusters(codes, GIVEN, values)


def factor_of(names: Names, given: Any) -> Clusters:
    """Take what `one_way` does, as a factor to absorb. A document without a value gets the code -1."""
    if isinstance(given, str) and not _has_column(names, given) and given in ("period", *TIMES):
        return one_way(names, given)
    return Clusters(present_codes(names, "absorb", given)[0], given if isinstance(given, str) else "the given levels")


def _text_name(names: Names) -> str:
    """Rows that share an id are copies or parts of one document."""
    texts = len(names.period) if names.source is None else len(coded(names.source)[1])
    if names.document_ids is not None and len(set(np.asarray(names.document_ids).tolist()) - {""}) in range(1, texts):
        return "id"
    return "document" if names.source is None else "source"


def _is_occasion(period: Array, codes: Array) -> bool:
    """Tell whether these clusters are like hearings or debates: many, and nearly each within one period."""
    count = _count(codes)
    if count < max(_FEWEST_OCCASIONS, _A_PERIOD * _count(period)) or count == len(codes):
        return False
    return _is_within(codes, period) or _MOSTLY * _count(crossed(codes, period)) <= count


def _kept_occasions(names: Names) -> Iterator[Clusters]:
    """Columns of fractions, of years or of other lengths of time name no occasions."""
    for name, values in (names.metadata or {}).items():
        is_year = values.dtype.kind == "i" and values.min() >= 1000 and values.max() <= 2200
        if values.dtype.kind in "Oi" and not is_year and plain_name(name) not in TIMES[1:]:
            codes, distinct = coded(values)
            has_value = ~missing(distinct)[codes]  # the others would pass for many small occasions
            if has_value.any() and _is_occasion(names.period[has_value], codes[has_value]):
                yield one_way(names, name)


def _occasion(names: Names, first: Clusters) -> Clusters | None:
    """Return the days, if the dates name them. Else take the largest of the texts and of what the columns name."""
    dates = names.dates
    if dates and (dates.days == 1).all() and not np.isnat(dates.first).any():
        days = Clusters(_by_time(names, "day"), "day")
        if _is_occasion(names.period, days.codes) or (dates.freq == "day" and _count(days.codes) >= _FEWEST_OCCASIONS):
            return None if _is_within(days.codes, first.codes) else days
    found = list(_kept_occasions(names))
    found += [one_way(names, _text_name(names))] if first.name == "author" else []
    return min(
        (way for way in found if not _is_within(way.codes, first.codes)), key=lambda x: _count(x.codes), default=None
    )


def _listed(names: Names, given: Any) -> list[Any]:
    """Tell several ways from one way's values."""
    if isinstance(given, str):
        return [given] if _has_column(names, given) else [name.strip() for name in given.split(",")]
    if not isinstance(given, list | tuple) or len(given) == len(names.period):
        return [given]
    if not (0 < len(given) <= _MOST_WAYS and all(isinstance(x, str) or np.ndim(x) == 1 for x in given)):
        raise ValueError(
            f"cluster has {len(given):,} entries, but there are {len(names.period):,} documents; give a value for "
            f"each, or up to {_MOST_WAYS} columns such as ['case', 'author']"
        )
    return list(given)


def clusters_of(names: Names, given: Any) -> Clustering:
    """By default, cluster by the authors or else the texts, and also by the occasions on which they spoke."""
    if isinstance(given, Clustering):
        return given
    if given is not None:
        return Clustering(tuple(one_way(names, way) for way in _listed(names, given)))
    first = one_way(names, _text_name(names) if names.author is None else "author")
    occasion = _occasion(names, first)
    return Clustering((first, occasion) if occasion else (first,), is_default=True)


def finer_column(names: Names, clusters: Array, fewest: int) -> str | None:
    """Name the coarsest column whose values each lie within one cluster, and are so many in most periods."""
    found = dict[str, int]()
    for name, values in (names.metadata or {}).items():
        codes, distinct = coded(values)
        if values.dtype.kind in "Oi" and len(np.unique(codes * (clusters.max() + 1) + clusters)) == len(distinct):
            sizes = np.bincount(np.unique(names.period.astype(np.int64) * len(distinct) + codes) // len(distinct))
            found |= {name: len(distinct)} if np.median(sizes[sizes > 0]) >= fewest else {}
    return min(found, key=found.__getitem__, default=None)
