"""Folders, archives and lists of files, as one table: of their texts, or of their tables one below the other."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.notices import some, tell, warn_user
from tpf_fast.readers.finding.listing import Entry, is_collection, list_files
from tpf_fast.readers.formats.delimited import DELIMITERS
from tpf_fast.readers.formats.registry import kind_of_file
from tpf_fast.readers.formats.table_files import open_table
from tpf_fast.readers.formats.text_files import text_files_table
from tpf_fast.readers.request import Request
from tpf_fast.readers.tables.columns import NAMES, key, known_roles, listed
from tpf_fast.readers.tables.table import Table
from tpf_fast.storage.overwriting import is_output
from tpf_fast.storage.plain_text import Member, marked_encoding, naming, open_bytes

_TEXTS = {"", "txt", "text", "md", "markdown", "rst", "html", "htm", "xhtml", "xml"}
_TABLES = {"csv", "tsv", "psv", "tab", "json", "jsonl", "ndjson", "parquet", "feather", "arrow", "xlsx", "dta", "rds"}
_ABOUT = re.compile(r"(read_?me|licen[cs]e|copying|citation|changelog|codebook)(\.\w+)*", re.IGNORECASE)
_ROWS_A_FILE = 2**40


def _suffix(name: str) -> str:
    """What follows the last dot, if it can be a type of file."""
    found = re.search(r"\.([a-z][a-z0-9]{1,7})$", re.sub(r"\.(gz|bz2|xz)$", "", name.lower()))
    return found[1] if found else ""


def _has_header(path: PathLike, wanted: Sequence[str]) -> bool:
    """Whether a file with a text's suffix starts as a table does."""
    with suppress(Exception), open_bytes(path) as file:  # reading it for good will name what is wrong
        head = file.read(4096)
        line = head.decode(marked_encoding(head) or "utf-8", "ignore").splitlines()[0]
        for cells in (line.split(delimiter) for delimiter in DELIMITERS):
            keys = set(map(key, cells))
            roles = sum(not keys.isdisjoint(names) for names in NAMES.values())
            if len(cells) > 1 and (roles > 1 or known_roles(cells) or (wanted and keys >= set(map(key, wanted)))):
                return all(len(cell) <= 40 for cell in cells)
    return False


def _sorted_out(entries: list[Entry], request: Request, given: set[str]) -> tuple[list[Entry], bool]:
    """The files to read, and whether they are tables. The rest are named."""
    beside = {Path(path).resolve() for path in request.side_files}
    texts, tables, others = (list[Entry]() for _ in range(3))
    for entry in entries:
        suffix, on_disk = _suffix(entry.name), not isinstance(entry.path, Member)
        if str(entry.path) in given:
            (tables if suffix in _TABLES else texts).append(entry)
        elif on_disk and (
            (beside and Path(entry.path).resolve() in beside)
            or (suffix in ("html", "csv", "h5") and Path(entry.path).is_file() and is_output(entry.path))
        ):
            continue
        elif _ABOUT.fullmatch(PurePosixPath(entry.name).name) or (on_disk and not Path(entry.path).is_file()):
            others.append(entry)
        else:
            (texts if suffix in _TEXTS else tables if suffix in _TABLES else others).append(entry)
    if texts and _has_header(texts[0].path, request.columns):
        texts, tables = [], [entry for entry in entries if entry in {*texts, *tables}]
    are_tables = len(tables) >= len(texts)
    kept, others = (tables, others + texts) if are_tables else (texts, others + tables)
    names = [entry.name for entry in others]
    if not kept:
        raise ValueError(f"found no text files or tables{f', only {some(names)}' * bool(names)}; save them as .txt")
    if names:
        only_about = all(_ABOUT.fullmatch(PurePosixPath(name).name) for name in names)
        message = f"Reading only the {'tables' if are_tables else 'text files'}, and leaving out {some(names)}."
        (tell if only_about else warn_user)(message)
    return kept, are_tables


def _stacked(entries: list[Entry], request: Request) -> Table:
    """Columns are matched by name. One that some files lack is missing in their rows."""
    tables = []
    for entry in entries:
        with naming(entry.path):
            tables.append(open_table(entry.path, kind_of_file(entry.path), request))
    if len(tables) == 1:
        return tables[0]
    first_names: dict[str, str] = {}
    for name in (name for table in tables for name in table.names):
        first_names.setdefault(key(name), name)
    keys, names = list(first_names), list(first_names.values())
    own = [{keys.index(key(name)): i for i, name in reversed(list(enumerate(table.names)))} for table in tables]
    tell(f"Reading {len(tables):,} tables as one.")

    def chunks(positions: list[int]) -> Iterator[Any]:
        for number, (entry, table, position_of) in enumerate(zip(entries, tables, own, strict=True)):
            present = [position for position in positions if position in position_of]
            with naming(entry.path):
                for frame in table.chunks([position_of[position] for position in present] or [0]):
                    frame = frame.iloc[:, : len(present)].set_axis(present, axis=1).reindex(columns=positions)
                    yield frame.set_axis(frame.index + number * _ROWS_A_FILE)

    def check(position: int) -> None:
        for entry, table, position_of in zip(entries, tables, own, strict=True):
            if position not in position_of:
                raise ValueError(
                    f"{entry.path} has no column {names[position]!r}; rename one of {listed(table.names)}, "
                    "or leave that file out"
                )

    def place(number: int) -> str:
        return (
            f"{tables[number // _ROWS_A_FILE].place(number % _ROWS_A_FILE)} of {entries[number // _ROWS_A_FILE].name!r}"
        )

    return Table(names, chunks, place, check=check)


def files_of(paths: Sequence[PathLike], request: Request) -> tuple[list[Entry], bool]:
    """The files to read, and whether they are tables. An archive of one file of an odd name holds a table."""
    entries = list_files(paths)
    if len(entries) == 1 and _suffix(entries[0].name) in ("dat", "mtx", "rdata", "rda"):
        return entries, True
    return _sorted_out(entries, request, set(map(str, paths)))


def collection_table(entries: list[Entry], are_tables: bool, request: Request) -> Table:
    return _stacked(entries, request) if are_tables else text_files_table(entries, request.encoding)


def open_tables(path: PathLike, request: Request) -> Table:
    """A table, or a folder or an archive of them."""
    if not is_collection(path):
        return open_table(path, kind_of_file(path), request)
    return _stacked(files_of([path], request)[0], request)
