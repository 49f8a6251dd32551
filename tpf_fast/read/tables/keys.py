"""Which row of a second table belongs to each document."""

import re
from collections import Counter
from functools import cache
from pathlib import PurePosixPath

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import option, tell
from tpf_fast.corpus.periods.date_forms import readings
from tpf_fast.read.request import Request
from tpf_fast.read.tables.cells import GAPS, distinct_texts
from tpf_fast.read.tables.columns import ROW_NUMBERS, listed
from tpf_fast.read.tables.roles import likeliest, present
from tpf_fast.read.tables.table import Table
from tpf_fast.read.text.spelling import folded

Pair = tuple[int, int]  # a column of the documents, and one of the second table


class Side:
    """The columns of one of the two tables that bear on the join."""

    def __init__(self, table: Table, request: Request, others: list[int]) -> None:
        self.table, self.texts = table, cache(self._texts)
        self.id, self.author, self.date = (
            present(table, [getattr(request, role)]) or likeliest(table, role) for role in ("id", "author", "date")
        )
        numbered = [i for i, name in enumerate(table.names) if ROW_NUMBERS.fullmatch(plain_name(name))]
        self.frame = table.read([*self.id, *self.author, *self.date, *numbered, *others])
        self.numbers = {i for i in numbered if self.are_whole(i)} - set(present(table, [request.id]))
        self.id = [i for i in self.id if i not in self.numbers]

    def _texts(self, i: int, years: bool = False) -> Array:
        codes, texts = distinct_texts(self.frame[i])
        plain = [min(readings(x), default=x)[:4] if years else x.removesuffix(".0") for x in texts.tolist()]
        return np.array(plain, object)[codes]

    def are_whole(self, i: int) -> bool:
        return all(map(str.isdigit, self.texts(i)))


def _agree(one: str, other: str) -> bool:
    """In any case; and a year with a day in it."""
    if folded(one) == folded(other) or not {one, other}.isdisjoint(("", *GAPS)):
        return True
    if re.fullmatch(r"(-?\d+(\.\d+)? ?){2}", f"{one} {other}") and "." in one + other:
        return float(one.split()[0]) == float(other.split()[0])
    return any(a.startswith(b) or b.startswith(a) for a in readings(one) for b in readings(other))


