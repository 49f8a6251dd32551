"""Optional dependencies."""

import importlib
from typing import Any


def install_hint(extra: str) -> str:
    return f'run pip install ".[{extra}]" in your clone of tpf_fast'


def require(module: str, extra: str) -> Any:
    """Import a module that belongs to an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module.partition('.')[0]} ({error}); {install_hint(extra)}") from None
