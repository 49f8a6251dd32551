"""Which files of folders, archives and lists are read: their tables as one table, or else their texts."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.file_names import expanded
from tpf_fast.basics.notices import option, some, tell, warn_user
from tpf_fast.read.finding.file_dates import is_most
from tpf_fast.read.finding.listing import is_collection, unicode_name, unpacked
from tpf_fast.read.finding.name_dates import dates_in_names
from tpf_fast.read.finding.name_parts import with_name_parts
from tpf_fast.read.finding.side_tables import may_be_corpus, table_of_dates
from tpf_fast.read.formats import text_files
from tpf_fast.read.formats.document_files import DOCUMENTS
from tpf_fast.read.formats.registry import EXPORTS, FORMATS, holds_rows, kind_by_content, open_source
from tpf_fast.read.plain_text import Member
from tpf_fast.read.request import Request
from tpf_fast.read.source import Source
from tpf_fast.read.tables.bibliography import as_records
from tpf_fast.read.tables.joining import joined
from tpf_fast.read.tables.table import Table, stacked
from tpf_fast.storage.overwriting import is_output

_KINDS = {suffix: "tables" for item in FORMATS for suffix in item.suffixes.split()}
_KINDS |= dict.fromkeys(text_files.SUFFIXES, "text files") | {"zip": "archives"}
_KINDS |= dict.fromkeys(DOCUMENTS, "documents")
_BATCHES = {suffix for item in EXPORTS for suffix in item.suffixes.split()}
_TRIED = 20  # text files, for whether they are tables
_ABOUT = re.compile(r"(read_?me|licen[cs]e|copying|citation|changelog|codebook)(\.\w+)*", re.IGNORECASE)


def _is_about(source: Source) -> bool:
    return bool(_ABOUT.fullmatch(source.name.rpartition("/")[2]))


def _by_kind(sources: list[Source], named: set[Source]) -> dict[str, list[Source]]:
    """Without the files that are another input, or our own output."""
    beside, kinds = {Path(path).resolve() for path in sources[0].request.side_files}, defaultdict(list)
    for source in sources:
        kind, path = _KINDS.get(source.suffix, "others"), None if isinstance(source.path, Member) else source.path
        if source in named:
            kind = "text files" if kind == "others" else kind
        elif path and beside and Path(path).resolve() in beside:
            continue
        elif _is_about(source) or (path and not os.path.isfile(path)):  # noqa: PTH113  # a Path costs more than the look
            kind = "others"
        elif path and source.suffix in ("html", "csv", "h5") and is_output(path):
            continue
        kinds[kind].append(source)
    unknown = [x for x in kinds["others"] if not _is_about(x)]
    if 2 * len(unknown) > len(sources):  # such as JSON in .js files, or the messages of a maildir
        found = {kind_by_content(x) for x in unknown[:: len(unknown) // _TRIED + 1]}
        if found != {"others"}:
            kind_of = {x: "text files" if found == {"text files"} else kind_by_content(x) for x in unknown}
            for source in kinds.pop("others"):
                kinds[kind_of.get(source, "others")].append(source)
    if any(map(holds_rows, (texts := kinds["text files"])[:: len(texts) // _TRIED + 1])):
        tables = {*filter(holds_rows, texts), *kinds["tables"]}
        kinds["tables"], texts = [x for x in sources if x in tables], [x for x in texts if x not in tables]
    documents = kinds.pop("documents", [])
    strays = _strays([x for x in documents if x not in named], len(texts), len(kinds["tables"]))
    chosen = {*texts, *documents} - set(strays)
    kinds["text files"], kinds["others"] = [x for x in sources if x in chosen], kinds["others"] + strays
    return kinds


def _strays(documents: list[Source], texts: int, tables: int) -> list[Source]:
    """A few undated PDFs or Word files beside texts or tables are about those."""
    undated = [source for source in documents if not dates_in_names([source.name])[0]]
    return undated if len(undated) <= max(-(-texts // 4), 3 * tables) else []


def _once_each(sources: list[Source], named: set[Source]) -> set[Source]:
    """One table or text is often published in several formats. Exports of one name come from different databases."""
    kept, firsts = set(), dict[str, Source]()
    for source in sorted(sources, key=lambda x: DOCUMENTS.index(x.suffix) if x.suffix in DOCUMENTS else -1):
        first = firsts.setdefault(source.name.rpartition(f".{source.suffix}")[0] or source.name, source)
        are_plain = {source.suffix, first.suffix} <= set(text_files.SUFFIXES)
        if source is first or source in named or source.suffix in _BATCHES or are_plain:
            kept.add(source)
    return kept


def _refuse_parlamint_text(tables: list[Source], texts: list[Source]) -> None:
    names = {source.name for source in texts}
    if any(x.name.endswith("-meta.tsv") and x.name.replace("-meta.tsv", ".txt") in names for x in tables):
        raise ValueError("this is ParlaMint as plain text; give the folder of its TEI files, which lies beside it")


def _chosen(sources: list[Source]) -> tuple[str, list[Source], Source | None]:
    """Return the kind of file that there are most of, those files, and a table that dates them if their names do not.

    Archives are opened if they are the most. Tables without prose do not outvote text files.
    """
    named, request = set(sources), sources[0].request
    kinds = _by_kind(sources := unpacked(sources, is_collection), named)
    if len(kinds["archives"]) > max(len(kinds["tables"]), len(kinds["text files"])):
        kinds = _by_kind(sources := unpacked(sources, set(kinds["archives"]).__contains__), named)
    if len(sources) == 1 and kinds["others"] and isinstance(sources[0].path, Member):
        return "tables", sources, None  # its content will tell
    tables, texts, dates = kinds["tables"], kinds["text files"], None
    _refuse_parlamint_text(tables, texts)
    are_tables = len(tables) >= len(texts) and (not texts or any(map(may_be_corpus, tables[:: len(tables) // 3 + 1])))
    kept = kinds.pop(kind := "tables" if are_tables else "text files")
    is_undated = request.needs_dates and request.period is None and request.metadata is None and request.names is None
    if tables and not are_tables and is_undated and not is_most(dates_in_names(text_files.bare_names(texts))):
        dates = table_of_dates(tables, [source.name for source in texts])
    others = [source for left in kinds.values() for source in left if source is not dates]
    once = _once_each(kept, named)
    kept, others = [x for x in kept if x in once], others + [x for x in kept if x not in once]
    names = [source.name for source in others]
    if not kept:
        raise ValueError(
            f"found no text files or tables{f', only {some(names)}' * bool(names)}; save them as .txt or .docx"
        )
    if others:
        (tell if all(map(_is_about, others)) else warn_user)(f"Reading only the {kind}, and leaving out {some(names)}.")
    return kind, kept, dates


def sources_of(paths: Sequence[PathLike], request: Request, sheet: str | None = None) -> list[Source]:
    whole = (Path(os.path.abspath(expanded(path))).as_posix() for path in paths)  # noqa: PTH100  # links keep their names
    return [Source(expanded(path), request, unicode_name(name), sheet) for path, name in zip(paths, whole, strict=True)]


def _as_table(source: Source, is_main: bool = True) -> Table:
    """As a second table, the one that describes a matrix's rows will do."""
    with naming(source.path):
        opened = open_source(source)
        if not isinstance(table := opened if is_main or isinstance(opened, Table) else opened.documents, Table):
            raise ValueError("this holds a matrix, where a table or a list is needed")
        return table


def open_sources(sources: list[Source], is_main: bool = False) -> Any:
    """One `Table`. The main input may also be a `Matrix`."""
    request, kind, dates = sources[0].request, "tables", None
    if len(sources) > 1 or is_collection(sources[0]):
        kind, sources, dates = _chosen(sources)
    if kind != "tables":
        opened = text_files.open_text_files(sources)
        if dates and opened.files:
            tell(f"Most names hold no date, so {dates.name!r} dates the files; {option('period')} names another table.")
            opened = joined(opened, _as_table(dates, False), dates.name, request, True)
    elif len(sources) > 1:
        tables = list(map(_as_table, sources))
        opened = stacked(as_records(tables, request) if is_main else tables, [source.name for source in sources])
    else:
        with naming(sources[0].path):
            opened = open_source(sources[0]) if is_main else _as_table(sources[0], is_main)
            opened = as_records([opened], request)[0] if is_main and isinstance(opened, Table) else opened
    if request.names is None or not is_main:
        return opened
    if not isinstance(opened, Table):
        raise ValueError(f"{option('names')} does not apply to a matrix; leave it out")
    return with_name_parts(opened, sources, request.names)
