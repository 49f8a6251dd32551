"""What the readers of news downloads share: the article, its date, and the marks that news carries."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from tpf_fast.corpus.periods.calendar_words import in_english, words_in
from tpf_fast.corpus.periods.date_forms import looks_dated
from tpf_fast.read.finding.name_dates import dates_within

RIGHTS = re.compile(r"(?i)(?:copyright|\u00a9|\(c\))\W*(?:c\) )?(\d{4})|all rights reserved|alle rechte vorbehalten")
CUT_SHORT = "an article has no end, and may be cut short"
FUSED = "two articles seem to be fused, as a line that parts them is missing"
_LONGEST = 45  # characters up to the end of a date in its line
_UNREAD = re.compile(r"\D{0,15}\d\d?\D{1,20}((?:1[5-9]|20)\d\d)\b")  # a day, some word and a year


@dataclass
class Article:
    start: int  # in the download's text
    fields: dict[str, str]  # `date` and `loaded` are lines as they stand there
    body: list[str]
    flaws: list[str] = field(default_factory=list)
    left_out: int = 0  # words that stand below the body under headings such as Notes
    number: str = ""  # the database's own, if it gives one
    unread: str = ""  # the line of its date, if that gave only a year


def paragraphs(text: str) -> list[str]:
    return [found for part in re.split(r"\n\s*\n", text) if (found := " ".join(part.split()))]


def lines(text: str) -> list[str]:
    return [found for line in text.splitlines() if (found := " ".join(line.split()))]


def dates_of(date_lines: list[str]) -> list[str]:
    """Return the day, month or season's year that each line gives, or "". They settle each other's language."""
    starts = [line[:_LONGEST] if len(line) < 120 else "" for line in date_lines]
    return [
        found[0].text
        if found and (len(found[0].text) > 4 or all(in_english(x, "seasons") is not None for x in words_in(line)))
        else ""
        for line, found in zip(starts, dates_within(starts), strict=True)
    ]


@lru_cache(2**12)
def is_dated(line: str) -> bool:
    return bool(re.search(r"\d{4}", line[:_LONGEST]) and dates_of([line])[0])


def is_only_a_date(line: str) -> bool:
    """Tell a line of date from a headline that has one."""
    return is_dated(line) and looks_dated(line) and ":" not in re.sub(r"\d:\d", "", line) and len(words_in(line)) <= 4


def year_of_unread(line: str) -> str:
    """Return the year of a line that has the shape of a date, whether or not its month is known."""
    return match[1] if len(line) < _LONGEST and (match := _UNREAD.match(line)) and not RIGHTS.match(line) else ""
