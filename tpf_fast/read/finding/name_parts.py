"""Columns from the names of files and of their folders, as the party in Labour/1997_Blair.txt."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import option, tell
from tpf_fast.read.finding.listing import unicode_name
from tpf_fast.read.source import Source
from tpf_fast.read.tables.columns import NAMES
from tpf_fast.read.tables.table import Table

_PART = re.compile(r"([^\W_]+|\*)")
_DATE = r"(\d{4}[-_.]\d\d[-_.]\d\d|[^/]+?)"  # it may hold the very marks that part the columns


def _pattern(names: str) -> tuple[list[str], re.Pattern[str]]:
    pieces = _PART.split(re.sub(r"[{}]|\.(?:txt|pdf|docx|rtf|csv)$", "", str(names).replace("\\", "/")))
    columns = [x for x in pieces[1::2] if x != "*"]
    if not columns or len(set(map(plain_name, columns))) < len(columns):
        raise ValueError(f"{option('names')} must name each part once, as in party/year_speaker, not {names!r}")
    forms = ("[^/]*?" if x == "*" else _DATE if plain_name(x) in NAMES["date"] else "([^/]+?)" for x in pieces[1::2])
    body = "".join(re.escape(mark) + form for mark, form in zip(pieces[::2], [*forms, ""], strict=True))
    return columns, re.compile(f"(?:^|/){body}$")


def with_name_parts(table: Table, sources: list[Source], names: str) -> Table:
    """They are kept unasked. One that is called `year` or `speaker`, say, plays that role."""
    (columns, pattern), rows, width = _pattern(names), [], len(table.names)
    for source in sources:
        path = unicode_name(Path(source.path).absolute().as_posix())
        if not (match := pattern.search(re.sub(rf"(?i)(\.{source.suffix})?(\.(gz|bz2|xz))?$", "", path, count=1))):
            raise ValueError(f"the name {source.name!r} does not have the form {names}; rename it, or change the form")
        rows.append(match.groups())
    tell(f"In {sources[0].name!r}, {', '.join(f'{x} is {y!r}' for x, y in zip(columns, rows[0], strict=True))}.")
    values, place_of = np.array(rows, object), {source.name: i for i, source in enumerate(sources)}
    values = values[[place_of[name] for name in table.parts]] if table.parts else values

    def chunks(positions: list[int]) -> Iterator[Any]:
        for chunk in table.chunks([i for i in positions if i < width] or [0]):
            chunk, files = chunk.copy(), table.part_of(chunk.index.to_numpy())
            for i in (i for i in positions if i >= width):
                chunk[i] = values[files, i - width]
            yield chunk[positions]

    playing = ("author", "id", "date")[: 3 if table.files else 2]
    roles = {role: [width + i] for i, name in enumerate(columns) for role in playing if plain_name(name) in NAMES[role]}
    return replace(
        table,
        names=[*(f"{x} (own)" if plain_name(x) in map(plain_name, columns) else x for x in table.names), *columns],
        chunks=chunks,
        roles=table.roles | roles,
        carried=[*table.carried, *(i for i in range(width, width + len(columns)) if [i] != roles.get("date"))],
        buffers=lambda i: table.buffers(i) if i < width else None,
        check=lambda i: table.check(i) if i < width else None,
    )
