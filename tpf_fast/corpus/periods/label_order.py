"""The order in time of periods that are named by text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tpf_fast.basics.notices import option, tell
from tpf_fast.corpus.periods.calendar_words import meanings, settled, words_in
from tpf_fast.corpus.periods.date_forms import full_year, short_months

_MARKERS = {"q", "h", "s", "t", "w", "m", "quarter", "week", "month"}  # as in 2015Q1, H2 2015 and 1990s
_LONGEST = 80  # characters of a label that may be a date
_SHOWN = 12
_SEVERAL = 10  # labels


class _Parts(NamedTuple):
    year: int | None
    words: tuple[str, ...]
    numbers: list[int]  # other than the year

    @classmethod
    def of(cls, label: str) -> "_Parts":
        text = label if len(label) <= _LONGEST else ""
        numbers = re.findall(r"\d+", text)
        year = next((digits for digits in numbers if re.fullmatch(r"[12]\d{3}", digits)), None)
        if year:
            numbers.remove(year)
        return cls(int(year) if year else None, words_in(text), list(map(int, numbers)))

    def meanings(self, kind: str) -> Mapping[str, int]:
        """Tell which month, day or season the label names. Beside a year it may have other words."""
        if (found := meanings(self.words, kind)) or not self.year:
            return found
        each = [found for word in self.words if (found := meanings((word,), kind))]
        each = [found for found in each if "en" in found] or each
        return each[0] if len(each) == 1 else {}

    def key(self, position: int) -> tuple[int, ...]:
        if self.year is None and len(self.numbers) == 2:  # 1 March 90
            return full_year(str(self.numbers[1])), position, self.numbers[0]
        return self.year or 0, position, *self.numbers

    @property
    def may_be_a_day(self) -> bool:
        return bool(self.year and self.numbers and 1 <= self.numbers[0] <= 31 and (self.words or self.numbers[1:]))


def _is_numbered(labels: Sequence[str]) -> bool:
    """Whether each starts with its own place in the list, as in "1 Sep", "2 Oct", ..., "5 Jan"."""
    places = [int(match[0]) for label in labels if (match := re.match(r"\d{1,4}", label))]
    return sorted(places) == list(range(1, len(labels) + 1))


def _calendar_keys(labels: Sequence[str]) -> tuple[Sequence[Any], bool] | None:
    """What sorts labels that speak of the calendar, and whether it leaves no doubt."""
    if months := short_months(labels):
        return months, False
    parts = [_Parts.of(label) for label in labels]
    dated = all(part.year for part in parts)
    for kind in ("months", "days", "seasons"):
        positions = settled([part.meanings(kind) for part in parts])
        keys = [part.key(at) for part, at in zip(parts, positions, strict=True) if at is not None]
        if len(keys) == len(labels) and (dated or not _is_numbered(labels)):
            return keys, dated and kind == "months"
    if dated and len({re.sub(r"\d+", "0", label) for label in labels}) == 1:
        certain = set(parts[0].words) <= _MARKERS and len(parts[0].numbers) <= 1
        return [(part.year, *part.numbers) for part in parts], certain
    return None


def refuse_unread_dates(labels: list[str], documents: int) -> None:
    """Labels with a year and a day are dates if their order is not their years', if nearly each has one document, or
    if they also seem to have a month.
    """
    parts = list(map(_Parts.of, labels))
    years, days = (
        [x.year for x in parts if x.year],
        [x for x, own in zip(labels, parts, strict=True) if own.may_be_a_day],
    )
    are_distinct = len(labels) >= _SEVERAL and 2 * len(labels) > documents
    have_months = len({x.words for x in parts}) > 1 or all(len(x.numbers) == 2 for x in parts)
    have_months &= not _is_numbered(labels) and any(12 < n <= 31 for x in parts for n in x.numbers)
    if 2 * len(days) > len(labels) and (are_distinct or have_months or years != sorted(years)):
        raise ValueError(
            f"periods such as {days[0][:60]!r} look like dates, in a form that we cannot read; write them as "
            f"YYYY-MM-DD. If they are labels, list them in their order: {option('freq', ['first', 'second'])}"
        )


def in_time_order(labels: list[str], documents: int) -> list[str]:
    """By the calendar if the labels speak of it; else they keep their natural order. A guess is told."""
    if len(labels) == 1 or all(re.fullmatch(r"[-+]?\d+(\.\d+)?", label) for label in labels):
        return labels
    keys, certain = _calendar_keys(labels) or (range(len(labels)), False)
    labels = [labels[i] for i in sorted(range(len(labels)), key=keys.__getitem__)]
    if not certain:
        refuse_unread_dates(labels, documents)
        shown = [repr(label[:40]) for label in labels]
        shown = shown if len(shown) <= _SHOWN else [*shown[: _SHOWN - 3], "...", *shown[-2:]]
        tell(
            f"Taking the periods in the order {', '.join(shown)}. If time runs otherwise, list the labels in "
            f"their order: {option('freq', ['first', 'second'])}."
        )
    return labels
