"""The flags that several commands share. Nothing here imports NumPy, so that --help is quick."""

from argparse import ArgumentParser, _ActionsContainer
from dataclasses import fields
from typing import Any

from tpf_fast.basics.checks import check_integer
from tpf_fast.corpus.periods.calendar_words import ORDERS
from tpf_fast.engine.settings import COVARIANCES, DYNAMICS, PATHS, Adam, Priors


def number_or_text(text: str) -> str | int:
    return int(text) if text.isdigit() else text


def count_or_share(text: str) -> float:
    return int(text) if text.isdigit() else float(text)


def numbers(text: str) -> list[int]:
    return [int(part) for part in text.split(",") if part]


def pair(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def runs(text: str) -> int:
    return check_integer("runs", int(text), 1, 1000)


def refits(text: str) -> int:
    return int(text) and check_integer("refits", int(text), 2, 1000)


def ngrams(text: str) -> tuple[int, int]:
    first, _, last = text.replace(",", "-").partition("-")
    return int(first), int(last or first)


def freq(text: str) -> Any:
    breaks = [part.strip() for part in text.split(",")]
    return text if len(breaks) == 1 else list(map(int, breaks)) if all(map(str.isdigit, breaks)) else breaks


def split(text: str) -> str | int | None:
    return int(text) if text.isdigit() else None if text == "none" else text


def add_quiet(parser: ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def add_threads(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, help="default: all cores")


def add_reading(parser: ArgumentParser) -> None:
    add_input(parser)(
        "--freq",
        type=freq,
        metavar="LENGTH",
        help="of a period: day, week, month, quarter, year, decade, 2Y, ...; or the periods' starts, such as "
        "1900,1945; or their labels in order. By default the span of the dates sets it",
    )
    _add_counting(parser)


def add_input(parser: ArgumentParser) -> Any:
    add = parser.add_argument_group("input").add_argument
    add("--text", action="append", metavar="COLUMN", help="the column of the texts; several are joined")
    add("--keep", action="append", metavar="COLUMN", help="columns to carry into the model and its tables")
    add("--names", metavar="FORM", help="columns that the files' names hold, such as party/year_speaker")
    for name, what in {
        "date": "the dates or periods",
        "author": "the authors",
        "id": "the documents' ids",
        "term": "a long table's terms",
        "count": "a long table's counts",
    }.items():
        add(f"--{name}", metavar="COLUMN", help=f"the column of {what}")
    add("--dates", dest="period", metavar="FILE", help="the documents' dates: a list, or a table joined on its id")
    add("--metadata", metavar="FILE", help="a second table, such as one of speakers, joined on a shared column")
    add("--embeddings", metavar="FILE", help="your own vector for each row or file, as .npy")
    add("--vocabulary", metavar="FILE", help="the terms of a matrix's columns")
    add("--transpose", action="store_true", help="the matrix has terms as rows")
    add("--date-order", choices=ORDERS, help="where 01/02/1990 could be either")
    add("--date-origin", metavar="DAY", help="what day numbers count from: excel, r, stata, sas or a date")
    add("--missing", metavar="CELLS", help="what marks a missing value, such as NA,-99; or none")
    add("--skip-undated", action="store_true", help="leave out rows without a readable date, and count them")
    add("--encoding", help="of files that are not Unicode (default: guessed)")
    add("--sheet", help="of a workbook, or the data frame of an R workspace")
    add("--layer", help="of an AnnData file")
    return add


def _add_counting(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("counting the words of texts").add_argument
    add(
        "--split",
        type=split,
        default=...,
        metavar="HOW",
        help="auto (default for text files), paragraph, N words or none",
    )
    add("--tokenizer", choices=["whitespace"], help="take what stands between spaces as it is")
    summary = "auto (default) removes copyright lines, speakers' labels and the like; drop also all recurring sentences"
    add("--boilerplate", choices=["auto", "keep", "drop"], default="auto", help=summary)
    add("--duplicates", choices=["keep", "drop"], default="keep", help="of a text that is repeated (default: keep)")
    add(
        "--stop-words",
        action="append",
        metavar="LISTS",
        help="a language (default: that of the texts), sklearn, none, a file, or several: english,mine.txt",
    )
    add("--stem", metavar="LANGUAGE", help="count the words of one stem together")
    add("--ngrams", dest="ngram_range", type=ngrams, default=(1, 1), metavar="N[-M]", help="words in a term")
    add("--min-df", type=count_or_share, metavar="X", help="fewest documents of a period (5), or their share (0.001)")
    add("--max-df", type=count_or_share, metavar="X", help="most documents of a period (500), or their share (0.3)")
    add("--max-terms", type=int, metavar="N", help="keep the terms that are in the most documents")
    summary = "embed the texts with a sentence-transformers model, and start from those vectors; best for short texts"
    add("--embed", nargs="?", const="auto", metavar="MODEL", help=summary)


def merged(text: str) -> tuple[str, list[int]]:
    name, _, topics = text.rpartition("=")
    return name, numbers(topics)


def add_topics(parser: ArgumentParser) -> None:
    parser.add_argument("-K", "--topics", dest="K", type=int, default=25, help="number of topics (default: 25)")


def add_groups(parser: ArgumentParser) -> Any:
    add = parser.add_argument_group("changes and groups").add_argument
    add(
        "--by",
        metavar="COLUMN",
        help="say where the groups in this column, such as the party, differ in share and wording",
    )
    add("--between", type=pair, metavar="A,B", help="the two groups of --by to compare (default: the largest)")
    add("--at", metavar="DATE", help="an event: compare the wording since and before it, and mark it in the charts")
    add(
        "--window",
        type=number_or_text,
        metavar="LENGTH",
        help="on each side of --at, such as 5Y (default: all the time)",
    )
    add("--omit", type=numbers, default=[], metavar="TOPICS", help="set these aside, such as 3,17 for small talk")
    add("--effects", metavar="FORMULA", help="regress the topics' shares on columns, as in 'party + bs(period, df=4)'")
    add("--absorb", metavar="COLUMN", help="let --effects compare documents within this column's values, such as case")
    summary = "what bands and tests take as independent, such as case,author or month (default: the author and the day)"
    add("--cluster", metavar="COLUMNS", help=summary)
    summary = "fit so many more times, to see which findings hold (default: 4 with the tests, unless the fit is vast)"
    add("--refits", type=refits, nargs="?", const=4, metavar="RUNS", help=summary)
    add("--level", type=float, default=0.95, help="of the bands of --by and --effects (default: 0.95)")
    add("--rate", type=float, default=0.05, help="false discovery rate of the tests of change (default: 0.05)")
    return add


def add_running(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    add = group.add_argument
    add("--starts", type=int, metavar="N", help="short fits that the start pools; more depend less on the seed")
    add("--epochs", type=int, help="run exactly this many (default: until the ELBO settles)")
    add("--tol", type=float, help="relative change of the ELBO that counts as settled; 1e-4 to compare criteria")
    add("--seed", type=int, default=0)
    add_device(group)


def add_device(parser: _ActionsContainer) -> None:
    parser.add_argument("--device", type=number_or_text, default="auto", help="auto, cpu or a CUDA ordinal")


def add_family(parser: ArgumentParser, several: bool = False) -> None:
    for name, choices in (("dynamics", DYNAMICS), ("covariance", COVARIANCES)):
        parser.add_argument(f"--{name}", choices=choices, default=choices[0], nargs="+" if several else None)
    summary = "which pairs of topic and term may drift; auto (default) is all in a small model, and used in a large one"
    parser.add_argument("--paths", choices=PATHS, default="auto", help=summary)


def add_solving(parser: ArgumentParser) -> None:
    summary = (
        "let the prior expect each period's own shares of the topics: period, such as period,party, neighbours or none"
    )
    parser.add_argument("--share-prior", metavar="COLUMNS", help=summary)
    parser.add_argument("--solver", choices=("newton", "adam"), default="newton")
    for title, record in (("priors", Priors), ("with --solver adam", Adam)):
        add = parser.add_argument_group(title).add_argument
        for item in fields(record):
            kind = int if item.type is int else float
            add(f"--{item.name.replace('_', '-')}", type=kind, metavar="X", help=f"default: {item.default}")
