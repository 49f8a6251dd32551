"""Files that hold one text each, as a table."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

from tpf_fast.basics import limits
from tpf_fast.basics.notices import option, some, tell
from tpf_fast.readers.finding.name_dates import dates_in_names
from tpf_fast.readers.source import Source
from tpf_fast.readers.tables.table import Table, in_chunks
from tpf_fast.storage import encodings
from tpf_fast.storage.plain_text import blocks, naming

SUFFIXES = ("", "txt", "text", "md", "markdown", "rst", "html", "htm", "xhtml", "xml")
_COLUMNS = ["file", "id", "folder", "date", "text"]
_SUFFIX = re.compile(rf"(\.({'|'.join(SUFFIXES[1:])}))?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_BINARY = re.compile(rb"%PDF|PK\x03\x04|\xd0\xcf\x11\xe0|\{\\rtf|\x89PNG")
_PEERS = 300  # files that a guess at the encoding looks at


def _guesser(sources: list[Source]) -> Callable[[bytes], encodings.Encoding]:
    """A short file says little of its encoding, so that of the others stands until it is contradicted."""

    @cache
    def usual() -> tuple[encodings.Encoding, set[bytes]]:
        heads = (next(blocks(source.path), b"") for source in sources)
        legacy = (x for x in heads if encodings.decoded(x, "utf-8") is None and not encodings.marked_encoding(x[:4096]))
        sample = encodings.telling(b"".join(map(encodings.telling, islice(legacy, _PEERS))))
        return encodings.guess(sample), set(encodings.ODD_WORD.findall(sample))

    def guess(sample: bytes) -> encodings.Encoding:
        (found, known), words = usual(), encodings.ODD_WORD.findall(sample)
        is_alike = 3 * sum(word in known for word in words) > len(words) and encodings.decoded(sample, found.name)
        if found.sure and is_alike and found.name == "cp1252" and encodings.is_likely(sample, found.name):
            return found  # which spares a millisecond a file
        own = encodings.guess(sample, found.name if found.sure else "cp1252")
        own = own if own.sure or not (western := encodings.guess(sample)).sure else western
        return found if found.sure and is_alike and not own.sure else own

    return guess


def _text(source: Source, guess: Callable[[bytes], encodings.Encoding]) -> tuple[str, encodings.Encoding]:
    with naming(source.path):
        parts = list(islice(blocks(source.path), most := 4 * limits.MAX_CELL // encodings.BLOCK + 2))
        found = encodings.find_encoding(parts, source.request.encoding, guess)[0]
        if _BINARY.match(content := b"".join(parts)) or (
            content[:4096].count(0) > 40 and found.name[:5] not in ("utf-1", "utf-3")
        ):
            raise ValueError("this is not plain text; save it as such, or move it out of the folder")
        if len(parts) == most or len(text := content.decode(found.name)) > limits.MAX_CELL:
            raise ValueError(
                f"it has more than {limits.MAX_CELL:,} characters, which is the limit; split it into files"
            )
    return text.removeprefix("\ufeff"), found


def open_text_files(sources: list[Source]) -> Table:
    names, guess = [source.name for source in sources], _guesser(sources)
    bare = [_SUFFIX.sub("", name, 1) for name in names]
    stems = [PurePosixPath(name).name for name in bare]
    ids = next((own for own in (stems, bare) if len(set(own)) == len(own)), names)
    dates, guessed = cache(lambda: dates_in_names(bare)), defaultdict[str, dict[str, encodings.Encoding]](dict)

    def text(i: int) -> str:
        content, found = _text(sources[i], guess)
        if found.example:
            guessed[found.name][names[i]] = found
        return content

    def records(positions: list[int]) -> Iterator[tuple[int, list[Any]]]:
        cells = names.__getitem__, ids.__getitem__, lambda i: names[i].rpartition("/")[0], lambda i: dates()[i], text
        yield from ((i, [cells[position](i) for position in positions]) for i in range(len(names)))
        while guessed:
            files = guessed.popitem()[1]
            max(files.values(), key=lambda found: found.example.isalpha()).announce(some(list(files)))

    def check(position: int) -> None:
        if position == _COLUMNS.index("date"):
            if not (pair := next((pair for pair in zip(dates(), names, strict=True) if pair[0]), None)):
                raise ValueError(
                    f"the names of the files and their folders hold no dates, as in 1990-05-31_budget.txt or "
                    f"1990/budget.txt; rename them, or give a table of names and dates with {option('period')}"
                )
            tell(f"Reading {len(names):,} text files, with the dates in their names: {pair[1]!r} is from {pair[0]}.")

    return Table(
        _COLUMNS,
        lambda positions: in_chunks(records(positions), positions),
        lambda i: f"the name of {names[i]!r}",
        roles={role: [_COLUMNS.index(role)] for role in ("id", "date", "text")},
        made=len(_COLUMNS),
        files=names,
        check=check,
    )
