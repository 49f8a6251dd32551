"""The one training loop, for every solver and device."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tpf_fast.core.posterior import Posterior, Run
from tpf_fast.core.problem import Problem
from tpf_fast.core.progress import Progress
from tpf_fast.core.solvers import Solver
from tpf_fast.core.stop import Stop


@dataclass
class Training:
    """A fit that is under way."""

    problem: Problem
    solver: Solver
    run: Run
    stop: Stop
    terms: Any

    def _record(self, elbo: float) -> None:
        if not math.isfinite(elbo):
            raise FloatingPointError(
                f"the ELBO became {elbo} in epoch {len(self.run.elbo) + 1}; "
                "try priors nearer the defaults or another start"
            )
        self.run.elbo.append(elbo)

    def train(self, progress: Progress, pause: Callable[[], None]) -> None:
        """`pause` is called wherever the solver's state can be saved."""
        solver, run, stop = self.solver, self.run, self.stop
        stops_early, limit = stop.epochs is None, solver.max_epochs if stop.epochs is None else stop.epochs

        def goes_on() -> bool:
            return len(run.seconds) < limit and not (stops_early and run.converged)

        progress.begin(len(run.seconds))
        while goes_on():
            started = time.perf_counter()
            # An epoch may yield the ELBO of the one before for nothing. Its own then costs an extra pass,
            # which is spent only when it looks like the last.
            before = solver.epoch(pause)
            if before is not None and len(run.elbo) < len(run.seconds):
                self._record(before)
            if before is None or len(run.seconds) + 1 == limit or (stops_early and stop.nearly_settled(run.elbo)):
                self._record(solver.elbo())
                run.converged = stop.settled(run.elbo)
            run.seconds.append(time.perf_counter() - started)
            progress.epoch(run.elbo)
            if goes_on():
                pause()

    def posterior(self) -> Posterior:
        """As it stands, with the documents in the caller's order. A view; the solver's arrays stay as they are."""
        if len(self.run.elbo) < len(self.run.seconds):
            self._record(self.solver.elbo())
        problem, (documents, arrays) = self.problem, self.solver.download()
        terms = self.terms(arrays, problem.setting)
        return Posterior(documents, terms, problem.setting, problem.names, self.run, problem.keywords, problem.labels)
