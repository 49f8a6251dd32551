"""Write a file so that it is either the old one or the complete new one."""

import glob
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.file_names import expanded
from tpf_fast.basics.signals import Hold


class KeptAside(PermissionError):
    """The new file is whole and lies at `kept`, because its target could not be replaced."""

    kept: Path


class Stamp(NamedTuple):
    """What tells a file from one that has since taken its place."""

    path: str
    size: int
    modified: int
    inode: int

    @classmethod
    def of(cls, path: PathLike) -> "Stamp":
        real = os.path.realpath(expanded(path))
        status = Path(real).stat()
        return cls(real, status.st_size, status.st_mtime_ns, status.st_ino)


def _target(path: PathLike) -> Path:
    """The regular file that `path` names, or will name, behind any links."""
    named = Path(expanded(path))
    if named.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder; give a file name")
    if named.exists() and not named.is_file():
        raise OSError(f"cannot write {path}: it is a device or a pipe, not a regular file; give a file name")
    return Path(os.path.realpath(named))


def _is_read_only(target: Path) -> bool:
    """A rename would ignore the protection, and so would the superuser."""
    return target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK))


def _short(name: str) -> str:
    """With room for a suffix in the 255 bytes that a name may have."""
    return name.encode(errors="ignore")[:200].decode(errors="ignore")


def check_writable(path: PathLike) -> None:
    """Fail now, rather than after the work, if `path` cannot be written."""
    target = _target(path)
    if _is_read_only(target):
        raise PermissionError(f"cannot write {path}: it is read-only; make it writable, or choose another name")
    with Hold(), _temporary_beside(target):
        pass


def remove_leftovers(path: PathLike) -> None:
    """Delete the temporary files of writers that were killed."""
    target = _target(path)
    for leftover in target.parent.glob(f".{glob.escape(_short(target.name))}.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            leftover.unlink()


def _create_beside(target: Path) -> Path:
    temporary = target.with_name(f".{_short(target.name)}.{secrets.token_hex(4)}.tmp")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise type(error)(f"cannot write {target}: {error.strerror}; choose an existing, writable folder") from None
    return temporary


@contextmanager
def _temporary_beside(target: Path) -> Iterator[Path]:
    temporary, kept = _create_beside(target), None
    try:
        yield temporary
    except KeptAside as error:
        kept = error.kept
        raise
    finally:
        if kept != temporary:
            with suppress(OSError):
                temporary.unlink()


def spare_name(target: Path) -> Path:
    """A new, empty file beside `target`: model.new.h5 or, if that is taken, model.new2.h5 and so on."""
    numbers = count(2)
    tag = "new"
    while True:
        spare = target.with_name(f"{_short(target.stem)}.{tag}{target.suffix[:20]}")
        with suppress(FileExistsError):
            spare.touch(exist_ok=False)
            return spare
        tag = f"new{next(numbers)}"


def _set_aside(temporary: Path, target: Path) -> Path:
    """Give the finished file a name that can be seen, if it can be renamed at all."""
    with suppress(OSError):
        spare = spare_name(target)
        try:
            os.replace(temporary, spare)  # noqa: PTH105
        except OSError:
            spare.unlink()
            raise
        return spare
    return temporary


def _take_place(temporary: Path, target: Path) -> str | None:
    """Rename, or say what is in the way and what to do about it."""
    if _is_read_only(target):
        return "it is read-only; make it writable"
    with suppress(OSError):  # no earlier file, or a file system without modes
        temporary.chmod(target.stat().st_mode & 0o777)
    try:
        temporary.replace(target)
    except OSError as error:
        return f"{error.strerror or error}; close it in any program that has it open"
    return None


def _take_place_if_unchanged(temporary: Path, target: Path, read_as: Stamp | None) -> str | None:
    """Two writers take turns, so that the second sees what the first did. Windows has no such lock."""
    if read_as is None or read_as.path != str(target) or not target.exists():
        return _take_place(temporary, target)
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # some network file systems cannot lock
                fcntl.lockf(stack.enter_context(target.open("r+b")), fcntl.LOCK_EX)
        if Stamp.of(target) != read_as:
            return "it has changed since it was read, and that change would be lost; load it again, and repeat your own"
        return _take_place(temporary, target)


@contextmanager
def replacing(path: PathLike, read_as: Stamp | None = None) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only if the block succeeds, and that is still as it was read.

    Signals are held meanwhile, so a long block should call `signals.deliver` now and then.
    """
    target = _target(path)
    with Hold() as hold, _temporary_beside(target) as temporary:
        try:
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())
        except OSError as error:
            if error.errno is None:  # from a signal's handler, such as a TimeoutError
                raise
            raise OSError(f"cannot write {path}: {error.strerror}; an earlier file of that name is unchanged") from None
        hold.deliver()
        if obstacle := _take_place_if_unchanged(temporary, target, read_as):
            kept = _set_aside(temporary, target)
            refusal = KeptAside(f"cannot replace {path}: {obstacle}. Nothing is lost: the new file is at {kept}")
            refusal.kept = kept
            raise refusal
