"""Where compiled kernels and temporary arrays are kept."""

import os
import re
import tempfile
from pathlib import Path


def cache_folder() -> Path:
    """Return the folder for what is worth keeping between runs. Nothing is ever written into the installed package."""
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    home = os.path.expanduser("~")  # noqa: PTH111  # Path's raises for a user without one
    return Path(base or Path(os.devnull if home == "~" else home, ".cache"), "tpf_fast")


def scratch_folder() -> str:
    """TMPDIR or the system's choice, but /var/tmp where that would be a /tmp held in memory."""
    folder, mounts = tempfile.gettempdir(), Path("/proc/mounts")
    in_memory = folder == "/tmp" and mounts.exists() and re.search(rb"(?m)^\S+ /tmp tmpfs ", mounts.read_bytes())
    return "/var/tmp" if in_memory and "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK) else folder
