"""Random input for the word counter and the parsers. Each round gives the right result or a clear error.

For minutes each, with bounds checks: NUMBA_BOUNDSCHECK=1 python -m tests.fuzzing 180
"""

import csv
import io
import itertools
import logging
import random
import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import tpf_fast
from tests.read.readers.samples import samples
from tests.read.text import statement
from tpf_fast.read.finding.name_dates import dates_in_names
from tpf_fast.read.formats import csv_rows
from tpf_fast.read.text import lexicon, rules, stream
from tpf_fast.read.written_dates import read_periods

PIECES = [
    *[
        "the",
        "of",
        "tax",
        "Tax",
        "war",
        "co2",
        "G20",
        "21st",
        "1990s",
        "19",
        "covid",
        "don't",
        "U.K.",
        "R&D",
        "c++",
        "a",
        "I",
        "x",
        "économie",
        "İstanbul",
        "ΟΔΟΣ",
        "ﬁn",
        "straße",
        "мир",
        "भारत",
    ],
    *[
        "经济",
        "税",
        "中华人民共和国",
        "です",
        "テレビ",
        "한국어",
        "รัฐบาล",
        "الحُكُومَة",
        "ـ",
        "½",
        "²",
        "ﷺ",
        "𠀀",
        "😀",
        "internationalisation",
        "abcdefgh",
        "abcdefghi",
    ],
    *[
        "<p>",
        "</b>",
        "<!--",
        "-->",
        "&amp;",
        "&#233;",
        "&lt;",
        "http://a.b/c",
        "www.x.org",
        "a@b.com",
        "t.co/x",
        "<",
        "&",
        "@",
        ".",
        ",",
        "!",
        "。",
        "-",
        "--",
        "_",
        "'",
        "’",
        '"',
        ")",
    ],
    *["© 2010 Acme Ltd.", "(C) 2010 ACME INC", "Copyright", "All rights reserved.", "[No abstract available]", "htt…"],
    *[" "] * 45,
    *["\n", "\n\n", "\r\n", "\r", "\t", "\0", "\u00a0", "\u0301", "\u00ad", "\u200c", "\u200b", "\u2028", "\ud800"],
]
DATE_PIECES = [
    *[
        "1990",
        "2015",
        "90",
        "01",
        "1",
        "12",
        "13",
        "31",
        "00",
        "0000",
        "9999",
        "20150131",
        "43831",
        "1e9",
        "1420070400",
        "Jan",
        "March",
        "mai",
        "Sat",
        "Spring",
        "Q1",
        "m",
        "w",
        "h",
        "T",
        "Z",
    ],
    *["12:30", "+01:00", "pm", "年", "月", "٣", "²", "nan", "inf", "-", "-", "-", "/", "/", ".", ",", "'"],
    *[" "] * 6,
]
CELLS = ["1990", "tax", " tax war", "é", "", " ", '"a,b"', '"say ""x"""', '""', '"a\nb"', '"\r\n"', "long " * 9, "a\tb"]
ODD_CELLS = ['a"b', '"a"b', ' "a"', '"', "\\", "\r", "\n", "\0", "\x1a", ",", "date", "text", "\ufeff"]
MARKS = [*'{}"@\\,=#%\r\n\0', "\ufeff", "é", "ER", "  - ", "Body\n", "End of Document\n", "\n\n", "\\u", "\\'"]


def random_text(rng):
    def piece():
        return (
            rng.choice(PIECES)
            if rng.random() < 0.9
            else chr(rng.randrange(rng.choice([128, 0x3200, 0x20000, 0x110000])))
        )

    return "".join(piece() for _ in range(rng.choice([0, 1, 3, 30, 30, 400])))


def rows_of(corpus):
    return [
        dict(zip(corpus.vocabulary[row.indices], row.data, strict=True))
        for row in (corpus.counts[[d]] for d in range(len(corpus.period)))
    ]


