"""This checkout beside an earlier commit: the same bits from the same seed, and the time of a fit and of saving."""

import argparse
from typing import Any

from bench.common import output, planted_file, report
from bench.release import FIRST_RELEASE, THIRD_RELEASE, checkout, in_turns, is_since, ratio, run_under


def _compared(then: list[Any], now: list[Any]) -> str:
    """Each is a digest of the arrays, and their ELBO or their sum."""
    return "the same bits" if then[0] == now[0] else f"other bits; off by {abs(now[1] / then[1] - 1):.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=FIRST_RELEASE)
    commit, corpus, model = parser.parse_args().commit, planted_file(), output("regression.model.h5")
    (then,), (now,) = in_turns(commit, "bits", [(is_since(THIRD_RELEASE, commit),)])
    figures = {name: _compared(then[name], now[name]) for name in then}
    fits = in_turns(commit, "fit", [(corpus, model, {"init": "spectral", "tol": 1e-4})] * 3)
    figures |= {
        f"the Senate's shape, spectral start, tol=1e-4: {x}": ratio(fits, x) for x in ("seconds", "epoch", "MB")
    }
    run_under(checkout(commit), "fit", corpus, model, {})  # in a format that both can read
    saves = in_turns(commit, "save", [(corpus, model, output("regression.h5"))] * 3)
    report("regression", figures | {f"saving its {name}, seconds": ratio(saves, name) for name in ("corpus", "model")})


if __name__ == "__main__":
    main()
