"""Write a file so that it is either the old one or the complete new one."""

import glob
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tpf_fast.arrays import PathLike


def check_writable(path: PathLike) -> None:
    """Fail now, rather than after the work, if `path` cannot be written."""
    with _temporary_beside(Path(path)):
        pass


def remove_leftovers(path: PathLike) -> None:
    """Delete the temporary files of writers that were killed."""
    target = Path(os.path.realpath(path))
    for leftover in target.parent.glob(f".{glob.escape(target.name[:200])}.{'[0-9a-f]' * 8}.tmp"):
        leftover.unlink(missing_ok=True)


@contextmanager
def _temporary_beside(target: Path) -> Iterator[Path]:
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {target}: it is a folder; give a file name")
    temporary = target.with_name(f".{target.name[:200]}.{secrets.token_hex(4)}.tmp")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise type(error)(f"cannot write {target}: {error.strerror}; choose an existing, writable folder") from None
    try:
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    with _temporary_beside(target) as temporary:
        try:
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())
        except OSError as error:
            cause = error.strerror or error
            raise OSError(f"cannot write {path}: {cause}; an earlier file of that name is unchanged") from None
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
