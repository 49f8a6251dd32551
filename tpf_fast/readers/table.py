"""A table that can be read in chunks, any number of times, and the choice of its columns."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import is_missing
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.periods.written_dates import looks_dated
from tpf_fast.readers.columns import NAMES, key, listed, position_of

_CHUNK_ROWS = 2**15
_CHUNK_CHARACTERS = 2**21
_SAMPLE = 200


def _is_prose(value: Any) -> bool:
    return isinstance(value, str) and (
        len(value[:500].split()) >= 5 or len(re.findall("[\u3040-\u9fff]", value[:50])) > 9
    )


@dataclass
class Table:
    """`chunks(positions)` gives DataFrames with those positions as columns and the user's row numbers as index."""

    names: list[str]
    chunks: Callable[[list[int]], Iterator[Any]]
    unit: str = "row"
    doubts: dict[int, str] = field(default_factory=dict)  # what a column holds, if it may be misread as a date
    _taken: set[int] = field(default_factory=set)

    def read(self, positions: Iterable[int | None]) -> Any:
        frames = list(self.chunks(sorted({position for position in positions if position is not None})))
        if not any(map(len, frames)):
            raise ValueError("there are no documents: the table has no rows below its header")
        return require("pandas", "text").concat(frames)

    @cached_property
    def _sample(self) -> list[list[Any]]:
        frame = next(self.chunks(list(range(len(self.names)))), None)
        if frame is None or len(frame) == 0:
            raise ValueError("there are no documents: the table has no rows below its header")
        present = ([x for x in frame[i] if not is_missing(x) and str(x).strip()] for i in frame.columns)
        return [values[:: len(values) // _SAMPLE + 1] for values in present]

    def _could_be(self, role: str, position: int) -> bool:
        name = self.names[position]
        if role not in ("text", "date"):
            return key(name) in NAMES[role]
        values = self._sample[position]
        if role == "text":
            named = key(name) in NAMES[role] and any(isinstance(x, str) and re.search(r"[^\W\d]", x) for x in values)
            return named or 2 * sum(_is_prose(x) and not looks_dated(x) for x in values) > len(values)
        if key(name) in NAMES[role] or {"date", "year"} & set(re.split(r"[\W_]+", name.casefold())):
            return True
        return bool(key(name)) and key(name) not in NAMES["id"] and 2 * sum(map(looks_dated, values)) > len(values)

    def candidates(self, role: str) -> list[int]:
        return [i for i in range(len(self.names)) if i not in self._taken and self._could_be(role, i)]

    def choose(self, required: dict[str, Any], optional: dict[str, Any]) -> dict[str, int]:
        """Each role's column: the one named, or else the only candidate. Optional roles may stay without."""
        roles = required | optional
        chosen = {role: position_of(self.names, name) for role, name in roles.items() if name is not None}
        self._taken |= set(chosen.values())
        for role in (role for role in roles if role not in chosen):
            if len(found := self.candidates(role)) == 1:
                chosen[role] = found[0]
                self._taken.add(found[0])
                tell(f"Using the column {self.names[found[0]]!r} as the {role}.")
            elif role in required:
                doubt = f"could be any of {listed([self.names[i] for i in found])}" if found else "was not recognised"
                raise ValueError(
                    f"the {role} column {doubt}; name it with {option(role)}; the columns are {listed(self.names)}"
                )
        if doubt := self.doubts.get(chosen.get("date", -1), ""):
            warn_user(f"the dates are {doubt}, and were read as plain ones; check the periods, or save them as dates")
        return chosen


def in_chunks(records: Iterable[tuple[int, list[Any]]], positions: list[int]) -> Iterator[Any]:
    """DataFrames of bounded size from pairs of a row number and that row's values at `positions`."""
    pandas, remaining = require("pandas", "text"), iter(records)
    while True:
        numbers, rows, characters = [], [], 0
        for number, row in islice(remaining, _CHUNK_ROWS):
            numbers.append(number)
            rows.append(row)
            characters += sum(len(cell) for cell in row if type(cell) is str)
            if characters > _CHUNK_CHARACTERS:
                break
        if not rows:
            return
        yield pandas.DataFrame(rows, numbers, positions, object)


def frame_table(frame: Any, numbers: Any = None) -> Table:
    """A DataFrame as a table. A named or dated index counts as a column."""
    if (
        any(name is not None and name not in frame.columns for name in frame.index.names)
        or frame.index.dtype.kind == "M"
        or str(frame.index.dtype).startswith("period")
    ):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name) for name in frame.columns]
    frame = frame.set_axis(range(len(names)), axis=1).set_axis(range(len(frame)) if numbers is None else numbers)
    starts = range(0, len(frame), _CHUNK_ROWS)
    return Table(names, lambda positions: (frame.iloc[start : start + _CHUNK_ROWS, positions] for start in starts))
