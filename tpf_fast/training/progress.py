"""What a fit tells its user while it runs, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tpf_fast.basics import stderr
from tpf_fast.compiled.jit import on_first_compilation


class Progress:
    def __init__(self, bar: Any) -> None:
        self._bar = bar

    def say(self, line: str) -> None:
        if not self._bar.disable:
            stderr.say(line)

    def stage(self, name: str) -> None:
        """Of the start."""
        self._bar.set_description_str(f"Starting ({name})")

    def begin(self, done: int) -> None:
        """The start is over, and `done` epochs lie behind."""
        self._bar.set_description_str("Fitting", refresh=False)
        self._bar.reset()
        self._bar.update(done)

    def epoch(self, elbo: list[float]) -> None:
        if elbo:
            self._bar.set_postfix_str(f"ELBO {elbo[-1]:,.1f}", refresh=False)
        self._bar.update()


@contextmanager
def showing_progress(enabled: bool, epochs: int | None) -> Iterator[Progress]:
    with stderr.bar(enabled, total=epochs, desc="Starting", unit=" epochs") as bar:
        progress = Progress(bar)
        with on_first_compilation(lambda: progress.say("Compiling kernels for this machine; later runs reuse them.")):
            yield progress
