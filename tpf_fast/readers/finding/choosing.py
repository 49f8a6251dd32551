"""Which files of folders, archives and lists are read: their tables as one table, or else their texts."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.notices import some, tell, warn_user
from tpf_fast.basics.paths import expanded
from tpf_fast.readers.finding.listing import is_collection, printable, unpacked
from tpf_fast.readers.formats import text_files
from tpf_fast.readers.formats.delimited import starts_as_table
from tpf_fast.readers.formats.registry import FORMATS, open_source
from tpf_fast.readers.request import Request
from tpf_fast.readers.source import Source
from tpf_fast.readers.tables.table import Table, stacked
from tpf_fast.storage.overwriting import is_output
from tpf_fast.storage.plain_text import Member, naming

_KINDS = {suffix: "tables" for item in FORMATS for suffix in item.suffixes.split()}
_KINDS |= dict.fromkeys(text_files.SUFFIXES, "text files") | {"zip": "archives"}
_ABOUT = re.compile(r"(read_?me|licen[cs]e|copying|citation|changelog|codebook)(\.\w+)*", re.IGNORECASE)


def _is_about(source: Source) -> bool:
    return bool(_ABOUT.fullmatch(PurePosixPath(source.name).name))


def _by_kind(sources: list[Source], named: set[Source]) -> dict[str, list[Source]]:
    """Without the files that are another input, or our own output."""
    beside, kinds = {Path(path).resolve() for path in sources[0].request.side_files}, defaultdict(list)
    for source in sources:
        kind, path = _KINDS.get(source.suffix, "others"), None if isinstance(source.path, Member) else Path(source.path)
        if source in named:
            kind = "text files" if kind == "others" else kind
        elif path and beside and path.resolve() in beside:
            continue
        elif _is_about(source) or (path and not path.is_file()):
            kind = "others"
        elif path and source.suffix in ("html", "csv", "h5") and is_output(path):
            continue
        kinds[kind].append(source)
    with suppress(Exception):  # reading it for good will name what is wrong
        if starts_as_table(kinds["text files"][0]):
            chosen = {*kinds.pop("text files"), *kinds["tables"]}
            kinds["tables"] = [source for source in sources if source in chosen]
    return kinds


def _chosen(sources: list[Source]) -> tuple[str, list[Source]]:
    """The kind of file that there are most of. Archives are opened if that is they."""
    named = set(sources)
    kinds = _by_kind(sources := unpacked(sources, is_collection), named)
    if len(kinds["archives"]) > max(len(kinds["tables"]), len(kinds["text files"])):
        kinds = _by_kind(sources := unpacked(sources, set(kinds["archives"]).__contains__), named)
    if len(sources) == 1 and kinds["others"] and isinstance(sources[0].path, Member):
        return "tables", sources  # its content will tell
    kept = kinds.pop(kind := max(("tables", "text files"), key=lambda kind: len(kinds[kind])))
    others = [source for left in kinds.values() for source in left]
    if kind == "tables":  # one table is often published in several formats
        firsts = {source.name.rpartition(f".{source.suffix}")[0] or source.name: source for source in reversed(kept)}
        wanted = {*firsts.values(), *named}
        kept, others = [x for x in kept if x in wanted], others + [x for x in kept if x not in wanted]
    names = [source.name for source in others]
    if not kept:
        raise ValueError(f"found no text files or tables{f', only {some(names)}' * bool(names)}; save them as .txt")
    if others:
        (tell if all(map(_is_about, others)) else warn_user)(f"Reading only the {kind}, and leaving out {some(names)}.")
    return kind, kept


def sources_of(paths: Sequence[PathLike], request: Request, sheet: str | None = None) -> list[Source]:
    whole = (Path(os.path.abspath(expanded(path))).as_posix() for path in paths)  # noqa: PTH100  # links keep their names
    return [Source(expanded(path), request, printable(name), sheet) for path, name in zip(paths, whole, strict=True)]


def _as_table(source: Source) -> Table:
    with naming(source.path):
        if not isinstance(opened := open_source(source), Table):
            raise ValueError("this holds a matrix, where a table or a list is needed")
        return opened


def open_sources(sources: list[Source], matrices: bool = False) -> Any:
    """One `Table`, or with `matrices` also a `Matrix`."""
    if len(sources) > 1 or is_collection(sources[0]):
        kind, sources = _chosen(sources)
        if kind != "tables":
            return text_files.open_text_files(sources)
    if len(sources) > 1:
        return stacked([_as_table(source) for source in sources], [source.name for source in sources])
    with naming(sources[0].path):
        return open_source(sources[0]) if matrices else _as_table(sources[0])