def words(rng):
    texts, sizes = ["tax war tax", *(random_text(rng) for _ in range(12))], rng.choice([(1, 1), (1, 2), (2, 3)])
    options = {"stop_words": ["the", "of", "don't"], "min_df": 1, "max_df": 1.0, "progress": False}
    options["boilerplate"], has_dictionaries = rng.choice(["keep", "auto"]), rng.random() < 0.5
    with (
        patch.object(stream, "CHUNK_CHARACTERS", rng.choice([1, 500, 10**6])),
        patch.object(lexicon, "_FIRST_SIZE", 2),
        patch.object(rules, "has_dictionaries", lambda: has_dictionaries),
    ):
        corpus = tpf_fast.Corpus.from_texts(texts, [0] * len(texts), ngram_range=sizes, **options)
        split = tpf_fast.Corpus.from_texts(
            texts, [0] * len(texts), split=rng.choice(["auto", "paragraph", 1, 7]), **options
        )
    for text, row, excerpt in zip(texts, rows_of(corpus), corpus.excerpts, strict=True):
        assert row == Counter(statement.terms(text, corpus._wording)), ascii(text)
        whole, shown = statement.excerpt(text), excerpt.encode()
        assert shown == whole or (len(whole) > 400 >= len(shown) > 100 and whole.startswith(shown[:-3])), ascii(text)
    assert sorted(set(split.source)) == list(range(len(texts)))


def dates(rng):
    column = ["".join(rng.choices(DATE_PIECES, k=rng.randint(1, 7))) for _ in range(rng.randint(1, 3))]
    assert len(dates_in_names(column)) == len(column)
    try:
        periods, _ = read_periods(
            column, rng.choice([None, None, "auto", "year", "month"]), None, False, "row {}".format
        )
    except ValueError as error:
        assert ";" in str(error), (column, error)  # a cause, and a fix  # noqa: PT017
    else:
        assert 0 <= periods.codes.min() <= periods.codes.max() < len(periods.labels), column


def delimited(rng):
    """Our blocks and Arrow give the rows that the csv module gives, and refuse what it refuses."""
    delimiter, ending, oddity = rng.choice(",,;\t|"), rng.choice(["\n", "\r\n", "\r"]), rng.choice([0, 0, 0.03, 0.3])
    rows = [[rng.choice(ODD_CELLS if rng.random() < oddity else CELLS) for _ in range(3)] for _ in range(12)]
    content = ending.join(map(delimiter.join, rows)) + rng.choice([ending, ending, "", 2 * ending])
    content, is_spaced = re.sub("[\x1a\ufeff]", "", content), rng.random() < 0.3
    reader = csv.reader(io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=is_spaced, strict=True)
    try:
        expected = [[cell.lstrip(" ") for cell in row] for row in reader if any(row)]
    except csv.Error:
        expected = None
    dialect, found = csv_rows.Dialect(delimiter, is_spaced=is_spaced), []
    try:
        with patch.multiple(csv_rows, _FIRST_BLOCK=16, _BLOCK=64):
            blocks = list(csv_rows.row_blocks(io.BytesIO(content.encode()).read, dialect, []))
        for block in blocks:
            found += csv_rows.first_rows(io.BytesIO(block).read, dialect, 100)
    except csv_rows.StrayQuote:
        assert expected is None, ascii(content)
    else:
        found = [[cell.lstrip(" ") for cell in row] for row in found]
        assert list(filter(any, found)) == list(filter(any, expected)), ascii(content)


def exports(rng):
    """A damaged export or document gives records, or an error that names the file."""
    name, content = rng.choice(sorted(samples().items()))
    lines = content.splitlines(keepends=True)
    for _ in range(rng.choice([1, 2, 6])):
        i, other = rng.randrange(len(lines)), rng.choice([*lines, *(piece.encode() for piece in MARKS)])
        cut = rng.randint(0, len(lines[i]))
        lines[i] = rng.choice([b"", other, lines[i][:cut], lines[i][:cut] + other + lines[i][cut:], other + lines[i]])
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"1990{name}")).write_bytes(b"".join(lines[: rng.choice([None, None, len(lines) // 2])]))
        try:
            corpus = tpf_fast.read_corpus(path, skip_undated=True, progress=False)
        except ValueError as error:
            assert str(path) in str(error), (name, error)  # noqa: PT017
            assert not re.search(r"unpack \(|invalid literal|shape|length mismatch", str(error)), error  # noqa: PT017
        else:
            assert corpus.counts.sum() > 0


TARGETS = words, dates, delimited, exports


def run(target, seeds):
    logging.disable()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return sum(target(random.Random(seed)) is None for seed in seeds)
    finally:
        logging.disable(logging.NOTSET)


def for_seconds(seconds):
    end = time.monotonic() + seconds
    return itertools.takewhile(lambda _: time.monotonic() < end, itertools.count())


if __name__ == "__main__":
    for target in (target for target in TARGETS if target.__name__ in sys.argv[2:] or not sys.argv[2:]):
        run(target, range(3))
        print(target.__name__, run(target, for_seconds(float(sys.argv[1]))), "rounds", flush=True)
