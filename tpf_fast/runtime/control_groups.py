"""Linux limits a container or a cluster's job through control groups, which Python's own counts know nothing of."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def control_groups(controller: str, root: Path) -> Iterator[tuple[Path, bool]]:
    """Yield the folder of this process's group and of each one above it, and whether it is of version 2."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        top = root / "sys/fs/cgroup" / (controller if controllers else "")
        for level in (Path(group), *Path(group).parents):
            yield top / level.relative_to("/"), not controllers


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """Return how many cores' worth of time the process may use, or infinity."""
    cores = math.inf
    with suppress(OSError, ValueError):  # not Linux
        for folder, is_version_2 in control_groups("cpu", root):
            names = ["cpu.max"] if is_version_2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
            with suppress(OSError, ValueError):  # no such level, or no limit on it
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    cores = min(cores, quota / period)
    return cores
