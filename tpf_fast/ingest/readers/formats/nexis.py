"""News from Nexis: the numbered articles of its older exports, and those of Nexis Uni, which end in a fixed line."""

import re
from collections.abc import Iterable, Iterator
from itertools import takewhile

from tpf_fast.data.periods.calendar_words import in_english, words_in
from tpf_fast.ingest.readers.finding.name_dates import dates_in_names
from tpf_fast.ingest.readers.prose.content import NEXIS_END
from tpf_fast.ingest.readers.tables.table import Table, records_table

_COLUMNS = ("text", "date", "headline", "body", "publication", "byline", "section", "language")
_NUMBERED = re.compile(
    r"(?m)^[ \t\f]*+(?:(?:FOCUS - )?\d+ (?:of|van|de|von) \d+ DO[CK]UMENT\w*"
    r"|Do[ck]umento? \d+ (?:of|von|de|sur|di) \d+)[ \t]*\r?$"
)
_BODY = re.compile(r"(?m)^[ \t]*+(?:Body|Text|Texte|Corps|Tekst|Cuerpo)[ \t]*\r?$")
_FIELDS = {
    "byline": "BYLINE|AUTOR|AUTEUR|VON",
    "section": "SECTION|RUBRIK|RUBRIQUE|SECTIE|SECCI.N",
    "language": "LANGUAGE|SPRACHE|LANGUE|TAAL|IDIOMA",
    "loaded": r"LOAD-DATE|DATE-CHARGEMENT|FECHA-CARGA|UPDATE(?=:.{0,20}\d{4}$)",
    "length": "LENGTH|L.NGE|LONGUEUR|LENGTE|LONGITUD",
    "headline": "HEADLINE|.BERSCHRIFT|TITRE",
    "other": "HIGHLIGHT|ENCART|DATELINE|ORIGINE-DEPECHE|EDITION|SERIES|SOURCE|SHOW|ANCHORS?|GUESTS?|REPORTERS?|NAME",
    "closing": "GRAPHIC|GRAFIK|GRAPHIQUE|CORRECTION-DATE|PUBLICATION-TYPE|DOCUMENT-TYPE|JOURNAL-CODE|ZEITUNGS-CODE",
    "index": "URL|NOTES|TYPE|CORRECTION|SUBJECT|ORGANIZATION|PERSON|COMPANY|GEOGRAPHIC|COUNTRY|STATE|CITY|INDUSTRY",
}
_FIELD = re.compile("(?i)(?:" + "|".join(f"(?P<{name}>{tags})" for name, tags in _FIELDS.items()) + r") ?:\s*")
_RIGHTS = re.compile(r"(?i)(?:copyright|\u00a9)\W*(?:c\) )?\d{4}|all rights reserved|alle rechte vorbehalten")
_AFTER_BODY = {"Classification", "Graphic", "Notes", "Correction", "Klassifizierung", "Grafik"}
_EDITION = re.compile(r"(?i).{0,40}(?:edition|ausgabe|correction appended)\b.{0,30}")


def is_nexis(text: str) -> bool:
    """The start of a text will do, unless it has a long cover page."""
    if numbered := _NUMBERED.search(text := text.replace("\r", "\n")):
        lines = map(str.strip, text[numbered.end() :][:4000].splitlines())
        return any(_FIELD.match(line) or _RIGHTS.match(line) for line in lines)
    return bool(_BODY.search(text) and (NEXIS_END.search(text) or re.search(r"(?m)^Length:\s\d+ words", text)))


def _date(line: str) -> str:
    """Of a line that gives an issue's day, month or season, in any language whose months we know."""
    plain = re.sub(r"(?<=\d)(?:er|st|nd|rd|th)\b| de(?= )", "", line) if len(line) < 120 else ""
    date = dates_in_names([plain[:45]])[0] if re.search(r"\d{4}", plain[:45]) else ""
    is_bare = all(in_english(word, "seasons") is not None for word in words_in(plain))
    return date if len(date) > 4 or is_bare else ""


