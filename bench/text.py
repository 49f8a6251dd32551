"""From the raw State of the Union texts to a corpus, and how the time and memory grow with ten times the text."""

import csv
from pathlib import Path

import tpf_fast
from bench.common import in_fresh_process, output, report
from tpf_fast.corpus.demo.build import paragraphs


def table(copies: int) -> Path:
    path, rows = output(f"sotu_{copies}.csv"), list(paragraphs())
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("text", "year", "author", "id"), *rows * copies])
    return path


def prepare(path: Path, longest: int, copies: int) -> str:
    """`min_df` grows with the copies, which keeps the vocabulary the same."""
    columns = {"text": "text", "date": "year", "author": "author", "id": "id"}
    options = {"freq": "decade", "ngram_range": (1, longest), "min_df": 3 * copies, "progress": False}
    return repr(tpf_fast.read_corpus(path, **columns, **options))  # type: ignore[arg-type]


def main() -> None:
    tables, figures = {copies: table(copies) for copies in (1, 10)}, {}
    for name, longest in (("words", 1), ("words and bigrams", 2)):
        runs = {copies: in_fresh_process(prepare, path, longest, copies) for copies, path in tables.items()}
        for copies, (corpus, seconds, peak) in runs.items():
            size = tables[copies].stat().st_size / 1e6
            figures[f"{name}, {size:.0f} MB"] = f"{seconds:.1f} s, {peak:.0f} MB peak RSS, {corpus}"
        figures[f"{name}: ten times the text / once"] = f"{runs[10][1] / runs[1][1]:.1f}"
    report("text", figures)


if __name__ == "__main__":
    main()
