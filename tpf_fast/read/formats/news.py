"""Downloads of many articles as one table, with an account of what could not be read. None is ever one text."""

import datetime
import re
from collections.abc import Iterable, Iterator
from statistics import median

from tpf_fast.basics.notices import tell
from tpf_fast.read.flaws import Flaws
from tpf_fast.read.formats import factiva, nexis
from tpf_fast.read.formats.articles import Article, dates_of, year_of_unread
from tpf_fast.read.tables.table import Table, records_table, stacked
from tpf_fast.read.text.markup import page_text

PAGE = re.compile(r"(?i)\s*<(?:!doctype|html|\?xml|!--|head|meta|body|div|TEI|publicwhip)")
_COLUMNS = ("text", "date", "headline", "body", "publication", "byline", "section", "language")
_READERS = {"Nexis": nexis.nexis_articles, "Factiva": factiva.factiva_articles}
_IN_PAGES = ("DOCUMENT", "DOC_ID_", "End of Document", "articleParagraph", "Factiva")
_AT_EDGES = (
    "cument",
    "kument",
    "UMENT",
    "Body",
    "\u6587\u4ef6 ",
    "\u6587\u66f8 ",
    "\u043a\u0443\u043c\u0435",
    "Record N",
    "Certificat ",
)
_EDGE = 5000  # characters at either end of a text, where a download shows what it is
_SAVE = "export it as RIS, JSON or a table with the columns date, author and text, or save each record as a file"
_UNSPLIT = {  # what recurs in the downloads that we cannot split
    "a download from ProQuest": ("ProQuest document ID",),
    "a download from Gale": ("Gale Document Number:",),
    "a download from NewsBank": ("\nRecord Number: ",),
    "a download from Europresse": ('class="DocPublicationName"', "Certificat \u00e9mis le"),
    "PubMed's XML": ("<PubmedArticle>",),
    "EndNote's XML": ("<rec-number>",),
    "Telegram's export as HTML": ('<div class="message default',),
    "Discord's export as HTML": ("chatlog__message-group",),
    "a feed of articles": ("<pubDate>",),
}
_SOON = 31  # days from a date to its Load-Date


def _readable(text: str) -> str:
    if PAGE.match(text):
        for tag, mark in factiva.MARKS.items():
            text = re.sub(tag, rf"\g<0>{mark}", text)
        text = re.sub(r"([\2\3\4])\s+", r"\1", page_text(text))
    return re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ").replace("\n\ufeff", "\n").replace("\ufeff", "\n")


def may_be_download(text: str) -> bool:
    """Tell quickly whether a text needs a closer look. Most have the word "document", in some language, at an end."""
    edges = text if len(text) < 2 * _EDGE else text[:_EDGE] + text[-_EDGE:]
    return any(map(edges.__contains__, _AT_EDGES)) or bool(PAGE.match(text))


def source_of(text: str) -> str | None:
    """Name the database that a text is a download from, if it is one that we can split."""
    if not may_be_download(text) or (PAGE.match(text) and not any(sign in text for sign in _IN_PAGES)):
        return None
    text = _readable(text)
    return "Nexis" if nexis.is_nexis(text) else "Factiva" if factiva.is_factiva(text) else None


def refuse_batches(text: str) -> None:
    """Raise for a download of many articles that `source_of` does not know."""
    for name, marks in _UNSPLIT.items():
        if any(text.count(mark) > 1 for mark in marks):
            raise ValueError(f"this is {name}, with many records that we cannot split; {_SAVE}")
    if PAGE.match(text) and ("<title>Factiva</title>" in text or text.count('"DOC_ID_') > 1):
        name = "Nexis" if '"DOC_ID_' in text else "Factiva"
        raise ValueError(f"this is a page from {name} in which we find no articles; download them with their full text")


def _are_loaded_soon(dates: list[str], loaded: list[str]) -> bool:
    pairs = [pair for pair in zip(dates, loaded, strict=True) if all(re.fullmatch(r"\d+-\d+-\d+", x) for x in pair)]
    lags = [abs(datetime.date.fromisoformat(x) - datetime.date.fromisoformat(y)).days for x, y in pairs]
    return bool(lags) and median(lags) <= _SOON and 10 * sum(lag > _SOON for lag in lags) <= len(lags)


