"""Paths as users type them."""

import os
import re
from pathlib import Path
from typing import Any


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def are_paths(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_path, value))


def are_files(value: Any) -> bool:
    """Tell a list of paths from one of texts. A bare word is a text, even if a folder has that name."""
    return are_paths(value) and all(
        not isinstance(x, str) or (re.search(r"[/\\]|\.\w+$", x) and os.path.exists(x))  # noqa: PTH110
        for x in value
    )


def is_prose(value: Any) -> bool:
    """Whether a string where a path belongs is rather a text."""
    is_name = not isinstance(value, str) or " " not in value or re.search(r"[/\\]|\.\w+$", value)
    return not (is_name or os.path.exists(value))  # noqa: PTH110  # Path's raises for a long name


def expanded(value: Any) -> Any:
    """A path with a leading ~ spelled out, which no shell does inside Python or on Windows. Other values stay."""
    if not is_path(value) or not (parts := Path(value).parts):
        return value
    is_home = parts[0] == "~" or (parts[0][0] == "~" and len(parts) > 1 and not Path(parts[0]).exists())
    return os.path.expanduser(value) if is_home else value  # noqa: PTH111  # Path's raises for an unknown user
