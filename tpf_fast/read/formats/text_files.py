"""Plain, PDF and Word files as a table: a row for each file, or for each article or turn in it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from tpf_fast.basics import limits
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.labels import natural_key
from tpf_fast.basics.notices import some, tell, warn_user
from tpf_fast.read.encodings import Encoding, find_encoding, high_bytes, is_utf8
from tpf_fast.read.finding.file_dates import FileDates
from tpf_fast.read.finding.heads import head_of, without_head
from tpf_fast.read.flaws import Flaws
from tpf_fast.read.formats import news, tei
from tpf_fast.read.formats.chat import CHAT
from tpf_fast.read.formats.document_files import DOCUMENTS, document_texts
from tpf_fast.read.formats.mail import MAIL
from tpf_fast.read.formats.tagged import DIALECTS
from tpf_fast.read.formats.turns import Kind, turns_table
from tpf_fast.read.plain_text import BLOCK, open_bytes
from tpf_fast.read.source import Source
from tpf_fast.read.tables.table import Table, in_chunks

SUFFIXES = ("", "txt", "text", "md", "markdown", "rst", "html", "htm", "xhtml", "xml", "mbox", "mbx", "eml")
_COLUMNS = ["file", "id", "folder", "date", "text"]
_SUFFIX = re.compile(rf"(\.({'|'.join(SUFFIXES[1:] + DOCUMENTS)}))?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_BINARY = re.compile(rb"%PDF|PK\x03\x04|\xd0\xcf\x11\xe0|\{\\rtf|\x89PNG")
_MAY_BE_EXPORT = re.compile(r"TY  ?-|PMID-|PT [A-Z]\s")
_MAY_BE_TURNS = re.compile(r"From |\W{0,4}\d{1,4}[-./] ?\d")
_TRIED = 5  # files, for whether they hold many documents each


def _content(source: Source) -> bytes:
    with open_bytes(source.path) as file:
        content = b"".join(islice(iter(partial(file.read, BLOCK), b""), most := 4 * limits.MAX_CELL // BLOCK + 2))
    if len(content) == most * BLOCK:
        raise limits.long_text(limits.MAX_CELL)
    return content


class _Texts:
    """Documents are read at once, since those without text must be left out, and plain files when they are needed."""

    def __init__(self, given: list[Source]) -> None:
        is_alone = len(given) == 1 and _BINARY.match(given[0].head)
        documents = dict.fromkeys(source for source in given if source.suffix in DOCUMENTS or is_alone)
        self._extracted = document_texts(list(documents), len(documents) < len(given))
        self._by_bytes, self._guessed = dict[frozenset[int], Encoding](), defaultdict[str, dict[str, Encoding]](dict)
        self.sources = [source for source in given if source in self._extracted or source not in documents]

    def _encoding(self, source: Source, content: bytes) -> Encoding:
        """A guess takes a millisecond, so it holds for all files that have the same bytes beyond ASCII."""
        if is_utf8(content):
            return Encoding("utf-8")
        if (key := frozenset(high_bytes(content))) not in self._by_bytes or b"\0" in content:
            found = find_encoding([content], source.request.encoding)
            if found.name.startswith("utf"):
                return found
            self._by_bytes[key] = found
        return self._by_bytes[key]

    def of(self, source: Source) -> str:
        if source in self._extracted:
            return self._extracted[source]()
        with naming(source.path):
            content = _content(source)
            if _BINARY.match(content) or (content[:4096].count(0) > 40 and not source.is_text):
                raise ValueError("this is not plain text; save it as such, or move it out of the folder")
            found = self._encoding(source, content)
            if len(text := content.decode(found.name)) > limits.MAX_CELL:
                raise limits.long_text(limits.MAX_CELL)
        if found.name != "utf-8" and not source.request.encoding:
            self._guessed[found.name][source.name] = found
        return text.removeprefix("\ufeff")

    def announce_encodings(self) -> None:
        while self._guessed:
            files = self._guessed.popitem()[1]
            max(files.values(), key=lambda found: bool(found.example)).announce(some(sorted(files, key=natural_key)))


def _news(texts: _Texts) -> Table:
    """Nexis adds a list of the articles to an export of many files."""
    others, databases = list[str](), dict[str, None]()

    def downloads() -> Iterator[tuple[str, str, str, bool]]:
        for source in texts.sources:
            if database := news.source_of(text := texts.of(source)):
                databases[database] = None
                yield source.name, database, text, source.suffix not in DOCUMENTS
            else:
                others.append(source.name)

    table = news.news_table(downloads())
    texts.announce_encodings()
    if others:
        are_lists = all("doclist" in name.lower() for name in others)
        (tell if are_lists else warn_user)(
            f"Found no articles from {' or '.join(databases)} in {some(others)}, which are left out."
        )
    return table


def bare_names(sources: list[Source]) -> list[str]:
    return [_SUFFIX.sub("", source.name, 1) for source in sources]


def _one_each(texts: _Texts) -> Table:
    names, bare = [source.name for source in texts.sources], bare_names(texts.sources)
    stems = [name.rpartition("/")[2] for name in bare]
    ids = next((own for own in (stems, bare) if len(set(own)) == len(own)), names)

    def head(i: int) -> dict[str, str]:
        if texts.sources[i].request.period is not None:
            return {}
        content = texts.of(texts.sources[i])
        with naming(texts.sources[i].path):
            return {"date": tei.date_of(content)} if tei.is_tei(content) else head_of(content)

    found, flaws = FileDates(names, bare, head, lambda i: len(texts.of(texts.sources[i]))), Flaws()

    def records(positions: list[int]) -> Iterator[tuple[int, list[Any]]]:
        cells = names.__getitem__, ids.__getitem__, folder, lambda i: found.dates[i], text
        yield from ((i, [cells[position](i) for position in positions]) for i in range(len(names)))
        if _COLUMNS.index("text") in positions:
            texts.announce_encodings()
            flaws.warn()

    def text(i: int) -> str:
        content = texts.of(texts.sources[i])
        is_export = _MAY_BE_EXPORT.search(head := content[:4096]) and any(x.starts(head) for x in DIALECTS)
        is_export = is_export or (_MAY_BE_TURNS.match(head) and any(x.is_in(texts.sources[i]) for x in (MAIL, CHAT)))
        if not (is_export or news.may_be_download(content)):
            return without_head(content)
        if is_export or news.source_of(content) or tei.has_utterances(content):
            raise ValueError(f"{names[i]!r} is an export of many records, among plain texts; read it apart from them")
        with naming(texts.sources[i].path):
            news.refuse_batches(content)
            return tei.running_text(content, names[i], flaws) if tei.is_tei(content) else without_head(content)

    def folder(i: int) -> str:
        return names[i].rpartition("/")[0]

    def check(position: int) -> None:
        if position == _COLUMNS.index("date"):
            found.announce(texts.sources[0].request.skip_undated)

    return Table(
        _COLUMNS,
        lambda positions: in_chunks(records(positions), positions),
        found.place,
        roles={role: [_COLUMNS.index(role)] for role in ("id", "date", "text")},
        made=len(_COLUMNS),
        files=names,
        parts=names,
        check=check,
        has_strays=found.has_strays,
    )


def _debates(texts: _Texts) -> Table:
    names = {source.name for source in texts.sources}
    if old := {source for source in texts.sources if tei.is_superseded(source, names)}:
        tell(f"Leaving out {len(old):,} files for which there is a later version of the same day.")
    return _turns(tei.UTTERANCES, texts, [source for source in texts.sources if source not in old])


def _turns(kind: Kind, texts: _Texts, sources: list[Source]) -> Table:
    table = turns_table(kind, sources, texts.of)
    texts.announce_encodings()
    return table


def _is_of(kind: Kind, source: Source) -> bool:
    with naming(source.path):
        return kind.is_in(source)


def open_text_files(sources: list[Source], unless_many: str | None = None) -> Table:
    """`unless_many` is the error for files that turn out to be one document each."""
    sources = (texts := _Texts(sources)).sources
    tried = [*sources[:: len(sources) // _TRIED + 1], sources[-1]]
    for kind in (MAIL, CHAT):
        if 2 * sum(_is_of(kind, source) for source in tried) >= len(tried):
            return _turns(kind, texts, sources)
    for source in tried:
        if tei.has_utterances(text := texts.of(source)):
            return _debates(texts)
        if news.source_of(text):
            return _news(texts)
    for source in tried:  # before their names are searched for dates
        with naming(source.path):
            news.refuse_batches(texts.of(source))
    if unless_many:
        raise ValueError(unless_many)
    return _one_each(texts)
