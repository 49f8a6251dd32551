"""The files in folders and zip archives."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import takewhile
from pathlib import Path

from tpf_fast.basics import limits
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.labels import natural_key
from tpf_fast.basics.notices import option, some, tell
from tpf_fast.read import encodings
from tpf_fast.read.formats.registry import ARCHIVE, format_of
from tpf_fast.read.plain_text import Member
from tpf_fast.read.source import Source

_LITTER = re.compile(
    r"\.(?!\.?$).*|~\$.*|.*~|#.*#|__macosx|thumbs\.db|ehthumbs\.db|desktop\.ini|icon\r|\$recycle\.bin|@eadir"
    r"|system volume information|lost\+found|.*:zone\.identifier",
    re.IGNORECASE | re.DOTALL,
)
_UTF8_NAME = 0x800
_OF_DOS = "cp850 cp852 cp857 cp737 cp866 cp874 cp932 cp949 gb18030 big5hkscs".split()  # noqa: SIM905


def unicode_name(name: str) -> str:
    """One spelling on every system. A name that is not UTF-8 is read as Windows-1252."""
    if name.isascii():
        return name
    content = name.encode(errors="surrogateescape")
    return unicodedata.normalize("NFC", encodings.decoded(content, "utf-8") or content.decode("cp1252", "replace"))


def _in_folder(root: Path) -> Iterator[tuple[Path, str]]:
    """Links are followed last, and never to a place that has been visited or that lies above the folder."""
    seen, folders = set(map(str, [root.resolve(), *root.resolve().parents])), [(root, str(root.resolve()), "")]
    links, repeats = list[tuple[Path, str]](), []
    while folders or links:
        if not folders:
            path, name = links.pop(0)
            if not path.exists():
                raise ValueError(f"{path} is a link that leads nowhere; mend it or remove it")
            if (real := str(path.resolve())) in seen:
                repeats.append(name)
            elif path.is_dir():
                folders.append((path, real, f"{name}/"))
            else:
                yield path, name
            seen.add(real)
            continue
        folder, real, prefix = folders.pop()
        with os.scandir(folder) as found:
            items = sorted((item for item in found if not _LITTER.fullmatch(item.name)), key=lambda item: item.name)
        for item in items:
            path, name = folder / item.name, prefix + unicode_name(item.name)
            if item.is_symlink():
                links.append((path, name))
            elif (own := f"{real.rstrip(os.sep)}{os.sep}{item.name}") not in seen:
                seen.add(own)
                if item.is_dir():
                    folders.append((path, own, f"{name}/"))
                else:
                    yield path, name
    if repeats:
        tell(f"Not following links to what is read anyway or lies above the folder: {some(repeats)}.")


def _names_encoding(source: Source, names: list[bytes]) -> str:
    """Windows writes them in the code page of DOS, which in Europe is not that of the texts."""
    if not (legacy := [name for name in names if encodings.decoded(name, "utf-8") is None]):
        return "utf-8"
    given, sample = source.request.encoding or "utf-8", b"\n".join(legacy)
    if not re.search("125|8859|latin", given) and encodings.decoded(sample, given):
        return given
    guess = encodings.detected(sample, _OF_DOS) or "cp437"
    first = legacy[0].decode(guess, "replace")
    tell(f"Reading the names in {source.path} as {guess}, as in {first!r}; {option('encoding')} sets another.")
    return guess


def _in_archive(source: Source) -> Iterator[tuple[Member, str]]:
    """Many programs write UTF-8 without saying so, and some write backslashes, which may be half of a character."""
    limits.check_files(len(entries := source.archive.infolist()))
    limits.check_unpacked(sum(entry.file_size for entry in entries))
    raw = [entry.orig_filename.encode("utf-8" if entry.flag_bits & _UTF8_NAME else "cp437") for entry in entries]
    encoding = _names_encoding(source, raw)
    for entry, content in zip(entries, raw, strict=True):
        name = unicode_name(encodings.decoded(content, "utf-8") or content.decode(encoding, "replace"))
        name = re.sub(r"(?<![^\0-\x7f])\\|\\(?=[^.])", "/", name)
        if not name.endswith("/") and not any(map(_LITTER.fullmatch, name.split("/"))):
            yield Member(source.archive, entry, f"{source.path}/{name}"), name


def is_collection(source: Source) -> bool:
    return Path(source.path).is_dir() or (source.head[:2] == b"PK" and format_of(source) is ARCHIVE)


def unpacked(sources: list[Source], wanted: Callable[[Source], bool]) -> list[Source]:
    """With the files of each `wanted` folder or archive in its place, in natural order."""
    found: list[Source] = []
    for source in sources:
        with naming(source.path):
            if not wanted(source):
                found.append(source)
                continue
            own = []
            for path, name in _in_folder(Path(source.path)) if Path(source.path).is_dir() else _in_archive(source):
                own.append(Source(path, source.request, f"{source.name}/{name}", source.sheet))
                limits.check_files(len(found) + len(own))
            if not own:
                raise ValueError("there are no files in it")
        found += sorted(own, key=lambda item: natural_key(item.name))
    limits.check_unpacked(sum(item.path.entry.file_size for item in found if isinstance(item.path, Member)))
    levels = zip(*(item.name.split("/")[:-1] for item in found), strict=False)
    common = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, levels))
    for item in found:  # an archive of a folder then gives the same names as the folder
        item.name = item.name.split("/", common)[-1]
    return found
