"""The files that a command writes: checked before the work, and never lost after it."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tpf_fast.cli import options
from tpf_fast.runtime.folders import scratch_folder
from tpf_fast.storage.atomic import KeptAside, check_writable, spare_name
from tpf_fast.storage.overwriting import inputs_among, spare_inputs, spare_others


class Output(NamedTuple):
    path: str
    kind: str | None = None  # of the file, if the user did not type its name
    remedy: str = ""

    @classmethod
    def of(cls, typed: str | None, default: str, kind: str, flag: str = "-o") -> "Output":
        return cls(typed) if typed else cls(default, kind, f"name the output with {flag}")

    def spare_others(self) -> None:
        if self.kind:
            spare_others(self.path, self.kind, self.remedy)


def check_outputs(arguments: Namespace, *given: Output | str | None) -> None:
    """Refuse now, not after the work, a file that cannot be written or that is needed for something else."""
    outputs = [Output(output) if isinstance(output, str) else output for output in given if output]
    paths = [Path(output.path).resolve() for output in outputs]
    inputs = inputs_among(*options.input_files(arguments))
    for i, output in enumerate(outputs):
        spare_inputs(output.path, inputs)
        if paths[i] in paths[:i]:
            raise ValueError(f"two outputs would both go to {output.path}; choose another name")
        output.spare_others()
        check_writable(output.path)


def keep(save: Callable[[Path], None], output: Output) -> None:
    """Save a result that ends with this process. If its place has gone or is full or taken, use another."""
    target = Path(output.path)
    try:
        output.spare_others()
        save(target)
    except KeptAside:
        raise
    except OSError as error:
        for folder in (target.parent, Path.cwd(), Path(scratch_folder())):
            if spare := _save_in(folder / target.name, save):
                raise OSError(f"{error}. Nothing is lost: the new file is at {spare.absolute()}") from None
        raise


def _save_in(near: Path, save: Callable[[Path], None]) -> Path | None:
    spare = None
    try:
        save(spare := spare_name(near))
    except OSError:
        if spare:
            spare.unlink()
        return None
    return spare
