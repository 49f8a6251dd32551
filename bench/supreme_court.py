"""A whole study of the US Supreme Court's oral arguments, step by step, in turns with an earlier commit."""

import argparse
import shutil
from pathlib import Path

import h5py

from bench.common import output, report
from bench.corpora import supreme_court
from bench.release import FOURTH_RELEASE, in_turns, ratio


def _corpus_file(folder: Path) -> Path:
    """The counts and their columns are laid out as in format 5. So marked, the earlier commit reads them too."""
    if not (path := output("supreme_court_5.h5")).exists():
        if not output("supreme_court.h5").exists():
            supreme_court(folder)
        with h5py.File(shutil.copy(output("supreme_court.h5"), path), "r+") as file:
            file.attrs["version"] = 5
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a clone of the GitHub repository EricWiener/supreme-court-cases")
    parser.add_argument("--commit", default=FOURTH_RELEASE)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("-K", type=int, default=50)
    given = parser.parse_args()
    rounds = [(_corpus_file(given.folder), given.K, seed) for seed in (0, *range(given.seeds))]
    runs = tuple(side[1:] for side in in_turns(given.commit, "study", rounds))  # the first round compiles
    report("supreme_court", {name: ratio(runs, name) for name in runs[0][0]})


if __name__ == "__main__":
    main()
