"""Bibliographic exports in which each field starts with its tag: RIS, PubMed's MEDLINE and the Web of Science's.

One loop reads all three. rispy would silently lose an abstract's second paragraph, and a last record without its end.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tpf_fast.basics import limits
from tpf_fast.basics.notices import warn_user
from tpf_fast.read.flaws import Flaws
from tpf_fast.read.source import Source
from tpf_fast.read.tables.table import Table, records_table

_BLOCK = 2**20  # characters
_PROSE = {"AB", "N2", "OAB"}  # a second one is a second paragraph
_TEXTS = {*_PROSE, "TI", "T1"}
_ONCE = {"PY", "DP", "UT"}  # in a record
_OUR_BREAK = "\x1f\n"  # where two files were joined without one. It counts as a space, and not as a line.


class Dialect(NamedTuple):
    sign: str  # in the first few thousand characters
    tag: re.Pattern[str]  # from the line break before it. Other lines go on with the field above.
    opening: re.Pattern[str]  # the first line of a record, where it does not start its line
    first: str  # the tag that opens a record
    last: str
    known: str  # tags without digits. Another one below a title or an abstract is a word of it, as "US" may be.
    # It is empty where `tag` itself tells them apart.
    lists: str = ""  # the tags in which each line is an item
    bare_line: re.Pattern[str] | None = None  # one that the format never has, and that shows lines broken anew

    def starts(self, text: str) -> bool:
        return bool(re.search(self.sign, text))

    def is_in(self, source: Source) -> bool:
        return self.starts(source.start)

    def _blocks(self, source: Source) -> Iterator[str]:
        """Yield whole lines, with each record starting a line, and without the indent that its first line has."""
        indent = ""
        with source.open() as file:
            file.reconfigure(newline=None)
            while block := file.read(_BLOCK) + file.readline(limits.MAX_CELL):
                if indent or self.opening.search(f"\n{block}"):
                    lines = block.split("\n")
                    for i, line in enumerate(lines):
                        if found := self.opening.search(line):
                            before = line[: found.start()].replace("\ufeff", "")
                            indent = before if before.isspace() else ""
                            line = (before + _OUR_BREAK) * (before != indent) + line[found.start() :]
                        lines[i] = line.removeprefix(indent)
                    block = "\n".join(lines)
                yield block

    def _pieces(self, source: Source) -> Iterator[tuple[str, str]]:
        """Yield tags and what follows them; first what stands above any tag."""
        tag, rest = "", "\n"
        for block in self._blocks(source):
            parts = [tag, *self.tag.split(rest + block)]
            tag, rest = parts[-2:]
            yield from zip(parts[:-2:2], parts[1:-2:2], strict=True)
            if len(rest) > limits.MAX_CELL:
                break
        yield tag, rest

    def _records(self, source: Source) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield them with their first lines. What stands between records, such as Ovid's search, is skipped."""
        record: dict[str, str] | None = None
        start, line, size, lists, ends = 0, -1, 0, self.lists.split(), (self.first, self.last or None)
        known, above, before, flaws = set(self.known.split()), "", "", Flaws(source.path)
        for tag, value in self._pieces(source):
            line += 1
            if tag in ends:
                line -= before.endswith(_OUR_BREAK[0])
                if record:
                    yield start, record
                    if tag == self.first and self.last:
                        flaws.add("a record has no end, and may be cut short", f"line {start:,}")
                record, start, size = {} if tag == self.first else None, line, 0
            elif record is None and tag in _TEXTS:
                record, start, size = {self.first: ""}, line, 0
                flaws.add(f"a record lacks its line {self.first}, and was read from its title on", f"line {line:,}")
            elif above in _TEXTS and known and tag not in known and tag.isalpha():
                flaws.add("a line starts with an unknown tag, and was read as text", f"line {line:,}")
                tag, value = "", f"{tag} {value}"
            if (size := size + len(before := value)) > limits.MAX_CELL:
                raise limits.long_cell(f"the record at line {start:,}")
            if "\n" in value:
                if self.bare_line and record and self.bare_line.search(value):
                    flaws.add("lines were broken anew, so a word may have been taken for a tag", f"line {line:,}")
                line += value.count("\n")
                value = ("; " if tag in lists else " ").join(filter(None, map(str.strip, value.split("\n"))))
            if record is not None and (above := tag or above) in record:
                if tag in _ONCE and record[tag] != value.strip():
                    flaws.add(f"two records seem to be fused, as {tag} comes twice", f"line {start:,}")
                record[above] += ("\n\n" if tag in _PROSE else "; " if tag else " ") + value.strip()
            elif record is not None:
                record[tag] = value.strip()
        if record:
            if self.last:
                warn_user(f"{source.path} may be cut short: its last record, from line {start:,} on, has no end")
            yield start, record
        flaws.warn()

    def open(self, source: Source) -> Table:
        records = list(self._records(source))
        for _, record in records:  # RIS leaves C6 to each database, and the Web of Science has early access there
            if "C6" in record and record.get("AN", "").startswith("WOS:"):
                record.setdefault("EA", record["C6"])
        return records_table(records, "the record at line")


