"""An error in reading a file names that file."""

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.notices import option


@contextmanager
def naming(path: PathLike | None) -> Iterator[None]:
    """Errors inside the block come out as one line with the file's name in front."""
    try:
        yield
    except (EOFError, NotImplementedError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is damaged or incomplete ({error}); copy or write it again") from None
    except UnicodeError as error:
        raise ValueError(f"{path} is cut short, or needs another {option('encoding')}: {error}") from None
    except ValueError as error:
        raise ValueError(
            str(error) if path is None or str(error).startswith(str(path)) else f"{path}: {error}"
        ) from None
