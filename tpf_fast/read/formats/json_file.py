"""JSON Lines and arrays of objects, read a record at a time, and files that are one object, read whole.

The standard library parses. The streaming parsers refuse real files: ijson those with the NaN that Python writes, and
json-stream those with half of an emoji, as in tweets that were cut.
"""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import IO, Any

from tpf_fast.basics import limits
from tpf_fast.basics.notices import tell
from tpf_fast.read.formats.json_records import (
    NESTED,
    PAGES,
    as_cell,
    flat,
    innermost,
    is_page,
    is_within_list,
    lists_of_records,
    nested_text,
    records_in,
    unpacked,
)
from tpf_fast.read.source import Source
from tpf_fast.read.tables.table import Table, in_chunks, numbered

_BLOCK = 2**20
_TRIED = 20  # records, for where their text stands
_ESCAPED = 6  # characters that \uXXXX takes for one
_SPACE = re.compile(r"\s*")
_DECODER = json.JSONDecoder(strict=False)


def _not_json(line: int, cause: str) -> ValueError:
    return ValueError(f"line {line:,} is cut short or is not JSON ({cause}); mend it")


def _lines(file: IO[str]) -> Iterator[tuple[int, Any]]:
    longest = _ESCAPED * limits.MAX_CELL
    for number, line in enumerate(iter(lambda: file.readline(longest + 1), ""), 1):
        if len(line) > longest:
            raise limits.long_cell(f"line {number:,}")
        try:
            yield from ((number, value) for value in _DECODER.decode(f"[{line}]"))
        except json.JSONDecodeError as error:
            raise _not_json(number, error.msg) from None


class _Values:
    """A window onto an array or a run of objects, which grows until it holds the next one."""

    def __init__(self, file: IO[str], is_array: bool) -> None:
        self._is_array = is_array
        self._file, self._text, self._at, self._line = file, "", 0, 1

    def _read_on(self) -> bool:
        held = len(self._text) - self._at
        if more := self._file.read(max(_BLOCK, min(held, limits.MAX_CELL) if self._is_array else 4 * held)):
            self._line += self._text.count("\n", 0, self._at)
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)

    def _refusal(self, cause: str, at: int) -> ValueError:
        return _not_json(self._line + self._text.count("\n", 0, at), cause)

    def _peek(self) -> str:
        """The next character that is not a space, or nothing at the end."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._read_on():
                return self._text[self._at : self._at + 1]

    def _element(self, number: int) -> Any:
        while self._peek():
            try:
                value, self._at = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                at_the_edge = error.msg.startswith("Unterminated") or error.pos > len(self._text) - 4 * _ESCAPED
                held = len(self._text) - (self._at if self._is_array else error.pos)
                if at_the_edge and held > _ESCAPED * limits.MAX_CELL:
                    raise limits.long_cell(f"record {number:,}") from None
                if not (at_the_edge and self._read_on()):
                    raise self._refusal(error.msg, error.pos) from None
            else:
                return value
        raise self._refusal("Expecting value", self._at)

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        if not self._is_array:
            yield from ((number, self._element(number)) for number, _ in enumerate(iter(self._peek, ""), 1))
            return
        for number in count(1):
            if (mark := self._peek()) != ("[" if number == 1 else ","):
                break
            self._at += 1
            yield number, self._element(number)
        self._at += len(mark)
        if mark != "]" or self._peek():
            raise self._refusal("Extra data" if mark == "]" else "Expecting ',' or ']'", self._at)


def _too_deep(place: str) -> limits.TooLong:
    return limits.TooLong(
        f"{place} is nested more than {limits.MAX_NESTING} levels deep, which is the limit; flatten it"
    )


def _as_object(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f'{place} is not an object, such as {{"date": 1990, "text": "..."}}')
    return value


def _check_depth(value: Any, place: str) -> None:
    level = [value]
    for _ in range(limits.MAX_NESTING):
        level = [x for item in level for x in (item.values() if type(item) is dict else item) if type(x) in NESTED]
        if not level:
            return
    raise _too_deep(place)


def _layout(file: IO[str]) -> str:
    """ "array", "lines", or "objects" that spread over lines."""
    head = file.read(_BLOCK).lstrip()
    if head.startswith("["):
        return "array"
    first, _, rest = head.partition("\n")
    if re.match(r"[{\s]*$", first) or re.search(r"[\[{]\s*$", first) or (not rest.strip() and head.startswith("{")):
        return "objects"
    return "objects" if head.startswith("{") and re.match(r'\s*"', rest) else "lines"


def is_json(source: Source) -> bool:
    """Also under a comment, or under any lines if its name says so; reading it then names the line."""
    above = r"(.*\n)*?" if "json" in source.suffix else r"((#|//).*\n\s*)*"
    return bool(re.match(above + r'(\[\s*)?\{\s*"', source.start))


def _tell_of_other_lists(value: dict[str, Any]) -> None:
    records = unpacked(value)
    lists = {name: own for name, own in flat(value) if any(lists_of_records({name: own}))}
    taken = next((name for name, own in lists.items() if own is records), None)
    if taken and (others := [f"{name!r} ({len(own):,})" for name, own in lists.items() if own is not records]):
        tell(f"Reading the records under {taken!r}, and passing over {', '.join(others[:10])}.")


def open_json(source: Source) -> Table:
    with source.open() as file:
        layout, is_large = _layout(file), bool(file.read(1))
    place, checked = numbered("line" if layout == "lines" else "record"), 0

    def values() -> Iterator[tuple[int, Any]]:
        nonlocal checked
        with source.open() as file:
            number = 0
            try:
                for number, value in _lines(file) if layout == "lines" else _Values(file, layout == "array"):
                    if number >= checked:
                        _check_depth(_as_object(value, place(number)), place(number))
                        checked = number + (layout != "lines")
                    yield number, value
            except RecursionError:
                raise _too_deep(place(number + 1)) from None

    first = [value for _, value in islice(values(), 2 if layout == "objects" else _TRIED)]
    asked = [name for name in source.request.texts if first and is_within_list(first[0], name)]
    if is_one := layout == "objects" and len(first) == 1 and not asked:
        _tell_of_other_lists(first[0])
    outer = (records_in(first[0]) if is_one else first)[:_TRIED]
    outer = [x for x in outer if type(x) is dict and not is_page(x)]
    wanted = source.request.texts or filter(None, [nested_text(outer)])
    nested = next((name for name in wanted if any(is_within_list(x, name) for x in outer)), next(iter(asked), None))
    # Small files may be many, and are quick to parse again.
    held = records_in(first[0]) if is_one and is_large else None
    del first, outer

    def records() -> Iterator[tuple[int, dict[str, Any]]]:
        for number, value in enumerate(held or records_in(next(values())[1]), 1) if is_one else values():
            _as_object(value, place(number))
            if nested:
                own: Iterable[Any] = innermost(value, nested)
            else:
                are_many = not value.keys().isdisjoint(PAGES) and is_page(value)
                own = (dict(flat(record)) for record in (unpacked(value) if are_many else [value]))
            for cells in own:
                if is_large and any(type(cell) is str and len(cell) > limits.MAX_CELL for cell in cells.values()):
                    raise limits.long_cell(place(number))
                yield number, cells

    names = list({name: None for _, record in records() for name in record}) or source.request.columns * bool(nested)

    def chunks(positions: list[int]) -> Iterator[Any]:
        rows = ((n, [as_cell(record.get(names[i])) for i in positions]) for n, record in records())
        return in_chunks(rows, positions)

    return Table(names, chunks, place)
