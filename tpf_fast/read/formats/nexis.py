"""News from Nexis: the numbered articles of its older exports, and those of Nexis Uni, which end in a fixed line."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise, takewhile

from tpf_fast.read.formats.articles import (
    CUT_SHORT,
    FUSED,
    RIGHTS,
    Article,
    is_dated,
    is_only_a_date,
    lines,
    paragraphs,
    year_of_unread,
)
from tpf_fast.read.prose.content import NEXIS_END

_NUMBERED = re.compile(  # one in capitals may also end the last line of a file that was joined to this one
    r"(?m)(?:^[ \t\f]*+(?:FOCUS - |Do[ck]umento? (?=\d+ \w+ \d+[ \t]*\r?$))|(?<!\d)(?=\d++ \w+ \d+ DO[CK]UMENT))"
    r"(\d+) (?:of|van|de|von|sur|di) \d+(?: DO[CK]UMENT\w*)?[ \t]*\r?$"
)
_LINE = 200  # characters of a line that numbers an article, with its indent
_HEAD = 2000  # characters that hold an article's date and what stands above it
_BESIDE_PAPER = re.compile(r"\(.*\)|Correction Appended")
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
_INDEX, _BESIDE_BODY = {"Classification", "Klassifizierung"}, {"Graphic", "Notes", "Correction", "Grafik"}
_LENGTH = re.compile(rf"(?mi)^[ \t]*+(?:{_FIELDS['length']}) ?:\s*\d[\d,.]* \w+[ \t]*$")
_EDITION = re.compile(r"(?i).{0,40}(?:edition|ausgabe|correction appended)\b.{0,30}")


def _numbers(text: str) -> Iterator[re.Match[str]]:
    """Find the lines that number articles. Only the few with the word "document" are searched."""
    for word in re.finditer("ument|UMENT", text):
        start, end = (
            max(text.rfind("\n", max(word.start() - _LINE, 0), word.start()) + 1, word.start() - _LINE),
            word.end(),
        )
        if "\n" in (rest := text[end : end + _LINE] + "\n" * (len(text) < end + _LINE)):
            yield from _NUMBERED.finditer(text, start, end + rest.index("\n"))


def is_nexis(text: str) -> bool:
    """The start of a text will do, unless it has a long cover page."""
    if numbered := next(_numbers(text := text.replace("\r", "\n")), None):
        return any(_FIELD.match(line) or RIGHTS.match(line) for line in lines(text[numbered.end() :][:4000]))
    return bool(_BODY.search(text) and (NEXIS_END.search(text) or re.search(r"(?m)^\s*Length:\s\d+ words", text)))


def _tag(part: str) -> str | None:
    return match.lastgroup if (match := _FIELD.match(part)) else None


def _article(start: int, text: str, fields: Iterable[str], body: list[str], **head: str) -> Article:
    found = {str(match.lastgroup): match.string[match.end() :] for match in map(_FIELD.match, fields) if match}
    year = "" if head["date"] else next((match[1] for match in RIGHTS.finditer(text) if match[1]), "")
    return Article(start, head | found | {"copyright": year}, body, [FUSED] * (len(_LENGTH.findall(text)) > 1))


def _headline_above(text: str, parts: list[str], start: int, tags: list[str | None]) -> list[str]:
    """Find the headline of the layout that has it above the date, and its length below the body.

    The publication and the date are centred, and a headline is not.
    """
    flush = {" ".join(line.split()) for line in text[:_HEAD].splitlines() if line[:1].strip()}
    above = [part for part in parts[1 : max(start - 1, 0)] if any(map(part.startswith, flush))]
    is_centred = start > 0 and not any(map(parts[start - 1].startswith, flush))
    return above if is_centred and "length" in tags[start:] and not any(tags[:start]) else []


def _numbered(at: int, text: str) -> Article:
    """The publication, the date, the headline, fields, the body, and more fields. Their tags are in capitals."""
    parts = paragraphs(text)
    tags = [_tag(part) if part.partition(":")[0].isupper() else None for part in parts]
    top = [line for line in takewhile(lambda line: not _tag(line), lines(text)[:8]) if not RIGHTS.match(line)]
    dated = next(chain(filter(is_only_a_date, top[:4]), filter(is_dated, top), filter(year_of_unread, top[:3])), "")
    start = next((i + 1 for i, part in enumerate(parts) if dated in part), 0)
    end = max((i for i, tag in enumerate(tags) if tag == "loaded"), default=len(parts))
    first = next((i for i in range(start, min(start + 6, end)) if tags[i]), min(start + 1, end))
    length = next((i + 1 for i in range(first, min(first + 8, end)) if tags[i] == "length"), first)
    last = next((i for i in range(length, end) if not tags[i]), end)
    is_head = length > first or tags[first : first + 1] not in (["language"], ["closing"])
    end = next((i for i in range(last if is_head else first, end) if tags[i] in ("language", "closing")), end)
    end = last - 1 if last and parts[last - 1].startswith(("GRAPHI", "GRAFIK")) else end  # its caption is no body
    while end > last and (tags[end - 1] == "index" or RIGHTS.match(parts[end - 1])):
        end -= 1
    titles = [part for part in parts[start:first] if not RIGHTS.match(part)]
    if above := _headline_above(text, parts, start, tags):
        closing = max(i for i, tag in enumerate(tags) if tag == "length")
        body = [i for i in range(start, closing) if not tags[i]] or [start - 1]
        titles, last, end = above, max(body[0], start), body[-1] + 1
    article = _article(
        at,
        text,
        (part for i, part in enumerate(parts) if tags[i] and not last <= i < end),
        [part.removeprefix("BODY:") for part in parts[last:end]],
        headline=" ".join([x for x in titles[:-1] if not _EDITION.fullmatch(x)] + titles[-1:]),
        date=dated,
        publication=next(takewhile(dated.__ne__, top), ""),
    )
    below = takewhile(lambda i: tags[i] != "loaded" and not RIGHTS.match(parts[i]), range(end, len(parts)))
    article.left_out = sum(len(parts[i].split()) for i in below if not re.match(r"[A-Z-]+:", parts[i]))
    article.flaws += [CUT_SHORT] * (end == len(parts))
    return article


def _ended(start: int, text: str) -> Article:
    """The headline, the publication, the date, fields, "Body", and more fields. A cover page may stand above it all."""
    top, rest = [*_BODY.split(text, 1), ""][:2]
    above, below = lines(top)[-40:], list(map(str.strip, rest.splitlines()))
    stop = max((i for i, line in enumerate(above) if RIGHTS.match(line)), default=len(above))
    plain = [i for i in range(stop) if not (_tag(above[i]) or RIGHTS.match(above[i]))]
    dated = [i for i in plain[-1:] if year_of_unread(above[i])] or [i for i in plain if is_dated(above[i])]
    at = dated[-1] if dated else plain[-1] + 1 if plain else 0
    paper = max(at - 1, 0)
    while paper > 1 and _BESIDE_PAPER.fullmatch(above[paper]):
        paper -= 1
    titles = above[:paper]
    if len(titles) > 3:  # a cover page ends in fields, and a headline's upper lines are full
        titles = titles[-1 - len(list(takewhile(lambda x: ":" not in x and len(x.split()) > 3, titles[-2:-4:-1]))) :]
    loaded = max((i for i, line in enumerate(below) if _tag(line) == "loaded"), default=len(below))
    index = next((i for i in range(loaded) if below[i] in _INDEX), loaded)
    end = next((i for i in range(index) if below[i] in _BESIDE_BODY), index)
    article = _article(
        start,
        text,
        [*below[end:], *above[at:]],
        paragraphs("\n".join(below[:end])),
        headline=" ".join(titles),
        date=above[at] if dated else "",
        publication="".join(above[paper:at][:1]),
    )
    unread = [*below[end + 1 : index], *(line for line in below[loaded + 1 :] if not _tag(line))]
    article.left_out = len(" ".join(unread).split())
    return article


def _all_numbered(start: int, text: str) -> Iterator[Article]:
    marks = list({mark.start(): mark for mark in _numbers(text)}.values())
    found = [
        _numbered(start + x.end(), text[x.end() : y.start() if y else None]) for x, y in pairwise([*marks, None]) if x
    ]
    for article, (before, own) in zip(found[1:], pairwise(int(mark[1]) for mark in marks), strict=True):
        article.flaws += ["the articles' numbers skip some, which were not chosen or are lost"] * (own > before + 1)
    are_closed = any(CUT_SHORT not in article.flaws for article in found)  # some downloads have no closing fields
    for article in found:
        article.flaws = [flaw for flaw in article.flaws if flaw != CUT_SHORT or (are_closed and article is found[-1])]
        yield article


def nexis_articles(text: str) -> Iterator[Article]:
    """Older and newer exports may have been joined."""
    ends = [(0, 0), *(mark.span() for mark in NEXIS_END.finditer(text)), (len(text), len(text))]
    for number, ((_, start), (stop, _)) in enumerate(pairwise(ends), 2):
        part, is_closed = text[start:stop], number < len(ends)
        if any(_numbers(part)):
            yield from _all_numbered(start, part)
        elif _BODY.search(part) or (part.strip() and (is_closed or start)):
            article = _ended(start + len(part) - len(part.lstrip()), part)
            article.flaws += [CUT_SHORT] * (start > 0 and not is_closed)
            if is_closed or article.body or article.fields["date"]:
                yield article
