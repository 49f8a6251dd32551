"""Run a task under this checkout and under an earlier commit, each in a process of its own, taking turns."""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bench.common import output

ROOT = Path(__file__).parent.parent
FIRST_RELEASE, THIRD_RELEASE, FOURTH_RELEASE = "355ad4b", "dd342e0", "4749421"


def is_since(release: str, commit: str) -> bool:
    """Whether `commit` is that release or comes after it."""
    return subprocess.run(["git", "merge-base", "--is-ancestor", release, commit], cwd=ROOT).returncode == 0


def checkout(commit: str) -> Path:
    """The package and its tests as it was at `commit`, unpacked once."""
    folder = output(f"commit_{commit}")
    if not folder.exists():
        packed = subprocess.run(
            ["git", "archive", commit, "tpf_fast", "kernels", "tests"], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(folder, filter="data")
    return folder


@cache
def installed(folder: Path) -> Path:
    """With the package's bytecode, as pip leaves it."""
    compileall.compile_dir(folder / "tpf_fast", quiet=1)
    return folder


def run_under(folder: Path, task: str, *arguments: object) -> dict[str, Any]:
    """The figures of a function in `public_tasks`, with the package that lies in `folder`.

    The script's own folder stays off the path, as Numba would take `coverage.py` there for the library.
    """
    command = [sys.executable, "-P", ROOT / "bench" / "public_tasks.py", task, json.dumps(arguments, default=str)]
    variables = os.environ | {"PYTHONPATH": str(installed(folder)), "LAUNCHED": str(time.time())}
    said = subprocess.check_output(command, env=variables)  # type: ignore[arg-type]
    figures: dict[str, Any] = json.loads(said)
    if not Path(figures.pop("package")).is_relative_to(folder / "tpf_fast"):
        raise RuntimeError(f"the package in {folder} was not the one imported")
    return figures


def in_turns(commit: str, task: str, rounds: Sequence[tuple[object, ...]]) -> tuple[list[dict[str, Any]], ...]:
    """The figures then and now, for each tuple of arguments."""
    folders = checkout(commit), ROOT
    for folder in folders:
        run_under(folder, "compile_kernels")
    turns = [[run_under(folder, task, *arguments) for folder in folders] for arguments in rounds]
    return tuple(map(list, zip(*turns, strict=True)))


def ratio(runs: tuple[list[dict[str, Any]], ...], name: str) -> str:
    """Of the medians of a figure from `in_turns`."""
    then, now = (np.median([figures[name] for figures in side]) for side in runs)
    return f"{then:.3f} then, {now:.3f} now: {now / then:.2f} times"
