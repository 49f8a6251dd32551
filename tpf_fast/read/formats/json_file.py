"""JSON Lines and arrays of objects, read a record at a time, and files that are one object, read whole."""

import json
import re
from collections.abc import Iterator
from itertools import count, islice
from typing import IO, Any

from tpf_fast.basics import limits
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import tell
from tpf_fast.read.source import Source
from tpf_fast.read.tables.columns import NAMES
from tpf_fast.read.tables.table import Table, in_chunks, numbered

_BLOCK = 2**20
_ESCAPED = 6  # characters that \uXXXX takes for one
_SPACE = re.compile(r"\s*")
_NESTED = (dict, list)
_PAGES = ("data", "results", "items", "records", "articles", "documents", "docs", "statuses")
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
        level = [x for item in level for x in (item.values() if type(item) is dict else item) if type(x) in _NESTED]
        if not level:
            return
    raise _too_deep(place)


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if type(value) is dict:
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _lists_of_records(value: dict[str, Any]) -> Iterator[list[Any]]:
    """Under any key, at any depth."""
    return (x for _, x in _flat(value) if type(x) is list and x and all(type(item) is dict for item in x))


def _unpacked(value: dict[str, Any]) -> list[Any]:
    """The records of a file that is one object: pandas' layouts, R's, or a list under some key."""
    if type(value.get("columns")) is list and type(value.get("data")) is list:
        rows = value["data"]
        if all(type(row) is list and len(row) == len(value["columns"]) for row in rows):
            return [dict(zip(map(str, value["columns"]), row, strict=True)) for row in rows]
    parts, plain = list(value.values()), {plain_name(name) for name, part in value.items() if type(part) not in _NESTED}
    if plain & NAMES["text"] and plain & NAMES["date"]:
        return [value]
    if "schema" in value and type(value.get("data")) is list:
        return list(value["data"])
    lists = list(_lists_of_records(value))
    if not lists and len(parts) > 1 and all(type(part) is list and len(part) == len(parts[0]) for part in parts):
        return [dict(zip(value, row, strict=True)) for row in zip(*parts, strict=True)]
    are_objects = bool(parts) and all(type(part) is dict for part in parts)
    if lists and not (are_objects and parts[1:] and parts[0].keys() == parts[1].keys()):
        return max(lists, key=lambda records: len(str(records[:100])) * max(len(records) / 100, 1))
    if not are_objects:
        return [value]
    if len(parts) == 1 and all(type(part) in _NESTED for part in parts[0].values()):
        return _unpacked(parts[0])
    if len(parts) == 1:
        return [value]
    if _are_columns(value):
        rows = dict.fromkeys(row for part in parts for row in part)
        return [{name: part.get(row) for name, part in value.items()} for row in rows]
    return parts if all(map(str.isdigit, value)) else [{"id": name} | part for name, part in value.items()]


def _are_columns(value: dict[str, dict[str, Any]]) -> bool:
    """Whether the outer keys name columns and the inner ones rows, rather than the other way round."""
    inner = next(iter(value.values()))
    outer_known, inner_known = (
        sum(any(plain_name(name) in names for names in NAMES.values()) for name in own) for own in (value, inner)
    )
    if outer_known != inner_known:
        return outer_known > inner_known
    return all(map(str.isdigit, inner)) or (len(value) < len(inner) and not all(map(str.isdigit, value)))


def _is_page(value: Any) -> bool:
    """Whether a line holds a page of an API's results, rather than one document."""
    named = any(plain_name(name.rpartition(".")[2]) in NAMES["text"] for name, _ in _flat(value))
    return not named and any(type(value.get(name)) is list for name in _PAGES) and any(_lists_of_records(value))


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


def open_json(source: Source) -> Table:
    with source.open() as file:
        layout = _layout(file)
    place = numbered("line" if layout == "lines" else "record")

    def values() -> Iterator[tuple[int, Any]]:
        with source.open() as file:
            number = 0
            try:
                for number, value in _lines(file) if layout == "lines" else _Values(file, layout == "array"):
                    _check_depth(_as_object(value, place(number)), place(number))
                    yield number, value
            except RecursionError:
                raise _too_deep(place(number + 1)) from None

    first = [value for _, value in islice(values(), 2)] if layout == "objects" else []
    whole = _unpacked(first[0]) if len(first) == 1 else None
    if whole and any(own is whole for own in _lists_of_records(first[0])):
        lists = {name: own for name, own in _flat(first[0]) if any(_lists_of_records({name: own}))}
        if others := [f"{name!r} ({len(own):,})" for name, own in lists.items() if own is not whole]:
            taken = next(name for name, own in lists.items() if own is whole)
            tell(f"Reading the records under {taken!r}, and passing over {', '.join(others[:10])}.")

    def records() -> Iterator[tuple[int, dict[str, Any]]]:
        for number, value in values() if whole is None else enumerate(whole, 1):
            is_page = not _as_object(value, place(number)).keys().isdisjoint(_PAGES) and _is_page(value)
            for record in _unpacked(value) if is_page else [value]:
                cells = dict(_flat(record))
                if any(type(cell) is str and len(cell) > limits.MAX_CELL for cell in cells.values()):
                    raise limits.long_cell(place(number))
                yield number, cells

    names = list({name: None for _, record in records() for name in record})

    def chunks(positions: list[int]) -> Iterator[Any]:
        return in_chunks(((n, [record.get(names[i]) for i in positions]) for n, record in records()), positions)

    return Table(names, chunks, place)
