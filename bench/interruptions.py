"""Saves and checkpoints that real signals interrupt at random moments. Fails if one does harm. Needs fork."""

import argparse
import faulthandler
import os
import shutil
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

import tpf_fast
from bench.common import report, stopwatch
from tpf_fast.api.planted import planted_corpus

_CAUGHT = 77


def _interrupted(task: Callable[[], object], number: int, pauses: list[float]) -> bool:
    """Run `task` over and over in a child, and signal it after each pause. Whether the interruption came out."""
    ready, go = os.pipe()
    if (child := os.fork()) == 0:
        code = 1
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            faulthandler.dump_traceback_later(10, exit=True)  # the interruption was lost
            os.write(go, b".")
            while True:
                task()
        except KeyboardInterrupt:
            code = _CAUGHT
        finally:
            os._exit(code)
    os.read(ready, 1)
    for pause in pauses:
        time.sleep(pause)
        os.kill(child, number)
    for end in (ready, go):
        os.close(end)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == (_CAUGHT if number == signal.SIGINT else -number)


def _content(model: tpf_fast.Model) -> list[bytes]:
    names = [repr(np.asarray(values).tolist()).encode() for values in vars(model._posterior.names).values()]
    return [*names, *(model.phi[name].tobytes() for name in sorted(model.phi))]


@cache
def _expected(corpus: tpf_fast.Corpus, epochs: int) -> list[bytes]:
    return _content(_fit(corpus, epochs))


def _state_of(path: Path, corpus: tpf_fast.Corpus) -> str:
    """Whole, if it is what a fit of as many epochs gives."""
    try:
        found = tpf_fast.load(path)
    except ValueError:
        return "DAMAGED"
    if _content(found) != _expected(corpus, len(found.history["elbo"])):
        return "WRONG"
    return "whole" if len(list(path.parent.iterdir())) == 1 else "whole, with LITTER"


def _fit(corpus: tpf_fast.Corpus, epochs: int, checkpoint: Path | None = None) -> tpf_fast.Model:
    every = None if checkpoint is None else 0
    return tpf_fast.fit(
        corpus, 3, init="random", epochs=epochs, threads=1, device="cpu", progress=False,
        checkpoint=checkpoint, checkpoint_every=every,
    )  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=200, help="of each kind")
    parser.add_argument("--small", action="store_true", help="a tiny corpus instead of the demo's")
    arguments, rng, seen = parser.parse_args(), np.random.default_rng(0), Counter[str]()
    corpus = planted_corpus(300, 50, 3, 4).corpus if arguments.small else tpf_fast.demo_corpus()
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as folder:
        earlier, path, newer = Path(first, "model.h5"), Path(folder, "model.h5"), _fit(corpus, 2)
        _fit(corpus, 1, earlier)
        span = stopwatch(lambda: newer.save(path))
        tasks = {"save": lambda: newer.save(path), "checkpoint": lambda: _fit(corpus, 10**6, path)}
        for name, task in tasks.items():
            for attempt in range(arguments.tries):
                shutil.copy(earlier, path)
                number, times = (signal.SIGINT, signal.SIGTERM)[attempt % 2], 1 + attempt // 2 % 2
                pauses = [rng.uniform(0, 1.5 if name == "save" else 6) * span, rng.uniform(0, 0.5) * span][:times]
                outcome = "came out" if _interrupted(task, number, pauses) else "was LOST"
                seen[f"{name}: the interruption {outcome}; the file is {_state_of(path, corpus)}"] += 1
    report("interruptions", seen)
    if not all(label.islower() for label in seen):
        raise SystemExit("an interruption did harm")


if __name__ == "__main__":
    main()
