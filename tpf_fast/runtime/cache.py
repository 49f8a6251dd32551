"""Compiled kernels are kept on disk, in the user's cache folder, so that only a machine's first fit compiles.

Numba's own cache will not do. It writes into the installed package, where pip leaves the files behind. They go stale
when a helper or a constant in another module changes, have no checksum, and share an index that two processes can
garble. Here each compiled kernel is one file, named after all that went into it.

This uses Numba's private names. If one is gone, a notice says so, and every process compiles for itself.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba

from tpf_fast.basics.notices import tell
from tpf_fast.runtime.folders import cache_folder

_ROOT = Path(__file__).parents[2]  # holds the package
_IMPORT = re.compile(rb"(?m)^ *(?:from|import) (tpf_fast[\w.]*)(?: import (\([^)]*|.*))?")
_CHECKSUM = hashlib.sha256().digest_size


@cache
def _source(module: str) -> bytes:
    """The source is empty for a name that is no module's."""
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
    """Digest the compiler's version and checks, the module, and each of ours that it imports, directly or not."""
    modules = [module]
    for known in modules:
        modules += [name for name in dict.fromkeys(_imports(known)) if name not in modules]
    versions = f"{numba.__version__} {llvmlite.__version__} {numba.config.BOUNDSCHECK}".encode()
    return hashlib.sha256(b"\0".join([versions, *map(_source, modules)])).hexdigest()[:12]


def _short_hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:12]


# Each installation has a folder of its own, so that two releases do not remove each other's kernels.
FOLDER = Path(numba.config.CACHE_DIR or cache_folder(), f"kernels-{_short_hash(_ROOT)}")


@cache
def _tell_once(cause: str) -> None:
    tell(f"Compiled kernels cannot be kept, so every run compiles them again: {cause}.")


def _tell_of_other_numba() -> None:
    _tell_once(f"Numba {numba.__version__} stores them in a way that is new to us; install an earlier version")


class _KernelCache:
    """This takes the place of one kernel's cache in Numba. Whatever goes wrong with it costs a compilation."""

    def __init__(self, function: Callable[..., Any], is_lean: bool) -> None:
        self._module, self._is_lean, self.cache_path = function.__module__, is_lean, str(FOLDER)
        self._name = f"{self._module.removeprefix('tpf_fast.')}.{function.__name__}-{sys.implementation.cache_tag}"

    def _file(self, argument_types: Any, context: Any) -> Path:
        key = tuple(argument_types), context.codegen().magic_tuple(), self._is_lean  # the second is the processor
        return FOLDER / f"{self._name}.{source_digest(self._module)}.{_short_hash(key)}.nbc"

    def load_overload(self, argument_types: Any, context: Any) -> Any:
        try:
            content = self._file(argument_types, context).read_bytes()
            if hashlib.sha256(content[_CHECKSUM:]).digest() != content[:_CHECKSUM]:
                return None
            if not self._is_lean:  # lean kernels do not call Numba's runtime, which is slow to set up
                context.refresh()
            return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(content[_CHECKSUM:]))
        except OSError:
            return None
        except (AttributeError, ImportError, TypeError):
            _tell_of_other_numba()
            return None

    def save_overload(self, argument_types: Any, compiled: Any) -> None:
        try:
            self._write(self._file(argument_types, compiled.target_context), pickle.dumps(compiled._reduce()))
        except OSError as error:
            _tell_once(f"{FOLDER} takes no files ({error.strerror}); set NUMBA_CACHE_DIR to a folder that does")
        except (AttributeError, TypeError, pickle.PicklingError):
            _tell_of_other_numba()

    def _write(self, file: Path, content: bytes) -> None:
        """The file appears whole or not at all, and those that were compiled from other source go."""
        FOLDER.mkdir(parents=True, exist_ok=True)
        temporary = file.with_suffix(f".{secrets.token_hex(4)}")
        try:
            temporary.write_bytes(hashlib.sha256(content).digest() + content)
            os.replace(temporary, file)  # noqa: PTH105
        finally:
            temporary.unlink(missing_ok=True)
        for other in FOLDER.glob(f"{self._name}.*"):
            if source_digest(self._module) not in other.name:
                other.unlink(missing_ok=True)


def keep_on_disk(dispatcher: Any, is_lean: bool) -> None:
    """Give a kernel its cache."""
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _KernelCache(dispatcher.py_func, is_lean)
    else:
        _tell_of_other_numba()
