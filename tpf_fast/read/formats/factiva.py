"""News from Factiva. An article has its number of words and its date at the top, and its number at the end.

With the display option "plus Indexing", each field stands behind a tag such as HD.
"""

import re
from collections.abc import Iterator
from itertools import takewhile

from tpf_fast.read.formats.articles import CUT_SHORT, FUSED, Article, is_dated, lines, paragraphs
from tpf_fast.read.prose.content import FACTIVA_END
from tpf_fast.read.text.boilerplate import is_a_name

_TOP = re.compile(
    r"(?m)^[ \t]*+(?P<tag>WC\s+)?\d[\d,.]{0,7} ?[^\W\d]{1,9}[ \t]*\n\s*+(?:PD\s+)?(?P<date>(?=.{0,30}\d{4}).{8,40})$"
)
_TAGS = "SE|HD|BY|CR|WC|PD|ET|SN|SC|NGC|GC|ED|PG|VOL|LA|CY|LP|TD|CT|RF|ART|CO|IN|NS|RE|IPC|IPD|PUB|CLM"
_COLUMNS = {"HD": "headline", "BY": "byline", "SE": "section", "PD": "date", "SN": "publication", "LA": "language"}
_RIGHTS = re.compile(r"(?i)\u00a9|\(c\)|copyright|rights reserved")
_FOOT = re.compile(r"(?m)^[ \t]*+\w+ \d+ \w+ \d+ ?\u00a9 \d{4} Factiva.*$")  # of a PDF's pages
_BYLINE = re.compile(r"(?i)(?:by|von|par|por|di|door) ")
_TIME = re.compile(r"\d\d?:\d\d.{0,12}")
_HEAD = 10  # lines from the date to the body, at most
MARKS = {  # what HTML knows of the headline, the byline and the body
    r"""<div id=["']hd["'] *>""": "\2",
    r"""<div class=["']author["'] *>""": "\3",
    r"""<(?:p|pre) class=["']articleParagraph[^<>]*>""": "\4",
}


def _tops(text: str) -> Iterator[re.Match[str]]:
    return (top for top in _TOP.finditer(text) if is_dated(top["date"]))


def is_factiva(text: str) -> bool:
    """The start of a text will do, if its first article has a line of copyright."""
    if not (top := next(_tops(text := re.sub(r"\r\n?", "\n", text)), None)):
        return False
    below = lines(text[top.end() :][:1000])[:_HEAD]
    has_code = any(re.fullmatch(r"[A-Za-z0-9]{1,8}", line) for line in below)
    return bool(top["tag"] or FACTIVA_END.search(text) or (has_code and any(map(_RIGHTS.search, below))))


def _indexed(start: int, text: str, top: re.Match[str]) -> Article:
    """Where tags stand on lines of their own, a line of the body that starts like one is none."""
    gap = r"[ \t]*$" if "\n" in top["tag"] else r"\t" if "\t" in top["tag"] else r"\s"
    _, *parts = re.split(rf"(?m)^[ \t]*+({_TAGS})(?={gap})", text)
    pairs = list(zip(parts[::2], parts[1::2], strict=True))
    fields = {_COLUMNS[tag]: " ".join(value.split()) for tag, value in reversed(pairs) if tag in _COLUMNS}
    return Article(start, fields, [x for tag, value in pairs if tag in ("LP", "TD") for x in paragraphs(value)])


def _titles(above: list[str]) -> dict[str, str]:
    """Tell the section, the headline and the byline apart. Only the headline is always there."""
    marked = {line[0]: line[1:].strip() for line in above if line[0] in MARKS.values()}
    if marked.get("\2"):
        return {"headline": marked["\2"], "byline": marked.get("\3", "")}
    *rest, last = [line.strip("\2\3") for line in above[-6:]] or [""]
    is_name = is_a_name(last) and len(last.split()) < 5 and len("".join(rest[-1:]).split()) > 2
    *rest, headline, byline = [*rest, last] if rest and (_BYLINE.match(last) or is_name) else [*rest, last, ""]
    rest = list(takewhile(lambda line: "..." not in line and not is_dated(line), rest[::-1]))  # contents, or a summary
    while rest and not (is_a_name(rest[0]) and len(rest[0].split()) < 5):
        headline = f"{rest.pop(0)} {headline}"
    return {"headline": headline, "byline": byline, "section": "".join(rest[:1])}


def _plain(start: int, text: str, top: re.Match[str], is_closed: bool) -> Article:
    """Below the date stand the time, the source, its code, the page, the language and the copyright."""
    below = lines(text[top.end() :][:3000])[:_HEAD]
    short = list(takewhile(lambda line: len(line) < 60 and not _RIGHTS.search(line), below))
    if has_rights := any(map(_RIGHTS.search, below[len(short) :][:1])):
        head = short
    else:
        code = next((i for i, line in enumerate(short) if re.fullmatch(r"[A-Za-z0-9]{1,8}", line) and i), 0)
        head = short[: code + 1] + list(takewhile(lambda x: len(x.split()) < 3 and x[-1] != ".", short[code + 1 :]))
    rest = text[top.end() :]
    for _ in range(len(head) + has_rights):
        rest = rest.lstrip().partition("\n")[2]
    rest, _, last = rest.rstrip().rpartition("\n")
    is_publisher = is_closed and rest.strip() and len(last.split()) < 12 and is_a_name(last)
    source = next((line for line in head if not _TIME.fullmatch(line)), "")
    fields = {"date": top["date"].strip(), "publication": source, "language": "".join(head[2:][-1:])}
    body = paragraphs(rest if is_publisher else f"{rest}\n{last}")
    end = max((i + 1 for i, part in enumerate(body) if "\4" in part), default=len(body))  # captions stand below it
    article = Article(start, _titles(lines(text[: top.start()])) | fields, body[:end])
    article.left_out = sum(len(part.split()) for part in body[end:])
    return article


def factiva_articles(text: str) -> Iterator[Article]:
    """What follows the last article's number is a summary of the search."""
    start, text = 0, _FOOT.sub(lambda foot: " " * len(foot[0]), text)
    for end in (*FACTIVA_END.finditer(text), None):
        part = text[start : end.start() if end else None]
        at, tops = start + len(part) - len(part.lstrip()), list(_tops(part))
        if tops or end:
            if not tops:
                article = Article(at, {}, paragraphs(part), ["an article lacks its number of words or its date"])
            else:
                article = _indexed(at, part, tops[0]) if tops[0]["tag"] else _plain(at, part, tops[0], bool(end))
            article.number = end[1] if end else ""
            article.flaws += [FUSED] * (len(tops) > 1) + [CUT_SHORT] * (not end)
            yield article
        start = end.end() if end else start
