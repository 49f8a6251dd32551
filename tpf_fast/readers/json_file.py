"""JSON Lines, or one array of objects. Both are read a record at a time."""

import json
import re
from collections.abc import Iterator
from itertools import count
from typing import IO, Any

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import PathLike
from tpf_fast.readers.table import Table, in_chunks
from tpf_fast.storage.plain_text import open_text

_BLOCK = 2**20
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


class _Array:
    """A window onto the file, which grows until it holds the next element."""

    def __init__(self, file: IO[str]) -> None:
        self._file, self._text, self._at, self._line = file, "", 0, 1

    def _read_on(self) -> bool:
        if more := self._file.read(max(_BLOCK, min(len(self._text) - self._at, limits.MAX_CELL))):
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
                if at_the_edge and len(self._text) - self._at > _ESCAPED * limits.MAX_CELL:
                    raise limits.long_cell(f"record {number:,}") from None
                if not (at_the_edge and self._read_on()):
                    raise self._refusal(error.msg, error.pos) from None
            else:
                return value
        raise self._refusal("Expecting value", self._at)

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        for number in count(1):
            if (mark := self._peek()) != ("[" if number == 1 else ","):
                break
            self._at += 1
            yield number, self._element(number)
        self._at += len(mark)
        if mark != "]" or self._peek():
            raise self._refusal("Extra data" if mark == "]" else "Expecting ',' or ']'", self._at)


def json_table(path: PathLike, encoding: str) -> Table:
    with open_text(path, encoding) as file:
        is_array = file.read(4096).lstrip().startswith("[")
    unit = "record" if is_array else "line"

    def records() -> Iterator[tuple[int, dict[str, Any]]]:
        with open_text(path, encoding) as file:
            for number, record in _Array(file) if is_array else _lines(file):
                if not isinstance(record, dict):
                    raise ValueError(f'{unit} {number:,} is not an object, such as {{"date": 1990, "text": "..."}}')
                if any(type(value) is str and len(value) > limits.MAX_CELL for value in record.values()):
                    raise limits.long_cell(f"{unit} {number:,}")
                yield number, record

    names = list({name: None for _, record in records() for name in record})

    def chunks(positions: list[int]) -> Iterator[Any]:
        return in_chunks(((n, [record.get(names[i]) for i in positions]) for n, record in records()), positions)

    return Table(names, chunks, unit)
