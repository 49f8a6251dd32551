"""This finds how much memory the process can still have. psutil knows the machine's, but not a container's limit."""

import ctypes
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from tpf_fast.runtime.control_groups import control_groups

_LARGE = 2**26


def _fields(path: Path) -> dict[str, int]:
    return {name: int(value) for name, value in re.findall(r"(?m)^(\w+):?\s+(\d+)", path.read_text())}


def _cgroup_room(root: Path) -> Iterator[int]:
    """What this process's control group, and each one above it, may still take. Cached files give way."""
    for folder, is_version_2 in control_groups("memory", root):
        names = ("max", "current", "") if is_version_2 else ("limit_in_bytes", "usage_in_bytes", "total_")
        with suppress(OSError, ValueError):  # no such level, or no limit on it
            limit, used = (int((folder / f"memory.{name}").read_text()) for name in names[:2])
            stat = _fields(folder / "memory.stat")
            yield limit - used + sum(stat.get(f"{names[2]}{state}_file", 0) for state in ("active", "inactive"))


def _address_room() -> float:
    """Return what `ulimit -v` leaves."""
    import resource  # only POSIX has it

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit - psutil.Process().memory_info().vms


def available_bytes(root: Path = Path("/")) -> float:
    """Return the least that any source reports, or infinity where the system does not tell."""
    room = math.inf
    for source in (lambda: psutil.virtual_memory().available, lambda: min(_cgroup_room(root)), _address_room):
        with suppress(ImportError, OSError, ValueError, psutil.Error):
            room = min(room, source())
    return max(room, 0)


def trim_heap(beside: int) -> None:
    """Return freed memory to the system, if that matters `beside` so many bytes. glibc keeps a heap for each thread."""
    if beside > _LARGE:
        with suppress(AttributeError, OSError, TypeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
