"""The files in folders and zip archives."""

import os
import re
import unicodedata
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.labels import natural_key
from tpf_fast.basics.notices import some, tell
from tpf_fast.readers.formats.registry import is_archive
from tpf_fast.storage.plain_text import Member, naming, seekable

_LITTER = re.compile(
    r"\.(?!\.?$).*|~\$.*|.*~|#.*#|__macosx|thumbs\.db|ehthumbs\.db|desktop\.ini|icon\r|\$recycle\.bin|@eadir"
    r"|system volume information|lost\+found|.*:zone\.identifier",
    re.IGNORECASE | re.DOTALL,
)
_UTF8_NAME = 0x800


class Entry(NamedTuple):
    path: PathLike
    name: str  # from the folder or the archive down, with slashes


def _printable(name: str) -> str:
    """One spelling on every system. A name that is not UTF-8 is read as Windows-1252."""
    content = name.encode(errors="surrogateescape")
    with suppress(UnicodeError):
        return unicodedata.normalize("NFC", content.decode())
    return content.decode("cp1252", "replace")


def _check_number(files: int) -> None:
    if files > limits.MAX_FILES:
        raise limits.TooLong(
            f"there are more than {limits.MAX_FILES:,} files, which is the limit; put the texts in one table"
        )


def _in_folder(root: Path) -> Iterator[Entry]:
    """Links are followed last, and never to a place that has been visited or that lies above the folder."""
    seen, folders = {root.resolve(), *root.resolve().parents}, [(root, root.resolve(), "")]
    links, repeats = list[tuple[Path, str]](), []
    while folders or links:
        if not folders:
            path, name = links.pop(0)
            if not path.exists():
                raise ValueError(f"{path} is a link that leads nowhere; mend it or remove it")
            if (real := path.resolve()) in seen:
                repeats.append(name)
            elif path.is_dir():
                folders.append((path, real, f"{name}/"))
            else:
                yield Entry(path, name)
            seen.add(real)
            continue
        folder, real, prefix = folders.pop()
        with os.scandir(folder) as found:
            items = sorted((item for item in found if not _LITTER.fullmatch(item.name)), key=lambda item: item.name)
        for item in items:
            path, name = folder / item.name, prefix + _printable(item.name)
            if item.is_symlink():
                links.append((path, name))
            elif (own := real / item.name) not in seen:
                seen.add(own)
                if item.is_dir():
                    folders.append((path, own, f"{name}/"))
                else:
                    yield Entry(path, name)
    if repeats:
        tell(f"Not following links to what is read anyway or lies above the folder: {some(repeats)}.")


def _member_name(entry: zipfile.ZipInfo) -> str:
    """Many programs write UTF-8 without saying so, and some write backslashes."""
    name = entry.filename
    with suppress(UnicodeError):
        name = name if entry.flag_bits & _UTF8_NAME else name.encode("cp437").decode()
    return _printable(name).replace("\\", "/")


def _in_archive(path: PathLike) -> Iterator[Entry]:
    archive = zipfile.ZipFile(seekable(path))  # its members keep it open, and it closes with the last
    _check_number(len(entries := archive.infolist()))
    if (size := sum(entry.file_size for entry in entries)) > limits.MAX_UNPACKED:
        raise limits.TooLong(
            f"it would unpack to {size / 1e9:,.1f} GB, and the limit is {limits.MAX_UNPACKED / 1e9:,.1f} GB; "
            "unpack it yourself and give the folder"
        )
    for entry, name in zip(entries, map(_member_name, entries), strict=True):
        if not name.endswith("/") and not any(map(_LITTER.fullmatch, name.split("/"))):
            yield Entry(Member(archive, entry, name), name)


def is_collection(path: PathLike) -> bool:
    return Path(path).is_dir() or (Path(path).is_file() and is_archive(path))


def _below_common_folder(entries: list[Entry]) -> list[Entry]:
    """An archive of a folder then gives the same names as the folder."""
    paths = [name.split("/") for _, name in entries]
    levels = zip(*(parts[:-1] for parts in paths), strict=False)
    common = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, levels))
    return [Entry(entry.path, "/".join(parts[common:])) for entry, parts in zip(entries, paths, strict=True)]


def list_files(paths: Sequence[PathLike]) -> list[Entry]:
    """In the order of the paths, and in natural order within each."""
    entries: list[Entry] = []
    for path in paths:
        top = _printable(Path(os.path.abspath(path)).as_posix())  # noqa: PTH100  # links keep their own names
        with naming(path):
            if not is_collection(path):
                entries.append(Entry(path, top))
                continue
            own = []
            for entry in _in_folder(Path(path)) if Path(path).is_dir() else _in_archive(path):
                own.append(Entry(entry.path, f"{top}/{entry.name}"))
                _check_number(len(entries) + len(own))
            if not own:
                raise ValueError("there are no files in it")
        entries += sorted(own, key=lambda entry: natural_key(entry.name))
    return _below_common_folder(entries)
