"""A saved model has no texts. For a report, the files that it was made from are looked for beside it."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from tpf_fast.api.model import Model
from tpf_fast.basics.notices import silenced, tell
from tpf_fast.fitted.matching import matching_excerpts
from tpf_fast.fitted.options import CALLS


def _files(model: Model, folders: list[Path]) -> list[list[Path]] | None:
    """Find the files of the last fit and of each update since, by their names."""
    steps = model._posterior.steps
    first = max((i for i, step in enumerate(steps) if step["call"] in (*CALLS.values(), "assign")), default=0)
    parts = []
    for step in (step for step in steps[first:] if step["call"] not in ("merge", "split")):
        names = step.get("files")
        folder = next((x for x in folders if names and all((x / Path(name).name).exists() for name in names)), None)
        if folder is None:
            return None
        parts.append([folder / Path(name).name for name in names or ()])
    return parts


def find_texts(model: Model, arguments: Namespace, given: Any = None) -> None:
    """Give the model the excerpts of the `given` data, or of the files that can be found."""
    names = model._posterior.names
    if not arguments.passages or (names.excerpts is not None and names.excerpts[:1][0]):
        return
    if given is not None:
        model._take_excerpts(matching_excerpts(model._posterior, given))
        return
    parts = _files(model, [Path(arguments.model).parent, Path()])
    reason = "its corpus is not beside it"
    if parts:
        data = [files[0] if len(files) == 1 else files for files in parts]
        try:
            with silenced():  # all this was said when they were first read
                model._take_excerpts(matching_excerpts(model._posterior, data[0] if len(data) == 1 else data))
        except (ImportError, OSError, TypeError, ValueError):
            reason = f"{', '.join(path.name for files in parts for path in files)} is no longer what it was made from"
        else:
            tell(f"Taking the passages from {', '.join(str(path) for files in parts for path in files)}.")
            return
    if names.wording or names.document_ids is not None:
        tell(f"The model has no texts to quote, and {reason}. The report command takes it with --data.")
