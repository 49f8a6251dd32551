"""A table that can be read in chunks, any number of times, and the choice of its columns."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import islice
from typing import Any

import numpy as np

from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import is_missing
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.periods.written_dates import looks_dated
from tpf_fast.readers.tables.columns import NAMES, key, known_roles, listed, position_of
from tpf_fast.text.characters import Buffer

_CHUNK_ROWS = 2**15
_CHUNK_CHARACTERS = 2**21
_SAMPLE = 200
_LESSER = ("sentence", "passage", "contents")  # often not the text
_PARTS_OF_DATES = ("month", "quarter", "decade")


def _is_blank(value: Any) -> bool:
    return len(value) == 0 if isinstance(value, list | np.ndarray) else is_missing(value) or not str(value).strip()


def _has_letters(value: Any) -> bool:
    """Of a text, or of a list of tokens."""
    parts = value[:20] if isinstance(value, list | tuple | np.ndarray) else [value]
    return any(isinstance(part, str) and re.search(r"[^\W\d]", part) for part in parts)


def _mostly_dated(values: list[Any]) -> bool:
    dated = cache(looks_dated)
    return 2 * sum(
        dated(x) if isinstance(x, str) else not hasattr(x, "__len__") and looks_dated(x) for x in values
    ) > len(values)


def _is_prose(value: Any) -> bool:
    return isinstance(value, str) and (
        len(value[:500].split()) >= 5 or len(re.findall("[\u3040-\u9fff]", value[:50])) > 9
    )


def numbered(unit: str) -> Callable[[int], str]:
    return f"{unit} {{:,}}".format


def _last_key(name: str) -> str:
    """Of a nested field such as tweet.full_text, the last part."""
    return key(name) if any(key(name) in names for names in NAMES.values()) else key(name.rpartition(".")[2])


@dataclass
class Table:
    """`chunks(positions)` gives DataFrames with those positions as columns and the user's row numbers as index."""

    names: list[str]
    chunks: Callable[[list[int]], Iterator[Any]]
    place: Callable[[int], str] = numbered("row")  # noqa: RUF009  # a row number in the user's words
    doubts: dict[int, str] = field(default_factory=dict)  # what a column holds, if it may be misread as a date
    known: dict[str, int] = field(default_factory=dict)  # the roles whose columns are beyond doubt
    files: list[str] = field(default_factory=list)  # of the rows, if each is a text file
    buffers: Callable[[int], Iterator[Buffer]] | None = None  # a column as UTF-8, if that comes at no cost
    check: Callable[[int], None] = lambda _: None  # refuses a column that cannot play a required role
    _taken: set[int] = field(default_factory=set, init=False)

    def read(self, positions: Iterable[int | None]) -> Any:
        frames = list(self.chunks(sorted({position for position in positions if position is not None})))
        if not any(map(len, frames)):
            raise ValueError("there are no documents: the table has no rows below its header")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # about the type of a column that is empty in one frame
            return require("pandas", "text").concat(frames)

    @cached_property
    def sample(self) -> list[list[Any]]:
        """Some of each column's first values that are not blank."""
        frame = next(self.chunks(list(range(len(self.names)))), None)
        if frame is None or len(frame) == 0:
            raise ValueError("there are no documents: the table has no rows below its header")
        present = ([x for x in frame[i] if (x.strip() if type(x) is str else not _is_blank(x))] for i in frame.columns)
        return [values[:: len(values) // _SAMPLE + 1] for values in present]

    def _could_be(self, role: str, position: int) -> bool:
        name = self.names[position]
        if role not in ("text", "date"):
            return key(name) in NAMES[role]
        values, named = self.sample[position], _last_key(name) in NAMES[role]
        if role == "text":
            named = (named or key(name) == "tokens") and any(map(_has_letters, values))
            return named or 2 * sum(_is_prose(x) and not looks_dated(x) for x in values) > len(values)
        if named or {"date", "year"} & set(re.split(r"[\W_]+", name.casefold())):
            return True
        return bool(key(name)) and key(name) not in NAMES["id"] and _mostly_dated(values)

    def withhold(self, positions: Iterable[int]) -> None:
        """These play no role unless they are named."""
        self._taken.update(positions)

    def candidates(self, role: str) -> list[int]:
        return [i for i in range(len(self.names)) if i not in self._taken and self._could_be(role, i)]

    def _obvious(self, role: str) -> list[int]:
        """The candidates that their names put first: known before unknown, and outer before nested."""

        def rank(position: int) -> tuple[int, int]:
            name = _last_key(self.names[position])
            if role == "date" and (name in _PARTS_OF_DATES or not _mostly_dated(self.sample[position])):
                return 2 if name in NAMES[role] else 4, 0
            tier = 3 if name not in NAMES[role] else 0 if name == role == "date" else 1 + (name in _LESSER)
            return tier, self.names[position].count(".") if name in NAMES[role] else 0

        if (fixed := known_roles(self.names).get(role)) is not None:
            return [fixed] * (fixed >= 0 and fixed not in self._taken)
        ranks = {position: rank(position) for position in self.candidates(role)}
        return [position for position in ranks if ranks[position] == min(ranks.values())]

    def choose(self, required: dict[str, Any], optional: dict[str, Any]) -> dict[str, int]:
        """Each role's column: the one named, or else the obvious one. Optional roles may stay without."""
        roles, problems = required | optional, []
        chosen = {role: self.known[role] for role in roles if role in self.known and roles[role] is None}
        for role, name in roles.items():
            try:
                chosen |= {} if name is None else {role: position_of(self.names, name)}
            except ValueError as error:
                problems.append(str(error).partition("; the columns are")[0])
        self._taken |= set(chosen.values())
        for role in (role for role in roles if role not in chosen and roles[role] is None):
            if len(found := self._obvious(role)) == 1:
                chosen[role] = found[0]
                self._taken.add(found[0])
                tell(f"Using the column {self.names[found[0]]!r} as the {role}.")
            elif role in required:
                doubt = f"could be any of {listed([self.names[i] for i in found])}" if found else "was not recognised"
                problems.append(f"the {role} column {doubt}; name it with {option(role)}")
        if problems:
            raise ValueError(f"{'; and '.join(problems)}; the columns are {listed(self.names)}")
        for role in required:
            self.check(chosen[role])
        if doubt := self.doubts.get(chosen.get("date", -1), ""):
            warn_user(f"the dates are {doubt}, and were read as plain ones; check the periods, or save them as dates")
        return chosen

    def separate(self, names: Any) -> list[Any]:
        """A name or several, as a list. One with commas that no column has is several."""
        found: list[Any] = []
        for name in names if isinstance(names, list | tuple) else [] if names is None else [names]:
            found += name.split(",") if "," in str(name) and key(name) not in map(key, self.names) else [name]
        return found

    def positions(self, names: Any) -> list[int]:
        return list(dict.fromkeys(position_of(self.names, name) for name in self.separate(names)))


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
