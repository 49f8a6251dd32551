"""From a CSV file to a corpus, beside pandas with scikit-learn, and with ten times the text.

The texts are the paragraphs of the State of the Union addresses, several times over. Each copy spells a tenth of the
distinct words in a way of its own, so that the vocabulary grows with the text, as a real one does.
"""

import csv
import logging
import re
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import tpf_fast
from bench.common import in_fresh_process, output, report, side_by_side
from tpf_fast.api.demo.build import paragraphs

ROWS = 72_000  # about 41 MB


def _respelled(copy: int, word: re.Match[str]) -> str:
    is_own = zlib.crc32(word[0].encode(), copy) % 10 == 0
    return word[0] + chr(97 + copy // 26) + chr(97 + copy % 26) if is_own else word[0]


def table(size: int) -> Path:
    if not (path := output(f"paragraphs_{size}.csv")).exists():
        rows = [row[:4] for row in paragraphs()]
        with path.open("w", newline="", encoding="utf-8") as file:
            (writer := csv.writer(file)).writerow(("text", "year", "author", "id"))
            for copy, done in enumerate(range(0, size, len(rows))):
                respell = partial(re.compile("[a-z]{6,}").sub, partial(_respelled, copy))
                own = rows[: size - done]
                writer.writerows((respell(text), year, author, f"{id}:{copy}") for text, year, author, id in own)
    return path


def ours(path: Path, longest: int) -> str:
    logging.getLogger("tpf_fast").setLevel(logging.ERROR)
    return repr(tpf_fast.read_corpus(path, freq="decade", ngram_range=(1, longest), progress=False))


def theirs(path: Path, longest: int) -> None:
    import pandas  # here, so that our own process is measured without scikit-learn
    from sklearn.feature_extraction.text import CountVectorizer

    vectoriser = CountVectorizer(stop_words="english", min_df=5, max_df=0.5, ngram_range=(1, longest))
    vectoriser.fit_transform(pandas.read_csv(path)["text"])


def main() -> None:
    small, large, figures = table(ROWS), table(10 * ROWS), dict[str, object]()
    sizes = [f"{path.stat().st_size / 1e6:.0f} MB" for path in (small, large)]
    for name, longest in (("words", 1), ("words and bigrams", 2)):
        tasks: dict[str, Callable[[], object]] = {
            sizes[0]: partial(ours, small, longest),
            "pandas and scikit-learn": partial(theirs, small, longest),
            sizes[1]: partial(ours, large, longest),
        }
        seconds = side_by_side(tasks, 3)
        figures |= {f"{name}, {task}: seconds": value for task, value in seconds.items()}
        figures[f"{name}: times as fast as scikit-learn"] = seconds["pandas and scikit-learn"] / seconds[sizes[0]]
        figures[f"{name}: ten times the text / once"] = seconds[sizes[1]] / seconds[sizes[0]]
        corpus, _, peak = in_fresh_process(ours, large, longest)
        figures[f"{name}, {sizes[1]}: peak RSS"] = f"{peak:.0f} MB, {corpus}"
    report("text", figures)


if __name__ == "__main__":
    main()
