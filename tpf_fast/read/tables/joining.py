"""The one way in which documents of any shape get the columns of a second table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.read.request import Request
from tpf_fast.read.tables.keys import Match
from tpf_fast.read.tables.roles import NAMED, present, ranks, separate
from tpf_fast.read.tables.table import Table


class Second(NamedTuple):
    name: str
    is_of_dates: bool  # it was given as `period`
    table: Table | None
    lines: list[str] | None = None  # if it is a list of dates instead


def _takes_dates(match: Match, request: Request, is_asked: bool) -> bool:
    """Whether the dates come from the second table. It never displaces the documents' own without a word."""
    left, right, files = match.left, match.right, match.left.table.files
    ours, theirs = (min(ranks(side.table, "date").values(), default=9) <= NAMED for side in (left, right))
    is_of_documents = match.is_of_documents(match.key)
    if request.date is not None:
        return bool(present(right.table, [request.date]) and (is_asked or not present(left.table, [request.date])))
    if not (left.date and any(left.texts(left.date[0]))):  # a column such as `born` dates no speech unasked
        return is_asked or bool(right.date and (theirs or is_of_documents))
    takes = bool(right.date) and ((is_asked and not ours) or ((is_asked or bool(files and theirs)) and is_of_documents))
    if takes and files:
        tell(f"Taking the dates from {match.name}, and not from the names of the files.")
    elif is_asked and ours and match.dates and (difference := match.difference(match.dates[0], match.rows)):
        side = f"those of {match.name} were taken" if takes else "the documents keep their own"
        warn_user(f"both tables have dates, and {side}: {difference}. To choose, give {option('date')}")
    return takes


def _names(match: Match, request: Request, takes_dates: bool) -> list[str]:
    """Of two columns with one name the second table's counts, except for keys, ids, texts and dates."""
    left, names = match.left, [*match.left.table.names, *match.right.table.names]
    own, width = {*left.id, *match.text, *dict(match.key), *left.date * (not takes_dates)}, len(left.table.names)
    for i, j in match.alike:
        names[width + j if i in own else i] += f" (of {match.name if i in own else 'the documents'})"
    for j in present(match.right.table, [request.id]) if left.id and not present(left.table, [request.id]) else ():
        names[left.id[0]], names[width + j] = names[width + j], f"{names[width + j]} (of {match.name})"
    return names


def joined(documents: Table, other: Table, name: str, request: Request, is_of_dates: bool) -> Table:
    """With the other table's columns on its right."""
    match, width = Match(documents, other, name, request, is_of_dates), len(documents.names)
    left, right, rows = match.left, match.right, match.rows
    takes_dates = request.needs_dates and _takes_dates(match, request, is_of_dates)
    if (absent := rows < 0).any():
        first = f"{left.texts(match.key[0][0])[absent.argmax()]!r} is not in {name} ({absent.sum():,} of {len(rows):,})"
        if not takes_dates:
            warn_user(f"{first}, so the columns of that table are missing there")
        elif not request.skip_undated:
            fix = "add it there"
            if 2 * absent.sum() <= len(rows):
                fix += f", or leave such documents out with {option('skip_undated', True)}"
            raise ValueError(f"the document {first}; {fix}")
    added = right.frame.astype({j: object for j, column in right.frame.items() if column.dtype.kind in "iub"})
    added = added.reset_index(drop=True).reindex(rows).reset_index(drop=True)
    for i, j in match.shared:
        if i not in left.date and (gaps := np.append(right.texts(j), "")[rows] == "").any():
            added[j] = np.where(gaps, left.frame[i].to_numpy(object), added[j].to_numpy(object))
    added, numbers, their_numbers = added.rename(columns=width.__add__), left.frame.index, right.frame.index

    def chunks(positions: list[int]) -> Iterator[Any]:
        done = 0
        for chunk in documents.chunks([position for position in positions if position < width] or [0]):
            part = added.iloc[done : (done := done + len(chunk))].reset_index(drop=True)
            yield chunk.reset_index(drop=True).join(part)[positions].set_axis(chunk.index)

    def place(number: int) -> str:
        row = rows[np.argmax(numbers == number)] if takes_dates else -1
        return documents.place(number) if row < 0 else f"{other.place(their_numbers[row])} of {name}"

    def theirs(positions: list[int]) -> list[int]:
        return [width + j for j in positions]

    names, is_own = _names(match, request, takes_dates), match.is_of_documents(match.key)
    ids = left.id or [i for i, _ in match.key if is_own and len(match.key) == 1] or theirs(right.id) * is_own
    roles = {
        "text": match.text,
        "id": ids if match.key else theirs(right.id) or ids,
        "date": theirs(right.date) if takes_dates else left.date,
        "author": left.author or theirs(right.author),
    }
    used = {*right.numbers, *right.id, *right.author, *right.date * takes_dates}
    rest = [
        j for j, title in enumerate(other.names) if j not in used and names[width + j] == title and plain_name(title)
    ]
    is_chosen = is_of_dates or present(other, separate(other, request.keep))
    return replace(
        documents,
        names=names,
        chunks=chunks,
        place=place,
        roles=roles,
        carried=documents.carried + ([] if is_chosen else theirs(rest)),
        origin=(other if takes_dates else documents).origin,
        doubts=documents.doubts | {width + j: doubt for j, doubt in other.doubts.items()},
        buffers=lambda position: documents.buffers(position) if position < width else None,
        check=lambda position: documents.check(position) if position < width else None,
    )
