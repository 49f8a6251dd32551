"""Bibliographic records, whichever database and format they come from. Their tags say what the columns mean."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import option, tell
from tpf_fast.read.request import Request
from tpf_fast.read.tables.cells import cell_text
from tpf_fast.read.tables.columns import NAMES
from tpf_fast.read.tables.table import Table
from tpf_fast.read.text.boilerplate import PLACEHOLDER

_OURS = ("text", "year", "record", "title", "abstract", "journal", "authors", "keywords")
_FORMS = dict.fromkeys(["year", "printed", "early"], re.compile(r"(?<!\d)[12]\d{3}")) | {
    "doi": re.compile(r"10\.\d+/[^\s\"]+")
}

# Each field's tags, the best first. A table is of a scheme if it has one tag of each of its `signs`. An `id` is the
# database's own; a `label` or a DOI may be given to different records, and so counts only with the same title. The
# `early` date, on which a paper came out online, stands in for the year of one that is in no issue yet.
_SCHEMES = [
    dict(part.split(": ") for part in scheme.split("; "))
    for scheme in (
        "signs: PMID, DP|DEP, AB|TI|BTI; id: PMID; doi: AID|LID; title: TI|TT|BTI; abstract: AB|OAB; year: DP; "
        "early: DEP; journal: JT|TA; authors: FAU|AU; keywords: OT|MH",
        "signs: TY, AB|N2|TI|T1; label: AN|ID; doi: DO; title: TI|T1|CT|BT; abstract: AB|N2; year: PY|Y1|DA; "
        "early: EA; journal: JF|T2|JO|JA|J2; authors: AU|A1; keywords: KW",
        "signs: PY|EA, AB|TI; id: UT; doi: DI; title: TI; abstract: AB; year: PY; early: EA|EY; journal: SO; "
        "authors: AU; keywords: DE",
        "signs: entry type, entry key; id: unique-id; label: entry key; doi: doi; title: title; abstract: abstract; "
        "year: year|date; early: earlyaccessdate|early access date|early-access-date; "
        "journal: journal|journaltitle|booktitle; authors: author; keywords: author_keywords|keywords",
        # These tables have plain names, and need few of ours: those of Scopus, the Web of Science, Zotero, PubMed and
        # OpenAlex, and EBSCO's older and newer ones.
        "signs: EID, Source title; id: EID; doi: DOI; title: Title",
        "signs: UT (Unique WOS ID)|UT (Unique ID), Article Title; id: UT (Unique WOS ID)|UT (Unique ID); doi: DOI; "
        "title: Article Title; abstract: Abstract; year: Publication Year; early: Early Access Date",
        "signs: Key, Item Type, Abstract Note; label: Key; doi: DOI; title: Title; abstract: Abstract Note; "
        "year: Publication Year|Date",
        "signs: PMID, Title, Journal/Book; id: PMID; doi: DOI; title: Title; abstract: Abstract; "
        "year: Publication Year",
        "signs: id, publication_year, publication_date, title|display_name; id: id; doi: doi; "
        "title: title|display_name; abstract: abstract; year: publication_year",
        "signs: Article Title, Author, Publication Date; label: Accession Number; doi: DOI; title: Article Title; "
        "abstract: Abstract; year: Publication Date",
        "signs: longDbName, title; label: accessionNumber|an; doi: doi; title: title; abstract: abstract",
    )
]
_WIDEST = 500  # columns that are searched for the signs; a table of counts may have thousands
_KNOWN = {plain_name(tag) for scheme in _SCHEMES for tags in scheme.values() for tag in tags.split("|")}


def _is_tagged(scheme: dict[str, str]) -> bool:
    return "journal" in scheme


def _positions(names: Sequence[str], tags: str, scheme: dict[str, str]) -> list[int]:
    """Find these columns. Tags must be spelled as the format has them, and plain names in any way."""
    spelled = (lambda name: name.strip("\ufeff ")) if _is_tagged(scheme) else plain_name
    own = list(map(spelled, names))
    return [own.index(tag) for tag in dict.fromkeys(map(spelled, tags.split("|"))) if tag and tag in own]


def scheme_of(names: Sequence[str]) -> dict[str, str] | None:
    fits = (x for x in _SCHEMES if all(_positions(names[:_WIDEST], sign, x) for sign in x["signs"].split(", ")))
    return next(fits, None)


def _scheme_for(table: Table, is_fine: bool) -> dict[str, str] | None:
    """A table with plain names keeps a column of texts that was added to it, and its own dates for short periods."""
    names = set(map(plain_name, table.names))
    if "text" in names or not (scheme := scheme_of(table.names)):
        return None
    unneeded = {"year"} if is_fine or "year" in names else set()
    unneeded |= {"abstract", "year"} if names & (NAMES["text"] - {"abstract"}) else set()
    return scheme if _is_tagged(scheme) else {field: tags for field, tags in scheme.items() if field not in unneeded}


class _Records:
    def __init__(self, table: Table, scheme: dict[str, str]) -> None:
        self._at = at = {
            field: _positions(table.names, scheme.get(field, ""), scheme)
            for field in (*_OURS, "id", "label", "doi", "early")
        }
        at["text"], at["printed"], at["year"] = at["abstract"] + at["title"], at["year"], at["year"] + at["early"]
        few = ("text", "year")[: 1 + ("year" in scheme and bool(at["year"]))] * ("abstract" in scheme)
        self._table, self._ours = table, _OURS if _is_tagged(scheme) else few
        self._has_ids = bool(at["id"] + at["doi"] + at["label"])
        self.rows, self.total, self.bare, self.early = dict[int, str](), 0, 0, 0

    def _field(self, frame: Any, name: str) -> list[str]:
        """Each row's first cell that is not missing."""
        found: list[Any] = list(map(self.rows.get, frame.index.tolist())) if name == "record" else [""] * len(frame)
        for i in self._at[name]:
            cells = [x.strip() if type(x) is str else cell_text(x) for x in frame[i].tolist()]
            cells = [x[0] if x else "" for x in map(_FORMS[name].search, cells)] if name in _FORMS else cells
            cells = ["" if x == "NA" or PLACEHOLDER.fullmatch(x) else x for x in cells]
            found = [old or new for old, new in zip(found, cells, strict=True)]
        return found

    def sift(self, seen: set[tuple[str, ...]], ids: set[str]) -> None:
        """Find the `rows` that are new, each with an id of its own, and how many of them are `bare` of an abstract."""
        names = "id", "label", "doi", "title", "abstract", *["printed", "early"] * bool(self._at["early"])
        for frame in self._table.chunks(sorted({i for name in names for i in self._at[name]}) or [0]):
            self.total += len(frame)
            fields = (self._field(frame, name) for name in names)
            for number, own, label, doi, title, abstract, *years in zip(frame.index.tolist(), *fields, strict=True):
                plain = re.sub(r"\W+", "", title).lower() if label or doi else ""
                if seen.isdisjoint(keys := {x for x in ((own,), (label, plain), (doi.lower(), plain)) if x[0]}):
                    name = own or doi or label
                    ids.add(name := name if name and name not in ids else f"{name or 'record'} ({len(ids) + 1})")
                    self.rows[number] = name
                    self.bare += bool(self._ours and title and not abstract)
                    self.early += bool(years and "year" in self._ours and years[1] and not years[0])
                seen |= keys

    def as_table(self) -> Table:
        """Those rows, with our columns in front."""
        table, pandas = self._table, require("pandas", "text")
        columns: list[Any] = [
            *self._ours,
            *(i for i, name in enumerate(table.names) if plain_name(name) not in self._ours),
        ]

        def chunks(positions: list[int]) -> Iterator[Any]:
            needed = {j for i in positions for j in self._at.get(columns[i], [columns[i]])}
            for frame in table.chunks(sorted(needed) or [0]):
                if len(frame := frame[frame.index.isin(list(self.rows))]):
                    own = (
                        self._field(frame, x) if x in self._at else frame[x] for x in (columns[i] for i in positions)
                    )
                    yield pandas.DataFrame(dict(zip(positions, own, strict=True)), frame.index)

        places = {"text": [0], "date": [1], "id": [2] * self._has_ids}
        roles = dict(list(places.items())[: len(self._ours)], author=[]) if self._ours else {}
        names = [x if x in self._at else table.names[x] for x in columns]
        changes: dict[str, Any] = {"roles": roles, "made": len(self._ours), "doubts": {}, "buffers": lambda _: None}
        return (
            replace(table, names=names, chunks=chunks, **changes)
            if self._ours or self.total > len(self.rows)
            else table
        )


