"""The order in time of periods that are named by text."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from tpf_fast.basics.notices import option, tell
from tpf_fast.data.periods.calendar_words import MONTHS, SEASONS, WEEKDAYS, full_year, plain, position, short_months

_FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "the", "feira"}
_MARKERS = {"q", "h", "s", "t", "w", "m", "quarter", "week", "month"}  # as in 2015Q1, H2 2015 and 1990s
_LONGEST = 80  # characters of a label that may be a date
_SHOWN = 12


def _is_name(word: str, names: Sequence[str]) -> bool:
    return position(word, names) is not None or position(word, WEEKDAYS) is not None


class _Parts(NamedTuple):
    year: int | None
    words: list[str]
    numbers: list[int]  # other than the year

    @classmethod
    def of(cls, label: str) -> "_Parts":
        text = plain(label).casefold() if len(label) <= _LONGEST else ""
        numbers = re.findall(r"\d+", text)
        year = next((digits for digits in numbers if re.fullmatch(r"[12]\d{3}", digits)), None)
        if year:
            numbers.remove(year)
        return cls(int(year) if year else None, re.findall(r"[^\W\d_]+", text), list(map(int, numbers)))

    def named_time(self, names: Sequence[str]) -> tuple[int, ...] | None:
        """The year, the position of the label's one word among `names`, and the day."""
        found = [at for word in self.words if (at := position(word, names)) is not None]
        others = [word for word in self.words if word not in _FILLERS and not _is_name(word, names)]
        if len(found) != 1 or (self.year is None and others):
            return None
        if self.year is None and len(self.numbers) == 2:  # 1 March 90
            return full_year(str(self.numbers[1])), found[0], self.numbers[0]
        return self.year or 0, found[0], *self.numbers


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
    for names in (MONTHS, WEEKDAYS, SEASONS):
        keys = [part.named_time(names) for part in parts]
        if None not in keys and (dated or not _is_numbered(labels)):
            return keys, dated and names is MONTHS
    if dated and len({re.sub(r"\d+", "0", label) for label in labels}) == 1:
        certain = set(parts[0].words) <= _MARKERS and len(parts[0].numbers) <= 1
        return [(part.year, *part.numbers) for part in parts], certain
    return None


def in_time_order(labels: list[str]) -> list[str]:
    """By the calendar if the labels speak of it; else they keep their natural order. A guess is told."""
    if len(labels) == 1 or all(re.fullmatch(r"[-+]?\d+(\.\d+)?", label) for label in labels):
        return labels
    keys, certain = _calendar_keys(labels) or (range(len(labels)), False)
    labels = [labels[i] for i in sorted(range(len(labels)), key=keys.__getitem__)]
    if not certain:
        shown = [repr(label[:40]) for label in labels]
        shown = shown if len(shown) <= _SHOWN else [*shown[: _SHOWN - 3], "...", *shown[-2:]]
        tell(
            f"Taking the periods in the order {', '.join(shown)}. If time runs otherwise, list the labels in "
            f"their order: {option('freq', ['first', 'second'])}."
        )
    return labels
