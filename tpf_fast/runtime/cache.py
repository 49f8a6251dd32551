"""Compiled kernels on disk.

Numba's own files go stale when a helper or a constant in another module changes, have no checksum, and share an
index that two processes can garble. Here each compiled kernel is one file, named after all that went into it.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize

_ROOT = Path(__file__).parents[2]  # holds the package
_IMPORT = re.compile(rb"(?m)^ *(?:from|import) (tpf_fast[\w.]*)(?: import (\([^)]*|.*))?")
_CHECKSUM = hashlib.sha256().digest_size


@cache
def _source(module: str) -> bytes:
    """Empty for a name that is no module's."""
    path = _ROOT.joinpath(*module.split("."))
    with suppress(OSError):
        return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    return b""


@cache
def _imports(module: str) -> list[str]:
    found = []
    for parent, names in _IMPORT.findall(_source(module)):
        found += [parent, *(parent + b"." + name for name in re.findall(rb"\w+", names))]
    return [name for name in map(bytes.decode, found) if _source(name)]


@cache
def source_digest(module: str) -> str:
    """Of the compiler's version and checks, the module, and every module of ours that it imports, directly or not."""
    modules = [module]
    for known in modules:
        modules += [name for name in dict.fromkeys(_imports(known)) if name not in modules]
    versions = f"{numba.__version__} {llvmlite.__version__} {numba.config.BOUNDSCHECK}".encode()
    return hashlib.sha256(b"\0".join([versions, *map(_source, modules)])).hexdigest()[:12]


class _Files:
    """Takes the place of Numba's `IndexDataCacheFile`. A key is a signature, the processor and the bytecode."""

    def __init__(self, folder: str, kernel: str, digest: str) -> None:
        self._folder, self._kernel, self._digest = Path(folder), kernel, digest

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._kernel}.{self._digest}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc"

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        if hashlib.sha256(content[_CHECKSUM:]).digest() != content[:_CHECKSUM]:
            return None
        stored_key, compiled = pickle.loads(content[_CHECKSUM:])
        return compiled if stored_key == key else None

    def save(self, key: Any, compiled: Any) -> None:
        path, content = self._path(key), serialize.dumps((key, compiled))
        temporary = path.with_suffix(f".{secrets.token_hex(4)}")
        try:
            temporary.write_bytes(hashlib.sha256(content).digest() + content)
            os.replace(temporary, path)  # noqa: PTH105
        finally:
            temporary.unlink(missing_ok=True)
        self._remove(keep=f".{self._digest}.")

    def _remove(self, keep: str | None = None) -> None:
        for path in self._folder.glob(f"{self._kernel}.*"):
            if keep is None or keep not in path.name:
                path.unlink(missing_ok=True)

    def flush(self) -> None:
        self._remove()


class KernelCache(caching.FunctionCache):
    """Whatever goes wrong with it costs a compilation. Raises RuntimeError if no folder is writable."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        kernel = f"{function.__module__.rpartition('.')[2]}-{function.__name__}-{sys.implementation.cache_tag}"
        self._cache_file = _Files(self.cache_path, kernel, source_digest(function.__module__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first sets up its whole compiler, which code without its runtime does not need."""
        with suppress(Exception):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class LazyCache:
    """A `KernelCache` from the kernel's first call on, so that one which is never called costs nothing."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _cache(self) -> Any:
        # Numba names machine code after __qualname__, and would name its own cache files so if it passed ours by.
        self._function.__qualname__ += f"_{source_digest(self._function.__module__)}"
        with suppress(OSError, RuntimeError):
            return KernelCache(self._function)
        return caching.NullCache()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)