def _dated(articles: list[Article]) -> int:
    """Put dates in place of their lines, and return for how many the Load-Date stood in.

    Archives are loaded years after they were printed, so it does only if the year of copyright agrees, or else if
    the other articles were loaded within a month.
    """
    dates, loaded = (dates_of([x.fields.get(name, "") for x in articles]) for name in ("date", "loaded"))
    is_soon, used = _are_loaded_soon(dates, loaded), 0
    for article, date, load in zip(articles, dates, loaded, strict=True):
        line, year = article.fields.get("date", ""), article.fields.get("copyright")
        if not date and (date := year_of_unread(line)):
            article.unread = line
        elif not date and load and (year in load if year else is_soon):
            date, used = load, used + 1
        article.fields["date"] = date
    return used


def _is_new(article: Article, seen: set[int]) -> bool:
    """Batches overlap. Without a number, an article is known by its paper, its day and its words."""
    own = (article.fields.get(name) for name in ("publication", "date", "headline"))
    key, known = hash(article.number or (*own, *" ".join(article.body).split())), len(seen)
    seen.add(key)
    return len(seen) > known


def _records(articles: list[Article], kept: set[int]) -> Iterator[tuple[int, dict[str, str]]]:
    for number, article in enumerate(articles, 1):
        if id(article) not in kept:
            continue
        record = dict.fromkeys(_COLUMNS, "") | article.fields | {"body": "\n\n".join(article.body)}
        record["text"] = "\n\n".join(filter(None, [record["headline"], record["body"]]))
        yield number, {name: record[name].replace("\4", "").strip("\2\3").strip() for name in _COLUMNS}


def news_table(downloads: Iterable[tuple[str, str, str, bool]]) -> Table:
    """Take each file's name, its database, its text, and whether the lines of that text are the file's."""
    files, places, sources, flaws = dict[str, list[Article]](), list[str](), dict[str, None](), Flaws()
    for name, source, given, has_lines in downloads:
        text, line, done = _readable(given), 1, 0
        files[name], sources[source] = list(_READERS[source](text)), None
        if source == "Nexis" and factiva.is_factiva(text):
            flaws.add("articles from Factiva among those from Nexis were not told apart; keep them apart", repr(name))
        for number, article in enumerate(files[name], 1):
            line, done = line + text.count("\n", done, article.start), article.start
            places.append(
                f"article {number:,} of {name!r}" + f", line {line:,}" * (has_lines and not PAGE.match(given))
            )
    articles = [article for own in files.values() for article in own]
    loaded, seen = _dated(articles), set[int]()
    kept = {id(article) for article in articles if _is_new(article, seen)}
    again = f", and leaving out {len(articles) - len(kept):,} that came twice" * (len(articles) > len(kept))
    held = f"{len(files):,} file{'s' * (len(files) > 1)}"
    said = [f"Reading {len(kept):,} articles from {' and '.join(sources)}, in {held}{again}."]
    if loaded:
        said.append(f"The Load-Date stands in for {loaded:,} missing date{'s' * (loaded > 1)}.")
    if bare := [place for place, article in zip(places, articles, strict=True) if not article.body]:
        said.append(f"Only the headline is there of {len(bare):,}, first of {bare[0]}.")
    if cut := [place for place, article in zip(places, articles, strict=True) if article.left_out]:
        words = sum(article.left_out for article in articles)
        said.append(f"Left out {words:,} words of captions, notes and corrections below {len(cut):,}, first {cut[0]}.")
    tell(" ".join(said))
    for place, article in zip(places, articles, strict=True):
        for flaw in article.flaws:
            flaws.add(flaw, place)
        if article.unread:
            flaws.add("of a date, only the year could be read", f"{article.unread!r} in {place}")
    flaws.warn()
    roles = {"text": [0], "date": [1], "author": [], "id": []}
    files = {name: own for name, own in files.items() if not own or not kept.isdisjoint(map(id, own))}
    tables = [records_table(_records(own, kept), "article", roles=roles, made=len(_COLUMNS)) for own in files.values()]
    return stacked(tables, list(files))