_OF_RIS = (  # the tags that count also in a loose form. Any other needs the exact one, "XX  -".
    "AB AD AN AU AV BT CA CN CP CT CY DA DB DI DO DP DS EA ED EM EP ER ET FN ID IS JA JF JO KW LA LB LK MH NV OP PB PM "
    "PP PT PY RI RN RP SE SN SO SP ST SV TA TI TT TY UR VL VO [A-Z][0-9]"
)
RIS = Dialect(
    r"(?:^|[\r\n])[ \t]*TY {1,2}- .*[\r\n]\s*[A-Z][A-Z0-9] {1,2}-",
    re.compile(
        r"\n(?:\ufeff|[ \t]++(?=..  -|AB|N2|TI|T1|PY|ER))?"
        rf"(?=..[ \xa0]{{2}}|{_OF_RIS.replace(' ', '|')})([A-Z][A-Z0-9])(?:  -|(?<=ER) -|[ \xa0]{{1,2}}[-\u2013](?!\S))"
    ),
    re.compile(r"TY(?<!\nTY) {1,2}- [A-Z]+[ \t]*(?![^\n])"),
    "TY",
    "ER",
    "",
    "KW AU A1",
)
MEDLINE = Dialect(
    r"(?:^|[\r\n])[ \t]*PMID- ?\d+\s*[\r\n][ \t]*[A-Z]{2}[A-Z ]{2}- ",
    re.compile(r"\n(?:\ufeff| {1,3}|\t)?(?=[A-Z \xa0]{4}[-\u2013](?!\S))([A-Z]{2,4})[ \xa0]*[-\u2013]"),
    re.compile(r"PMID(?<!\nPMID)- ?\d+[ \t]*(?![^\n])"),
    "PMID",
    "",
    "AB AD AID AU AUID BTI CDAT CI CIN CN COIS CON CRDT CTDT CTI DA DCOM DEP DP DRDT ED EDAT EIN FAU FED FIR GR IP IR "
    "IS ISBN JID JT LA LID LR MH MHDA MID OAB OABL OCI OID OT OTO OWN PB PG PHST PL PMC PST PT RF RN SB SI SO STAT TA "
    "TI TT VI VTI",
)
WEB_OF_SCIENCE = Dialect(
    r"^(?:FN (?:Clarivate|Thomson|ISI)|(?:FN .*\s+)?(?:VR .*\s+)?(?:null)?PT [A-Z]\s*[\r\n][ \t]*[A-Z][A-Z0-9] \S)",
    re.compile(r"\n(?:\ufeff|[ \t]{1,2})?(?:null)?([A-Z][A-Z0-9])(?!\S)"),
    re.compile(r"PT(?:(?<=ERPT)|(?<=EFPT)|(?<=[ \t]PT)(?<![^ \t\n] PT)) [A-Z][ \t]*(?![^\n])"),
    "PT",
    "ER",
    "AB AE AF AR AU BA BE BF BN BP BS CA CL CR CT CY DA DE DI DT EA ED EI EM EP EY FP FT FU FX GA GP HO ID IS JI LA MA "
    "NR OA OI PA PD PG PI PM PN PU PY RI RP SC SE SI SN SO SP SU TC TI UT VL WC WE ZA ZB ZR ZS",
    "AU AF BA BF BE CA GP CR C1",
    re.compile(r"\n\S"),
)
DIALECTS = RIS, MEDLINE, WEB_OF_SCIENCE
