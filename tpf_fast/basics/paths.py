"""Paths as users type them."""

import os
from pathlib import Path
from typing import Any


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def expanded(value: Any) -> Any:
    """A path with a leading ~ spelled out, which no shell does inside Python or on Windows. Other values stay."""
    if not is_path(value) or not (parts := Path(value).parts):
        return value
    is_home = parts[0] == "~" or (parts[0][0] == "~" and len(parts) > 1 and not Path(parts[0]).exists())
    return os.path.expanduser(value) if is_home else value  # noqa: PTH111  # Path's raises for an unknown user
