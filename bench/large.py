"""What streaming from disk and checkpoints cost, at the US Senate's shape and at ten times its documents."""

import argparse
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import tpf_fast
from bench.common import SENATE_DOCUMENTS, in_fresh_process, output, planted_file, report, stopwatch
from tpf_fast.fitted.checkpoint import Checkpoint


def fit_and_save(path: Path, options: dict[str, Any]) -> float:
    """Returns the median seconds an epoch."""
    model = tpf_fast.fit(path, 25, device="cpu", threads=2, progress=False, **options)
    model.save(saved := output("large.model.h5"))
    saved.unlink()
    return float(np.median(model.history["seconds"]))


def checkpoint_share(path: Path, epochs: int) -> tuple[float, float]:
    """Seconds in all and in checkpoints. The latter are clocked inside the fit: two fits differ by more than that."""
    pauses, offer, file = [], Checkpoint.offer, output("large.checkpoint.h5")
    file.unlink(missing_ok=True)
    with mock.patch.object(Checkpoint, "offer", lambda *given: pauses.append(stopwatch(lambda: offer(*given)))):
        options: dict[str, Any] = {"epochs": epochs, "checkpoint": file, "device": "cpu", "progress": False}
        whole = stopwatch(lambda: tpf_fast.fit(path, 25, **options))
    file.unlink()
    return whole, sum(pauses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=SENATE_DOCUMENTS)
    parser.add_argument("--checkpoint-epochs", type=int, default=1500, help="enough for several intervals")
    arguments = parser.parse_args()
    path, larger = (planted_file(times * arguments.documents) for times in (1, 10))
    fit_and_save(path, {"epochs": 1})  # compiles
    rounds = [[in_fresh_process(fit_and_save, path, {"max_memory": x}) for x in (None, "500MB")] for _ in range(2)]
    (_, whole, whole_peak), (epoch, streamed, peak) = np.mean(rounds, axis=0).tolist()
    large_epoch, _, large_peak = in_fresh_process(fit_and_save, larger, {"max_memory": "700MB", "epochs": 5})
    total, paused = checkpoint_share(path, arguments.checkpoint_epochs)
    figures = {
        "in memory, from dtm.h5 to a saved model, s": whole,
        "  peak RSS, MB": whole_peak,
        "max_memory=500MB, s": streamed,
        "  / in memory": streamed / whole,
        "  its peak RSS, MB": peak,
        "  epoch, s": epoch,
        "ten times the documents, max_memory=700MB, epoch, s": large_epoch,
        "  / the epoch above": large_epoch / epoch,
        "  that fit's peak RSS, MB": large_peak,
        "a fit with checkpoints at the default interval, s": total,
        "  per cent that they add": 100 * paused / (total - paused),
    }
    report("large", figures)


if __name__ == "__main__":
    main()