def as_records(tables: list[Table], request: Request) -> list[Table]:
    """Each record once, with its abstract as the text, or else its title. Other tables stay as they are."""
    if (
        request.term
        or request.count
        or any(len(x) > 4 and plain_name(x) not in {*_KNOWN, *_OURS} for x in request.texts)
    ):
        return tables  # the rows may be parts of records
    is_fine = isinstance(request.freq, str) and bool(re.search("day|week|month|quarter", request.freq))
    schemes = {i: scheme for i, table in enumerate(tables) if (scheme := _scheme_for(table, is_fine))}
    found, seen, ids = {i: _Records(tables[i], x) for i, x in schemes.items()}, set[tuple[str, ...]](), set[str]()
    if is_fine and request.date is None and request.period is None and any(map(_is_tagged, schemes.values())):
        raise ValueError(
            f"records are dated by their years; for shorter periods, name a field such as DP with {option('date')}"
        )
    for records in found.values():
        records.sift(seen, ids)
    if found:
        counts = ((len(x.rows), x.total, x.bare, x.early) for x in found.values())
        kept, total, bare, early = map(sum, zip(*counts, strict=True))
        years = f" The date of early access stands in for {early:,} missing year{'s' * (early > 1)}." * (early > 0)
        again = f", and leaving out {total - kept:,} that came twice" * (total > kept)
        titles = f" The title stands in for {bare:,} missing abstract{'s' * (bare > 1)}." * (bare > 0)
        stand_ins = titles * (not request.texts) + years * (request.date is None)
        tell(f"Reading {kept:,} bibliographic records{again}.{stand_ins}")
    return [found[i].as_table() if i in found else table for i, table in enumerate(tables)]
