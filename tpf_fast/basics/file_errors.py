"""An error in reading a file names that file."""

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.notices import option


def _where(error: UnicodeError) -> str:
    """Quote the place, since the error's own position counts from some block of the file."""
    if not isinstance(error, UnicodeDecodeError):
        return str(error)
    near = error.object[max(error.start - 40, 0) : error.end + 20]
    return f"{error.reason} in {near.decode(errors='replace')!r}"


@contextmanager
def naming(path: PathLike | None) -> Iterator[None]:
    """Errors inside the block come out as one line with the file's name in front."""
    try:
        yield
    except (EOFError, NotImplementedError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is damaged or incomplete ({error}); copy or write it again") from None
    except UnicodeError as error:
        raise ValueError(f"{path} is cut short, or needs another {option('encoding')}: {_where(error)}") from None
    except ValueError as error:
        raise ValueError(
            str(error) if path is None or str(error).startswith(str(path)) else f"{path}: {error}"
        ) from None
