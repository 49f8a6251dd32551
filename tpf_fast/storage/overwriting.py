"""Which files an output may not take the place of: its own inputs and, under a default name, other people's files."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.file_names import are_paths, expanded, is_path
from tpf_fast.storage import hdf5

Inputs: TypeAlias = tuple[Path, ...]

# What every release has written into its reports, and at the top of its tables.
_REPORT = b"<!DOCTYPE html>", b'<script id="data" type="application/json">', b"<p>Fitted with tpf_fast."
_TOPIC_TABLES = tuple(f'"topic","label","{third}",' for third in ("period", "term", "share", "a"))
_TABLES = tuple(header.encode("utf-8-sig") for header in (*_TOPIC_TABLES, '"row","period",', '"source","period",'))
_PICTURES = (".png", ".svg")  # never read from a folder
_LOOK = 2**20  # bytes


def inputs_among(*values: Any) -> Inputs:
    """Those of the values that name a file or a folder, also inside lists."""
    paths = (expanded(path) for value in values for path in (value if are_paths(value) else [value]) if is_path(path))
    return tuple(Path(path).absolute() for path in paths if os.path.isfile(path) or os.path.isdir(path))  # noqa: PTH112, PTH113


def is_ours(path: PathLike, kind: str) -> bool:
    """Whether this is a corpus, a model, a report or a table that we wrote."""
    with suppress(OSError, ValueError):
        if kind in ("corpus", "model"):
            return hdf5.is_ours(path, kind)
        with Path(path).open("rb") as file:
            head = file.read(_LOOK)
        return head.startswith(_TABLES) if kind == "table" else all(mark in head for mark in _REPORT)
    return False


def is_output(path: PathLike) -> bool:
    return any(is_ours(path, kind) for kind in ("table", "report", "model", "corpus"))


def spare_inputs(path: PathLike, inputs: Iterable[Path], renews: str | None = None) -> None:
    """Refuse a `path` that is one of the inputs, unless that is a file of the kind which the caller `renews`."""
    target = Path(expanded(path))
    sources = [source for source in inputs if source.exists()] if target.exists() else []
    is_input = any(map(target.samefile, sources))
    if any(source.is_dir() and target.resolve().is_relative_to(source.resolve()) for source in sources):
        is_input |= target.suffix.lower() not in _PICTURES and not is_output(target)
    if is_input and not (renews and is_ours(target, renews)):
        raise ValueError(f"the output {path} is also the input; choose another name")


def spare_others(path: PathLike, kind: str, remedy: str) -> None:
    """For a name that the user did not type."""
    if Path(path).is_file() and not is_ours(path, kind):
        raise FileExistsError(f"{path} exists, and is not a {kind} that tpf_fast wrote; move it, or {remedy}")
