"""What each departure from plain Numba saves: in a machine's first fit of the demo with its tests, and in the next."""

import argparse
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack

import numpy as np

from bench.common import report
from bench.release import ROOT
from tpf_fast.runtime.threads import available_cores

_FIT = """
import time; started = time.perf_counter()
import logging, numba; logging.disable()
{change}
import tpf_fast
model = tpf_fast.fit(corpus := tpf_fast.demo_corpus(), 25, device="cpu", progress=False)
model.changes(corpus)
print(time.perf_counter() - started, min(model.history["seconds"]))"""
_ALONE = "import tpf_fast.fitted.precompile as helper; helper.can_start_helpers = lambda: False"
_LEAN = "from tpf_fast.runtime import jit, lean"
_CHANGES = {
    "as it is": "",
    "without the helper process": _ALONE,
    "without that and the lean passes": f"{_LEAN}; lean.LeanCompiler = numba.core.compiler.Compiler; {_ALONE}",
    "without that and any private name but the cache's": f"{_LEAN}; jit.IS_LEAN = False; {_ALONE}",
}


def _first_and_second(change: str) -> list[float]:
    """Return the seconds with an empty cache, those with a full one, and the quickest epoch's."""
    with tempfile.TemporaryDirectory() as folder:
        command, variables = (
            [sys.executable, "-c", _FIT.format(change=change)],
            os.environ | {"NUMBA_CACHE_DIR": folder},
        )
        first, second = (subprocess.check_output(command, cwd=ROOT, env=variables).split() for _ in range(2))
    return [float(x) for x in (first[0], *second)]


def _measure(names: list[str], rounds: int, busy: int) -> dict[str, str]:
    with ExitStack() as stack:
        for _ in range(busy):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        runs = np.median([[_first_and_second(_CHANGES[name]) for name in names] for _ in range(rounds)], axis=0)
    return {
        f"{'busy' if busy else 'idle'}, {name}": f"{first:.1f} s, then {second:.2f} s; an epoch {1e3 * epoch:.1f} ms"
        for name, (first, second, epoch) in zip(names, runs, strict=True)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds, names = parser.parse_args().rounds, list(_CHANGES)
    report("compiling", _measure(names, rounds, 0) | _measure(names[:2], rounds, available_cores()))


if __name__ == "__main__":
    main()