class Match:
    """`key` is the pairs of columns that were matched, or none; `rows` has each document's row, or -1."""

    def __init__(self, documents: Table, second: Table, name: str, request: Request, is_of_dates: bool) -> None:
        self.name, self._is_of_dates, self.text = name, is_of_dates, likeliest(documents, "text")
        place_of = {plain_name(title): j for j, title in enumerate(second.names)}
        self.alike = [
            (i, place_of[plain_name(title)]) for i, title in enumerate(documents.names) if plain_name(title) in place_of
        ]
        folder = [documents.names.index("folder")] if documents.files else []
        self.left = left = Side(documents, request, [*folder, *(i for i, _ in self.alike if i not in self.text)])
        self.right = right = Side(second, request, list(range(len(second.names))))
        apart = {*self.text, *left.numbers, *([0, *left.id, *left.date] if documents.files else ())}
        self.shared = [(i, j) for i, j in self.alike if i not in apart and j not in right.numbers]
        self.dates = [(i, j) for i in left.date for j in right.date]
        # The likeliest keys first: ids, shared names, authors, and then any column that holds the same names.
        named = [i for i in (*left.id, *left.author, *folder) if documents.files or not left.are_whole(i)]
        keys = [(i, j) for i in left.id for j in right.id]
        if not (is_of_dates and keys and present(second, [request.id])):
            keys += [
                *(x for x in self.shared if x not in self.dates),
                *((i, j) for i in left.author for j in right.author),
            ]
            keys += [(i, j) for i in named for j in range(len(second.names)) if j not in right.numbers]
        self.key, self.rows = self._best(list(dict.fromkeys(keys + self.dates * (not is_of_dates))))
        how = f"on {listed([second.names[j] for _, j in self.key])}" if self.key else "by position, for want of an id"
        if conflict := self._conflict(self.key, self.rows):
            raise ValueError(f"the tables disagree when joined {how}: {conflict}; mend them, or rename one of these")
        tell(f"Joining {name} to the documents {how}.")

    def _rows(self, pairs: list[Pair]) -> tuple[Array, str | None]:
        """And a key that stands twice, in rows that differ."""
        years = [pair in self.dates and self.right.are_whole(pair[1]) for pair in pairs]
        ours, theirs = (
            list(map(", ".join, zip(*(x.tolist() for x in map(side.texts, columns, years)), strict=True)))
            for side, columns in zip((self.left, self.right), zip(*pairs, strict=True), strict=True)
        )
        row_of = {text: row for row, text in enumerate(theirs) if text}
        if (files := self.left.table.files) and pairs[0][0] in self.left.id:  # by a file's path, name or stem
            paths = {text.replace("\\", "/").removeprefix("./"): text for text in row_of}
            paths = {path.partition("/")[2]: text for path, text in paths.items()} | paths
            own = zip(map(PurePosixPath, files), ours, strict=True)
            spellings = ((str(path), str(path.with_suffix("")), path.name, stem) for path, stem in own)
            ours = [next((paths[name] for name in names if name in paths), "") for names in spellings]
        if not row_of.keys() >= (used := set(ours) - {""}):  # other case or apostrophes, where that leaves no doubt
            spare = [text for text in row_of if text not in used]
            spellings_of = Counter(map(folded, spare))
            same = {folded(text): text for text in spare if spellings_of[folded(text)] == 1}
            ours = [text if text in row_of else same.get(folded(text), text) for text in ours]
            used = set(ours) - {""}
        columns, rows = set(self.right.frame) - self.right.numbers, enumerate(theirs * (len(row_of) < len(theirs)))
        repeats = ((row, row_of[text]) for row, text in rows if text in used and row_of[text] != row)
        twice = (theirs[a] for a, b in repeats if any(x[a] != x[b] for x in map(self.right.texts, columns)))
        return np.array([row_of.get(text, -1) for text in ours]), next(twice, None)

    def _best(self, keys: list[Pair]) -> tuple[list[Pair], Array]:
        """The key that finds the most documents. One that repeats is completed by others, as a country by a year."""
        found, twice = [], {}
        for pair in keys:
            more = [x for x in dict.fromkeys(self.shared + self.dates) if x != pair and pair[0] not in self.left.id]
            for pairs in ([pair], *([pair, x] for x in more), *[[pair, *more]] * (len(more) > 1)):
                rows, twice[pair] = self._rows(pairs)
                if twice[pair] is None:
                    if rows.min() >= 0 and not self._conflict(pairs, rows):
                        return pairs, rows
                    found += [(pairs, rows)] * bool(rows.max() >= 0)
                    break
        left, D, is_as_long = self.left, len(self.left.frame), len(self.left.frame) == len(self.right.frame)
        counts = (list(map(str, range(start, start + D))) for start in (0, 1))
        is_counted = left.table.is_matrix and is_as_long and all(left.texts(i).tolist() in counts for i in left.id)
        if found and not (is_counted and left.id and all(rows.min() < 0 for _, rows in found)):
            return max(found, key=lambda x: (x[1] >= 0).sum())
        for (i, j), text in twice.items():
            if text is not None and (i in left.id or not is_as_long):
                raise ValueError(f"the {self.right.table.names[j]} {text!r} stands twice in {self.name}; keep one row")
        return [], self._by_position(is_counted)

    def _by_position(self, is_counted: bool) -> Array:
        """A matrix has no room for ids. Texts that have some, or whose second table has, must be matched on them."""
        left, right, D = self.left, self.right, len(self.left.frame)
        has_ids = left.id and right.id and not is_counted if left.table.is_matrix else left.id or right.id
        numbers = [(i, j) for i, j in self.alike if i in left.numbers and j in right.numbers and len(right.frame) == D]
        if (has_ids and len(right.table.names) > 1) or any(self.difference(x, np.arange(D)) for x in numbers):
            raise ValueError(
                f"{self.name} shares no id with the documents; name one with {option('id')}. Its columns are "
                f"{listed(right.table.names)}, and theirs {listed(left.table.names)}"
            )
        if len(right.frame) != D:
            turn = f"; or if the terms are the rows, give {option('transpose', True)}" * left.table.is_matrix
            raise ValueError(
                f"{self.name} has {len(right.frame):,} rows, and no id in common with the {D:,} documents; "
                f"give both tables an id, or give a row for each{turn}"
            )
        return np.arange(D)

    def difference(self, pair: Pair, rows: Array) -> str | None:
        ours, theirs, agree = self.left.texts(pair[0]), np.append(self.right.texts(pair[1]), "")[rows], cache(_agree)
        if (d := next((d for d in np.flatnonzero(ours != theirs) if not agree(ours[d], theirs[d])), None)) is None:
            return None
        place = self.left.table.place(self.left.frame.index[d])
        return (
            f"{self.left.table.names[pair[0]]!r} is {ours[d][:60]!r} in {place}, "
            f"but {self.right.table.names[pair[1]]!r} is {theirs[d][:60]!r} in {self.name}"
        )

    def is_of_documents(self, pairs: list[Pair]) -> bool:
        """Whether the second table describes documents, rather than their speakers, say."""
        if not pairs or pairs[0][0] in self.left.id:
            return True
        distinct = set(zip(*(self.left.texts(i) for i, _ in pairs), strict=True))
        return pairs[0][0] not in self.left.author and len(distinct) == len(self.left.frame)

    def _conflict(self, pairs: list[Pair], rows: Array) -> str | None:
        """A speaker's id or date is not the speech's, and a table of dates is there to change them."""
        apart = (self.left.id + self.left.date) * (not self.is_of_documents(pairs)) + self.left.date * self._is_of_dates
        apart += self.left.id * (not pairs)
        return next(filter(None, (self.difference(x, rows) for x in self.shared if x[0] not in apart)), None)
