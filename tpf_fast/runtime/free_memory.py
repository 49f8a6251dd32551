"""How much memory this process can still have, on Linux, macOS and Windows."""

import ctypes
import math
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

_LARGE = 2**26


def _fields(path: Path) -> dict[str, int]:
    return {name: int(value) for name, value in re.findall(r"(?m)^(\w+):?\s+(\d+)", path.read_text())}


def _cgroup_room(root: Path) -> Iterator[int]:
    """What this process's control group, and each one above it, may still take. Cached files give way."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        names = ("limit_in_bytes", "usage_in_bytes", "total_") if controllers else ("max", "current", "")
        for level in (Path(group), *Path(group).parents):
            folder = root / "sys/fs/cgroup" / ("memory" if controllers else "") / level.relative_to("/")
            with suppress(OSError, ValueError):  # no such level, or no limit on it
                limit, used = (int((folder / f"memory.{name}").read_text()) for name in names[:2])
                stat = _fields(folder / "memory.stat")
                yield limit - used + sum(stat.get(f"{names[2]}{state}_file", 0) for state in ("active", "inactive"))


def _address_room(root: Path) -> float:
    """What `ulimit -v` leaves."""
    import resource  # only POSIX has it

    limit, used = resource.getrlimit(resource.RLIMIT_AS)[0], 0
    with suppress(KeyError, OSError):
        used = 1024 * _fields(root / "proc/self/status")["VmSize"]
    return math.inf if limit == resource.RLIM_INFINITY else limit - used


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("dwLength", ctypes.c_uint32),
        ("dwMemoryLoad", ctypes.c_uint32),
        ("ullTotalPhys", ctypes.c_uint64),
        ("ullAvailPhys", ctypes.c_uint64),
        ("ullTotalPageFile", ctypes.c_uint64),
        ("ullAvailPageFile", ctypes.c_uint64),
        ("ullTotalVirtual", ctypes.c_uint64),
        ("ullAvailVirtual", ctypes.c_uint64),
        ("ullAvailExtendedVirtual", ctypes.c_uint64),
    )


def _windows_room() -> float:
    status = _MemoryStatus(dwLength=ctypes.sizeof(_MemoryStatus))
    filled = ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status))  # type: ignore[attr-defined]
    return status.ullAvailPhys if filled else math.inf


def _macos_room() -> float:
    """Free pages, and those that the system hands over when asked."""
    said = subprocess.run(["/usr/bin/vm_stat"], capture_output=True, text=True, check=True, timeout=5).stdout
    (size,) = re.findall(r"page size of (\d+) bytes", said)
    free, inactive, speculative = map(int, re.findall(r"Pages (?:free|inactive|speculative): +(\d+)", said))
    return int(size) * (free + inactive + speculative)


def available_bytes(root: Path = Path("/")) -> float:
    """The least that any source reports; infinite where the system does not tell."""
    sources: list[Callable[[], float]] = [
        lambda: os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        lambda: 1024 * _fields(root / "proc/meminfo")["MemAvailable"],
        lambda: min(_cgroup_room(root)),
        lambda: _address_room(root),
        _macos_room if sys.platform == "darwin" else _windows_room,
    ]
    room = math.inf
    for source in sources:
        with suppress(AttributeError, ImportError, KeyError, OSError, ValueError, subprocess.SubprocessError):
            room = min(room, source())
    return max(room, 0)


def trim_heap(beside: int) -> None:
    """Return freed memory to the system, if that matters `beside` so many bytes. glibc keeps a heap for each thread."""
    if beside > _LARGE:
        with suppress(AttributeError, OSError, TypeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
