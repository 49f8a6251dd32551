"""What a fit tells its user while it runs, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from tpf_fast.basics import stderr
from tpf_fast.runtime.jit import on_first_compilation


class Progress:
    def __init__(self, meter: stderr.Meter) -> None:
        self._meter = meter

    def say(self, line: str) -> None:
        if self._meter.enabled:
            stderr.say(line)

    def stage(self, name: str) -> None:
        """Of the start."""
        self._meter.rename(f"Starting ({name})")

    def begin(self, done: int) -> None:
        """The start is over, and `done` epochs lie behind."""
        self._meter.rename("Fitting", done)

    def epoch(self, elbo: list[float]) -> None:
        self._meter.advance(note=f"ELBO {elbo[-1]:,.1f}" if elbo else "")


@contextmanager
def showing_progress(enabled: bool, epochs: int | None) -> Iterator[Progress]:
    with stderr.Meter(enabled, "Starting", "epochs", epochs) as meter:
        progress = Progress(meter)
        with on_first_compilation(lambda: progress.say("Compiling kernels for this machine; later runs reuse them.")):
            yield progress
