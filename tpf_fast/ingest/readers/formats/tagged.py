"""Bibliographic exports in which each field starts with its tag: RIS, PubMed's MEDLINE and the Web of Science's.

One loop reads all three. rispy would silently lose an abstract's second paragraph, and a last record without its end.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tpf_fast.basics import limits
from tpf_fast.basics.notices import warn_user
from tpf_fast.ingest.readers.source import Source
from tpf_fast.ingest.readers.tables.table import Table, records_table

_BLOCK = 2**20  # characters
_PROSE = {"AB", "N2", "OAB"}  # a second one is a second paragraph


class Dialect(NamedTuple):
    sign: str  # in the first few thousand characters
    tag: re.Pattern[str]  # from the line break before it. Other lines go on with the field above.
    first: str  # the tag that opens a record
    last: str
    lists: str = ""  # the tags in which each line is an item

    def starts(self, text: str) -> bool:
        return bool(re.search(self.sign, text))

    def is_in(self, source: Source) -> bool:
        return self.starts(source.start)

    def _pieces(self, source: Source) -> Iterator[tuple[str, str]]:
        """Tags and what follows them; first what stands above any tag."""
        tag, rest = "", "\n"
        with source.open() as file:
            file.reconfigure(newline=None)
            while block := file.read(_BLOCK) + file.readline(limits.MAX_CELL):
                parts = [tag, *self.tag.split(rest + block)]
                tag, rest = parts[-2:]
                yield from zip(parts[:-2:2], parts[1:-2:2], strict=True)
                if len(rest) > limits.MAX_CELL:
                    break
        yield tag, rest

    def _records(self, source: Source) -> Iterator[tuple[int, dict[str, str]]]:
        """With their first lines. What stands between records, such as Ovid's search strategy, is skipped."""
        record: dict[str, str] | None = None
        start, line, size, lists, ends = 0, -1, 0, self.lists.split(), (self.first, self.last or None)
        for tag, value in self._pieces(source):
            line += 1
            if tag in ends:
                if record:
                    yield start, record
                record, start, size = {} if tag == self.first else None, line, 0
            if (size := size + len(value)) > limits.MAX_CELL:
                raise limits.long_cell(f"the record at line {start:,}")
            if "\n" in value:
                line += value.count("\n")
                value = ("; " if tag in lists else " ").join(filter(None, map(str.strip, value.split("\n"))))
            if record is not None:
                gap = "\n\n" if tag in _PROSE else "; "
                record[tag] = f"{record[tag]}{gap}{value.strip()}" if tag in record else value.strip()
        if record:
            if self.last:
                warn_user(f"{source.path} may be cut short: its last record, from line {start:,} on, has no end")
            yield start, record

    def open(self, source: Source) -> Table:
        return records_table(self._records(source), "the record at line")


RIS = Dialect(
    r"(?:^|[\r\n])TY {1,2}- .*[\r\n]+[A-Z][A-Z0-9] {1,2}-",
    re.compile(r"\n\ufeff?([A-Z][A-Z0-9])(?:  -|[ \xa0]{1,2}[-\u2013](?!\S))"),
    "TY",
    "ER",
    "KW AU A1",
)
MEDLINE = Dialect(
    r"(?:^|[\r\n])PMID- ?\d+\s*[\r\n][A-Z]{2}[A-Z ]{2}- ",
    re.compile(r"\n\ufeff?(?=[A-Z \xa0]{4}[-\u2013](?!\S))([A-Z]{2,4})[ \xa0]*[-\u2013]"),
    "PMID",
    "",
)
WEB_OF_SCIENCE = Dialect(
    r"^(?:FN (?:Clarivate|Thomson|ISI)|(?:FN .*\s+)?(?:VR .*\s+)?(?:null)?PT [A-Z]\s*[\r\n][A-Z][A-Z0-9] \S)",
    re.compile(r"\n\ufeff?(?:null)?([A-Z][A-Z0-9])(?!\S)"),
    "PT",
    "ER",
    "AU AF BA BF BE CA GP CR C1",
)
DIALECTS = RIS, MEDLINE, WEB_OF_SCIENCE
