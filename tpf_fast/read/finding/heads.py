"""What a text states at its top: front matter, a block of headers, a web page's tags, or a line with its date."""

import re
from collections import Counter
from collections.abc import Iterable

from tpf_fast.basics.labels import plain_name
from tpf_fast.corpus.periods.date_forms import looks_dated, readings, year_last
from tpf_fast.read.finding.name_dates import dates_within
from tpf_fast.read.tables.columns import NAMES
from tpf_fast.read.tables.roles import OF_CHANGES, OF_COLLECTING
from tpf_fast.read.text.markup import page_text

_FRONT_MATTER = re.compile(r"\s*+(---|\+\+\+)[ \t]*\r?\n(?=\s*[\w#\"])((?s:.{0,20000}?))\n\1[ \t]*(?:\r?\n|$)")
_HEADERS = re.compile(r"(?:[A-Za-z][\w -]{0,24}:(?:[ \t].{0,300})?\r?\n(?:[ \t]+\S.*\n)*+){2,}+(?=[ \t]*\r?\n)")
_FIELD = re.compile(r"(?m)^([A-Za-z][\w -]{0,24}?) *[:=][ \t]*(.*)")
_QUOTED = re.compile(r'(?<=[:=] )"(?:[^"\\]|\\.)*+"(?=[ \t]*\r?\n)')  # a value, which may run over several lines
_PROSE = re.compile(r"(?m)^\w(?:[^:=\n]*$|[^:=\n]{40})")
_TAG = re.compile(
    r"""(?i)<meta\s[^<>]*?(?:name|property|itemprop)=["']([^"']+)["'][^<>]*?content=["']([^"']+)"""
    r"""|<(time)\s[^<>]*?datetime=["']([^"']+)"""
)
_OF_EDITION = re.compile("ebook|etext|releasedate|postingdate")  # as Project Gutenberg has them
_DATE_NAMES = NAMES["date"] | {"created", "issued", "posted", "delivered", "datepublished", "publishedtime"}
_LINES, _LONGEST_LINE = 12, 100
_PAGE_TOP = 10**6  # characters, most of which may be scripts and styles
_LINE = "the first lines"


def _split(text: str) -> tuple[dict[str, str], str]:
    """Return the fields at a text's top, and the rest. Headers need a date or a title, as speakers' turns have none."""
    text = text if "\n" in text[:1000] else text.replace("\r", "\n")
    front = _FRONT_MATTER.match(text)
    if not (head := front or _HEADERS.match(text)):
        return {}, text
    fields = {name: value.strip("\"' \r") for name, value in _FIELD.findall(head[0])}
    is_prose = len(_PROSE.findall(_QUOTED.sub("", head[0]))) > len(fields) // 4  # such as a speech between two rules
    is_head = fields and not is_prose and (front or not (_DATE_NAMES | {"title"}).isdisjoint(map(plain_name, fields)))
    return (fields, text[head.end() :]) if is_head else ({}, text)


def without_head(text: str) -> str:
    """Of the fields, only the title is text."""
    fields, rest = _split(text)
    titles = [value for name, value in fields.items() if name.lower() == "title"]
    return "\n\n".join([*titles, rest]) if fields else text


def _is_own(label: str) -> bool:
    """Tell a text's date from that of its download, its last change or its digital edition."""
    return not any(words.search(plain_name(label)) for words in (OF_COLLECTING, OF_CHANGES, _OF_EDITION))


def head_of(text: str) -> dict[str, str]:
    """Return all that may hold the text's date, by what it is called."""
    fields, rest = _split(text)
    if text.lstrip()[:1] == "<":
        fields |= {a or c: b or d for a, b, c, d in reversed(_TAG.findall(text))}
        rest = page_text(text[:_PAGE_TOP])
    lines = [line for line in map(str.strip, rest[:3000].splitlines()) if line][:_LINES]
    lines = [line for line in lines if len(line) <= _LONGEST_LINE and re.search(r"\d{4}", line) and _is_own(line)]
    days = (_date_in(line, False) for line in lines)
    return fields | {_LINE: next(filter(None, days), "")}


def _date_in(value: str, is_named: bool) -> str:
    """A bare year or month counts only in a field that is named for it."""
    if looks_dated(value) and (is_named or len(re.findall(r"\d+", value)) > 1):
        could_be = readings(value)
        return min(could_be) if len(could_be) == 1 and not year_last(value) else value  # the column settles the order
    found = [date for date in dates_within([value[:_LONGEST_LINE]])[0] if is_named or date.is_whole]
    return found[0].text if found else ""


def dates_in_heads(heads: Iterable[dict[str, str]]) -> tuple[list[str], str]:
    """Return each text's date or "", and where most have it. A field that is named for the date goes first."""

    def is_named(name: str) -> bool:
        return plain_name(re.split("[.:]", name)[-1]) in _DATE_NAMES

    dated = [
        {name: date for name, value in head.items() if _is_own(name) and (date := _date_in(value, is_named(name)))}
        for head in heads
    ]
    votes = Counter(name for own in dated for name in own)
    trusted = [name for name in votes if is_named(name) or 2 * votes[name] > len(dated)]
    order = sorted(trusted, key=lambda name: (not is_named(name), name == _LINE, -votes[name]))
    dates = [next((own[name] for name in order if name in own), "") for own in dated]
    first = next((name for name in order if 2 * votes[name] > len(dated)), next(iter(order), _LINE))
    return dates, first if first == _LINE else f"the field {first!r}"
