"""One measurement of the GPU's benchmark, as a process of its own runs it."""

import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from bench.gpu import ceilings, fits, peer, profile
from bench.gpu.cases import case_named
from tpf_fast.engine.cuda.gpu import open_gpu

Row = Mapping[str, object]


class Job(NamedTuple):
    task: str
    case: str = ""
    kind: str = "default"  # of fit, as in `Case.fit`
    threads: int | None = None


class Setup(NamedTuple):
    gpu: int
    out: str
    corpora: str
    tiny: bool

    def to_json(self, job: Job) -> str:
        return json.dumps([self, job])

    def record(self, job: Job, figures: Row) -> None:
        row = {name: value for name, value in job._asdict().items() if value} | dict(figures)
        with Path(self.out).open("a", encoding="utf-8") as file:
            file.write(json.dumps(row | {"tiny": self.tiny}) + "\n")
        shown = (
            f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}" for name, value in row.items()
        )
        print("; ".join(shown), flush=True)


def measure(setup: Setup, job: Job) -> Iterator[Row]:
    if job.task == "ceilings":
        yield ceilings.all_ceilings(open_gpu(setup.gpu), setup.tiny)
        return
    case = case_named(job.case, Path(setup.corpora), setup.tiny)
    match job.task:
        case "kernels":
            yield from profile.each_kernel(open_gpu(setup.gpu), case, job.kind, setup.tiny)
        case "first_use":
            yield {"use": "first"} | fits.by_stage(case, setup.gpu)
        case "later_uses":
            for use in ("new process", "warm", "warm", "warm"):
                yield {"use": use} | fits.by_stage(case, setup.gpu)
        case "adam":
            yield fits.adam_epoch(case, job.kind, setup.gpu)
        case "on_cpu":
            fits.load_cpu_kernels(case)
            yield fits.by_stage(case, "cpu", job.threads)
        case "peer":
            yield from peer.race(case, setup.gpu)


if __name__ == "__main__":
    settings, wanted = json.loads(sys.argv[1])
    for figures in measure(Setup(*settings), Job(*wanted)):
        Setup(*settings).record(Job(*wanted), figures)