def _paragraphs(text: str) -> list[str]:
    return [found for part in re.split(r"\n\s*\n", text) if (found := " ".join(part.split()))]


def _lines(text: str) -> list[str]:
    return [found for line in text.splitlines() if (found := " ".join(line.split()))]


def _tag(part: str) -> str | None:
    return match.lastgroup if (match := _FIELD.match(part)) else None


def _article(fields: Iterable[str], body: list[str], **head: str) -> dict[str, str]:
    found = {str(match.lastgroup): match.string[match.end() :] for match in map(_FIELD.match, fields) if match}
    record = dict.fromkeys(_COLUMNS, "") | head | found | {"body": "\n\n".join(body)}
    record["date"] = record["date"] or _date(found.get("loaded", ""))
    record["text"] = "\n\n".join(filter(None, [record["headline"], record["body"]]))
    return {name: record[name] for name in _COLUMNS}


def _numbered(text: str) -> dict[str, str]:
    """The publication, the date, the headline, fields, the body, and more fields. Their tags are in capitals."""
    parts = _paragraphs(text)
    tags = [_tag(part) if part.partition(":")[0].isupper() else None for part in parts]
    end = next((i for i, tag in enumerate(tags) if tag in ("loaded", "language", "closing")), len(parts))
    while end and (tags[end - 1] == "index" or _RIGHTS.match(parts[end - 1])):
        end -= 1
    top = [line for line in takewhile(lambda line: not _tag(line), _lines(text)[:8]) if not _RIGHTS.match(line)]
    dated = next(filter(_date, top), "")
    start = next((i + 1 for i, part in enumerate(parts[:end]) if dated in part), 0)
    first = next((i for i in range(start, min(start + 6, end)) if tags[i]), min(start + 1, end))
    last = next((i + 1 for i in range(first, min(first + 8, end)) if tags[i] == "length"), first)
    last = next((i for i in range(last, end) if not tags[i]), end)
    titles = [part for part in parts[start:first] if not _RIGHTS.match(part)]
    return _article(
        (part for i, part in enumerate(parts) if tags[i] and not last <= i < end),
        [part.removeprefix("BODY:") for part in parts[last:end]],
        headline=" ".join([x for x in titles[:-1] if not _EDITION.fullmatch(x)] + titles[-1:]),
        date=_date(dated),
        publication=next(takewhile(dated.__ne__, top), ""),
    )


def _ended(text: str) -> dict[str, str]:
    """The headline, the publication, the date, fields, "Body", and more fields. A cover page may stand above it all."""
    top, rest = [*_BODY.split(text, 1), ""][:2]
    above, below = _lines(top)[-40:], list(map(str.strip, rest.splitlines()))
    stop = max((i for i, line in enumerate(above) if _RIGHTS.match(line)), default=len(above))
    dated = [i for i in range(stop) if _date(above[i]) and not (_tag(above[i]) or _RIGHTS.match(above[i]))]
    at = dated[-1] if dated else min(2, stop)
    titles = above[: max(at - 1, 0)]
    end = next((i for i, line in enumerate(below) if line in _AFTER_BODY or _tag(line) == "loaded"), len(below))
    return _article(
        [*below[end:], *above[at:]],
        _paragraphs("\n".join(below[:end])),
        headline=" ".join(titles if len(titles) < 4 else titles[-1:]),
        date=_date(above[at]) if dated else "",
        publication="".join(above[max(at - 1, 0) : at]),
    )


def _articles(text: str) -> Iterator[dict[str, str]]:
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ").replace("\ufeff", "")
    if _NUMBERED.search(text):
        return map(_numbered, _NUMBERED.split(text)[1:])
    *whole, rest = NEXIS_END.split(text)
    return map(_ended, [*whole, rest] if _BODY.search(rest) else whole)


def nexis_table(text: str) -> Table:
    roles = {"text": [0], "date": [1], "author": [], "id": []}
    return records_table(enumerate(_articles(text), 1), "article", roles=roles, made=len(_COLUMNS))
