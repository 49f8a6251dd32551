"""How the report quotes a document: with a citation that leads to it, and without ways to reach a person."""

import re
from functools import cached_property
from itertools import chain

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import is_missing, level_text, plain_name
from tpf_fast.fitted.posterior import Posterior

_MAIL = re.compile(
    r"[\w.%+'-]+ ?(?:[@\uff20]|[(\[]at[)\]] ?)[\w-]+(?:\.[\w-]+)+|[\w.%+'-]+[@\uff20][\w.-]*(?=\u2026|$)"
)
_FIGURES = re.compile(r"(?<![\d$\u20ac\u00a3\u00a5])(?<!\d[.,])[+(]*\d(?:[ ()./\u00a0\u2010-\u2015-]{0,3}\d)+")
_YEAR = r"(?:1[5-9]|20)\d\d"
_NO_TELEPHONE = re.compile(
    rf"\(?(?:{_YEAR}(?:\D+(?:{_YEAR}|\d\d?))*|\d\d?\D+\d\d?\D+{_YEAR}|\d\d?\D+{_YEAR}(?:\D+\d\d?)?"  # years and dates
    r"|[1-9]\d{0,2}(?:\.\d{3})*[ .]000|\d{1,2}(?:\.\d{3})+|\d+\.\d\d?|\d\.\d+)"  # amounts
)
_DIGITS = 7  # of the shortest telephone numbers
_COLUMNS, _CELL = 3, 60  # that a citation shows, and the letters of each
_SAMPLE = 5000


def without_contacts(text: str) -> str:
    """Take out mail addresses and telephone numbers. A row of figures that may be one goes too."""

    def telephone(found: re.Match[str]) -> str:
        is_one = sum(map(str.isdigit, found[0])) >= _DIGITS and not _NO_TELEPHONE.fullmatch(found[0])
        return "[number]" if is_one else found[0]

    return _FIGURES.sub(telephone, _MAIL.sub("[address]", text))


def _shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else (text[:letters].rpartition(" ")[0] or text[:letters]) + "\u2026"


class Quotes:
    def __init__(self, posterior: Posterior, excerpts: Array | None) -> None:
        self._names, self._ends, self.excerpts = posterior.names, posterior.stages[:, 0], excerpts
        self._pool = posterior.pool
        self._texts: dict[int, str] = {}

    def texts(self, rows: Array) -> list[str]:
        """Return these documents' excerpts. Those of a large corpus are packed, so ask for many at once."""
        if self.excerpts is None:
            return [""] * len(rows)
        if new := sorted(set(rows.tolist()) - self._texts.keys()):
            with self._pool() as pool:
                parts = pool.map(self.excerpts.__getitem__, np.array_split(new, min(pool.threads, len(new))))
                self._texts.update(zip(new, map(str, chain.from_iterable(parts)), strict=True))
        return [self._texts[row] for row in rows.tolist()]

    @cached_property
    def _columns(self) -> list[Array]:
        """Take those that the user asked to keep, or that name groups. Others, such as addresses, may be private."""
        wording = self._names.wording
        asked = set(
            map(
                plain_name, ",".join(np.ravel(wording.noted("table", {}).get("keep", []))).split(",") if wording else []
            )
        )
        return [
            values
            for name, values in (self._names.metadata or {}).items()
            if plain_name(name) in asked or 2 * len(set(values[:_SAMPLE].tolist())) <= len(values[:_SAMPLE])
        ]

    def _place(self, row: int) -> list[str]:
        """Name the document's row in the user's own table, counted from 1, or its file; and then its passage."""
        names, stage = self._names, int(np.searchsorted(self._ends, row, "right"))
        start, of_update = (int(self._ends[stage - 1]), f" of update {stage}") if stage else (0, "")
        if names.source is None:
            is_subset = not stage and names.wording and names.wording.noted("is_subset")
            return [f"{'document' if is_subset else 'row'} {row - start + 1:,}{of_update}"]
        source, first = names.source[row], row
        while first > start and names.source[first - 1] == source:
            first -= 1
        is_cut = first < row or (row + 1 < self._ends[stage] and names.source[row + 1] == source)
        if not isinstance(source, str):
            source = f"row {source - (names.source[:start].max() + 1 if start else 0) + 1:,}{of_update}"
        return [source, f"passage {row - first + 1:,}"] if is_cut else [source]

    def _citation(self, row: int, author: str) -> str:
        names = self._names
        own = [] if names.document_ids is None else [names.document_ids[row : row + 1][0]]
        kept = [values[row] for values in self._columns if level_text(values[row]) != author][:_COLUMNS]
        parts = [*(level_text(x) for x in (*kept, *own) if not is_missing(x)), *self._place(row)]
        if names.dates and names.dates.days[row] <= 31 and not np.isnat(day := names.dates.first[row]):
            parts.append(str(day if names.dates.days[row] == 1 else day.astype("datetime64[M]")))
        shown = (_MAIL.sub("[address]", part) for part in dict.fromkeys(parts) if part)
        return ", ".join(_shortened(part, _CELL) for part in shown)

    def of(self, rows: Array, letters: int) -> list[list[str]]:
        """Return the citation, the author and the excerpt of these documents."""
        authors = [""] * len(rows) if self._names.author is None else list(map(str, self._names.author[rows]))
        return [
            [self._citation(row, author), *(_shortened(without_contacts(x), letters) for x in (author, text))]
            for row, author, text in zip(rows.tolist(), authors, self.texts(rows), strict=True)
        ]
