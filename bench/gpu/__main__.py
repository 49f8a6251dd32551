"""Time the kernels and whole fits on a GPU, beside the card's ceilings, this machine's CPU and a peer.

It runs from a clone, with the core packages and CuPy. Each measurement has a process of its own, and its line is added
to the results as soon as it is known. A stage that runs out of time says what it left out.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bench.common import output
from bench.gpu.jobs import Job, Setup
from tpf_fast.engine.cuda.gpu import NoGpu, open_gpu
from tpf_fast.runtime.threads import available_cores

CASES = "senate", "ungd-25", "ungd-100", "newspaper"
_ROOT = Path(__file__).parents[2]
_CACHES = "CUPY_CACHE_DIR", "CUDA_CACHE_PATH", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"
_THREADS = 16, 8, 4, 2, 1


class Step(NamedTuple):
    job: Job
    caches: Path | None = None  # a folder in place of the machine's own caches


def kernels(cases: Sequence[str], scratch: Path) -> Iterator[Step]:
    yield Step(Job("ceilings"))
    yield from (Step(Job("kernels", case)) for case in cases)
    if "senate" in cases:
        yield from (Step(Job("kernels", "senate", kind)) for kind in ("adam-D", "adam-A", "dpf", "dpf-adam"))


def fits(cases: Sequence[str], scratch: Path) -> Iterator[Step]:
    for case in cases:
        yield Step(Job("first_use", case), scratch / case)
        yield Step(Job("later_uses", case), scratch / case)


def adam(cases: Sequence[str], scratch: Path) -> Iterator[Step]:
    yield from (Step(Job("adam", "senate", kind)) for kind in ("adam-D", "adam-A"))


def threads(cases: Sequence[str], scratch: Path) -> Iterator[Step]:
    """The quickest come first, so that little is lost if time runs out."""
    cores = min(available_cores(), _THREADS[0])
    counts = [cores, *(count for count in _THREADS if count < cores)]
    yield from (Step(Job("on_cpu", case, threads=count)) for case in cases for count in counts)


def peer(cases: Sequence[str], scratch: Path) -> Iterator[Step]:
    yield from (Step(Job("peer", case)) for case in ("ungd-25", "ungd-100") if case in cases)


STAGES: dict[str, Callable[[Sequence[str], Path], Iterator[Step]]] = {
    stage.__name__: stage for stage in (kernels, fits, adam, threads, peer)
}


def _run(setup: Setup, step: Step, seconds: float) -> str | None:
    """Return what went wrong, if anything did."""
    caches = {name: str(step.caches / name) for name in _CACHES} if step.caches else {}
    command = [sys.executable, "-m", "bench.gpu.jobs", setup.to_json(step.job)]
    try:
        status = subprocess.run(command, cwd=_ROOT, env=os.environ | caches, timeout=max(seconds, 0)).returncode
    except subprocess.TimeoutExpired:
        return "the stage's time ran out"
    return f"it failed with status {status}" if status else None


def run_stage(setup: Setup, name: str, cases: Sequence[str], seconds: float) -> bool:
    """Tell whether every step was measured. A corpus is written before its first step, in a process of its own."""
    deadline, is_whole, prepared = time.monotonic() + seconds, True, {""}
    with tempfile.TemporaryDirectory() as scratch:
        for step in STAGES[name](cases, Path(scratch)):
            preparing = [] if step.job.case in prepared else [Step(Job("prepare", step.job.case))]
            prepared.add(step.job.case)
            for each in (*preparing, step):
                if fault := _run(setup, each, deadline - time.monotonic()):
                    setup.record(each.job, {"not measured": fault})
                    is_whole = False
    return is_whole


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m bench.gpu", description=__doc__)
    parser.add_argument("--stages", nargs="+", choices=STAGES, default=list(STAGES))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--corpora", type=Path, help="the folder with ungd_passages_train.npz and its _heldout.npz")
    parser.add_argument("--gpu", type=int, default=0, metavar="ORDINAL")
    parser.add_argument("--out", type=Path, help="a JSON Lines file to add to; by default bench/results/gpu.jsonl")
    parser.add_argument("--seconds", type=float, default=470, help="the most that a stage may take")
    parser.add_argument("--tiny", action="store_true", help="tiny planted corpora, only to show that it runs")
    given = parser.parse_args(argv)
    needs_corpora = given.stages != ["adam"] and any(case.startswith("ungd") for case in given.cases)
    given.lacks_corpora = needs_corpora and not (given.corpora or given.tiny)
    return given


def main(argv: Sequence[str] | None = None) -> None:
    given = _arguments(argv)
    try:
        open_gpu(given.gpu)
    except (NoGpu, ValueError) as cause:
        sys.exit(f"nothing was timed, because {cause}")
    if given.lacks_corpora:
        sys.exit("the UN's speeches need --corpora FOLDER; or leave them out with --cases senate newspaper")
    corpora = str(given.corpora.resolve()) if given.corpora else ""
    setup = Setup(given.gpu, str((given.out or output("gpu.jsonl")).resolve()), corpora, given.tiny)
    incomplete = [name for name in given.stages if not run_stage(setup, name, given.cases, given.seconds)]
    if incomplete:
        sys.exit(f"not all was measured in: {', '.join(incomplete)}")


if __name__ == "__main__":
    main()
