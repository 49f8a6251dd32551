"""Which files an output may not take the place of: its own inputs and, under a default name, other people's files."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.paths import expanded, is_path
from tpf_fast.storage import hdf5

Inputs: TypeAlias = tuple[Path, ...]

# What every release has written into its reports, and at the top of its tables.
_REPORT = b"<!DOCTYPE html>", b'<script id="data" type="application/json">', b"<p>Fitted with tpf_fast."
_TABLES = tuple(b"\xef\xbb\xbf" + header for header in (b'"topic","label","period",', b'"row","period",'))
_LOOK = 2**20  # bytes


def inputs_among(*values: Any) -> Inputs:
    """Those of the values that name a file."""
    return tuple(Path(value).absolute() for value in map(expanded, values) if is_path(value) and Path(value).is_file())


def is_ours(path: PathLike, kind: str) -> bool:
    """Whether this is a corpus, a model, a report or a table that we wrote."""
    with suppress(OSError, ValueError):
        if kind in ("corpus", "model"):
            return hdf5.is_ours(path, kind)
        with Path(path).open("rb") as file:
            head = file.read(_LOOK)
        return head.startswith(_TABLES) if kind == "table" else all(mark in head for mark in _REPORT)
    return False


def spare_inputs(path: PathLike, inputs: Iterable[Path], renews: str | None = None) -> None:
    """Refuse a `path` that is one of the inputs, unless that is a file of the kind which the caller `renews`."""
    target = Path(expanded(path))
    is_input = target.exists() and any(source.exists() and target.samefile(source) for source in inputs)
    if is_input and not (renews and is_ours(target, renews)):
        raise ValueError(f"the output {path} is also the input; choose another name")


def spare_others(path: PathLike, kind: str, remedy: str) -> None:
    """For a name that the user did not type."""
    if Path(path).is_file() and not is_ours(path, kind):
        raise FileExistsError(f"{path} exists, and is not a {kind} that tpf_fast wrote; move it, or {remedy}")
