"""The same texts in each format, read now and by an earlier commit: python -m bench.reading [COMMIT [FORMAT ...]]"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

from bench.common import output, report
from bench.release import in_turns, ratio
from bench.text import ROWS, table


def write_formats(folder: Path) -> None:
    frame = pd.read_csv(table(ROWS)).assign(id=lambda frame: [f"d{n}" for n in frame.index])
    folder.mkdir()
    frame.to_parquet(folder / "t.parquet")
    frame.to_json(folder / "t.jsonl", orient="records", lines=True)
    frame.to_excel(folder / "t.xlsx", index=False, engine="openpyxl")
    frame.to_stata(folder / "t.dta", write_index=False, version=118)
    frame[["id", "text"]].to_csv(folder / "texts.csv", index=False)
    frame.drop(columns="text").sample(frac=1, random_state=0).to_csv(folder / "dates.csv", index=False)
    for name, encoding in (("utf8", "utf-8"), ("western", "cp1252")):
        (folder / name).mkdir()
        for row in frame[::4].itertuples():
            (folder / name / f"{row.year}_{row.id}.txt").write_bytes(f"Café. {row.text}".encode(encoding, "replace"))


def main(commit: str = "7ce8019", *only: str) -> None:
    if not (folder := output("formats")).exists():
        write_formats(folder)
    cases: dict[str, tuple[Path, dict[str, Any]]] = {
        "CSV": (table(ROWS), {}),
        "CSV, ten times": (table(10 * ROWS), {}),
        "CSV and a table of dates": (folder / "texts.csv", {"period": folder / "dates.csv"}),
        **{name: (folder / f"t.{name}", {}) for name in ("parquet", "jsonl", "xlsx", "dta")},
        **{f"text files, {name}": (folder / name, {}) for name in ("utf8", "western")},
    }
    figures = {}
    for name, (path, options) in cases.items():
        if only and name not in only:
            continue
        runs = in_turns(commit, "read", [(path, options | {"freq": "decade"})] * 3)
        same = "the same corpus" if runs[0][0]["digest"] == runs[1][0]["digest"] else "ANOTHER CORPUS"
        figures[name] = f"seconds {ratio(runs, 'seconds')}; MB {ratio(runs, 'MB')}; {same}"
    report("reading", figures)


if __name__ == "__main__":
    main(*sys.argv[1:])
