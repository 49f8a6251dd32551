"""The command line: tpf-fast demo | prepare | fit | update | merge | split | report | select | info | check."""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

import tpf_fast
from tpf_fast.basics.escaping import printable
from tpf_fast.basics.notices import on_the_command_line
from tpf_fast.cli import flags
from tpf_fast.cli.help import Parser

_DATA = "a folder or zip of documents; exports (RIS, PubMed, Nexis, ...); tables of texts or counts; or a matrix"


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="tpf-fast", description="Topics whose vocabulary drifts over time.")
    parser.add_argument("--version", action="version", version=tpf_fast.__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, data: str | None = None) -> Parser:
        added = subparsers.add_parser(name, help=summary, description=summary)
        added.set_defaults(command=name)
        flags.add_quiet(added)
        if data:
            added.add_argument("data", nargs="+", metavar="FILE", help=data)
            flags.add_reading(added)
        return added

    demo = command("demo", "fit the State of the Union addresses, print their topics and write a report")
    demo.set_defaults(cluster="speech", rate=0.05, refits=None)  # a decade has too few presidents
    demo.add_argument("-o", "--output", help="also save the model here")
    demo.add_argument("--report", metavar="FILE", help="default: sotu.html")

    prepare = command("prepare", "turn texts or a matrix into a corpus file", _DATA)
    prepare.add_argument("-o", "--output", help="default: dtm.h5")
    prepare.add_argument("--compress", action="store_true", help="a smaller file that is slower to read")

    fit = command("fit", "find the topics of dated texts, print them, and save the model", _DATA)
    fit.set_defaults(times=None)
    fit.add_argument("-o", "--output", metavar="FILE", help="the model; default: NAME.model.h5 in the current folder")
    fit.add_argument("--init", help="consensus (default), spectral, random, embeddings or a saved model")
    fit.add_argument("--report", metavar="FILE", help="test what changed, and write a report to open in a browser")
    fit.add_argument("--checkpoint", metavar="FILE", help="save the fit's state here, and resume from it")
    fit.add_argument("--checkpoint-every", type=float, metavar="SECONDS", help="default: 30, or more for a large fit")
    fit.add_argument("--max-memory", metavar="SIZE", help="such as 500MB; a larger fit streams from disk")
    fit.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster, or its scheduler file")
    fit.add_argument("--keywords", metavar="FILE", help="named topics: JSON, a table, or lines of 'name: word, word'")
    summary = "test the topics' terms for change, and save that with the model (default: with --report)"
    flags.add_groups(fit)("--changes", action=argparse.BooleanOptionalAction, help=summary)
    flags.add_family(fit)
    flags.add_solving(fit)

    update = command("update", "add new documents to a saved model, and leave its past as it is")
    add = update.add_argument
    add("model", help="a saved model")
    add("data", nargs="+", metavar="FILE", help="the new documents alone; they are read as the model's were")
    add("--new-topics", type=int, default=0, metavar="N", help="add so many, from what the old ones explain worst")
    add("--allow-gap", action="store_true", help="take dates that lie far beyond the others")
    add("--period", dest="label", metavar="LABEL", help="of all the new documents, if they have no dates")
    add("-o", "--output", help="default: NAME.updated.h5 in the current folder; it may be the model itself")
    add("--report", metavar="FILE", help="also write the HTML report")
    add("--seed", type=int, default=0)
    flags.add_device(update)
    flags.add_input(update)

    merge = command("merge", "make some of a model's topics one, and fit briefly again")
    summary = "such as 1,3 or 'Middle East=1,3'; once for each new topic"
    merge.add_argument("--topics", type=flags.merged, action="append", required=True, metavar="LIST", help=summary)
    split = command("split", "make one of a model's topics several, and fit briefly again")
    split.add_argument("--topic", type=int, required=True, metavar="K", help="its number")
    split.add_argument("--parts", type=int, default=2, help="default: 2")
    for regrouping, suffix in ((merge, "merged"), (split, "split")):
        regrouping.set_defaults(stability=None, rate=0.05, refits=None)
        add = regrouping.add_argument
        add("model", help="a saved model")
        add("data", nargs="+", metavar="FILE", help="what it was fitted to, with the same flags for reading")
        add("-o", "--output", help=f"default: NAME.{suffix}.h5 in the current folder")
        add("--report", metavar="FILE", help="also test for change, and write the HTML report")
        add("--cluster", metavar="COLUMN", help="what the report's tests take as independent")
        add("--device", type=flags.number_or_text, default="auto", help="auto, cpu or a CUDA ordinal")
        flags.add_reading(regrouping)

    report = command("report", "write a saved model's HTML report")
    report.add_argument("model", help="a saved model or a checkpoint")
    report.add_argument("-o", "--output", help="default: NAME.html in the current folder")
    report.add_argument("--title", default="Topics over time")
    report.add_argument(
        "--labels", metavar="FILE", help="the topics' names, one a line; a blank line keeps the model's"
    )
    summary = "chart the topics' shares by another length of time than the model's periods, such as month"
    report.add_argument("--freq", dest="times", type=flags.freq, metavar="LENGTH", help=summary)
    report.add_argument("--tables", metavar="FOLDER", help="also write the tidy tables there, as CSV")
    summary = "the corpus file that was fitted, to test for change; after updates, repeat it for each of their files"
    flags.add_groups(report)("--data", action="append", metavar="FILE", help=summary)

    select = command("select", "compare numbers of topics and settings", _DATA)
    select.add_argument(
        "-K",
        "--topics",
        dest="K",
        type=flags.numbers,
        nargs="+",
        default=[[10, 25, 50]],
        help="the numbers of topics to compare (default: 10 25 50)",
    )
    select.add_argument(
        "--heldout", type=float, default=0.2, help="share of the documents that give up half their words"
    )
    select.add_argument("-o", "--output", help="also write the table as CSV")
    select.add_argument("--plot", metavar="FILE", help="also draw the scores, as .png, .pdf or .svg")
    flags.add_family(select, several=True)
    flags.add_solving(select)

    info = command("info", "describe a corpus or a saved model", f"a saved model, or {_DATA}")
    command("check", "test this installation on each device, and print what a bug report needs")
    for sized in (demo, fit, info):
        flags.add_topics(sized)
    for fitting in (demo, fit):
        summary = "see which topics recur in so many fits to resampled documents (5 if no number follows)"
        fitting.add_argument("--stability", type=flags.runs, nargs="?", const=5, metavar="RUNS", help=summary)
    for saving in (demo, fit, update, merge, split):
        summary = "also store each text's opening words in the model; do not then publish it"
        default = False if saving in (demo, fit) else None
        saving.add_argument("--texts", action=argparse.BooleanOptionalAction, default=default, help=summary)
    summary = "keep each text's opening words for the report (default); --no-texts gives counts to publish"
    prepare.add_argument("--texts", action=argparse.BooleanOptionalAction, default=True, help=summary)
    for reporting in (demo, fit, update, merge, split, report):
        summary = "quote documents in the report (default)"
        reporting.add_argument("--passages", action=argparse.BooleanOptionalAction, default=True, help=summary)
    for runner in (demo, fit, select):
        flags.add_running(runner)
    for threaded in (demo, prepare, fit, update, merge, split, select):
        flags.add_threads(threaded)
    examples = [
        "speeches/ -K 20 --report report.html",
        "news.csv --text body --date day --by paper --report report.html",
    ]
    fit.lead_with(examples, "-K --report --freq --text --date --keywords --by -o")
    prepare.lead_with(["speeches/ --freq decade -o dtm.h5"], "--freq --text --date --keep --split --stop-words -o")
    update.lead_with(["news.model.h5 march.csv -o news.model.h5"], "--new-topics --report -o")
    merge.lead_with(["dtm.model.h5 dtm.h5 --topics 'Middle East=1,3'"], "--topics --report -o")
    split.lead_with(["dtm.model.h5 dtm.h5 --topic 3"], "--topic --parts --report -o")
    select.lead_with(["dtm.h5 -K 10 20 40 --plot scores.png"], "-K --plot -o")
    info.lead_with(["dtm.h5 -K 50", "dtm.model.h5"], "-K --freq")
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from tpf_fast.cli import commands, options  # only now, as they bring in the whole package

    options.expand_paths(arguments)
    getattr(commands, arguments.command)(arguments)


def _tell(kind: str, message: object) -> None:
    from tpf_fast.basics import stderr

    stderr.say(f"tpf-fast: {kind}: {printable(' '.join(str(message).split()))}")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    atexit.register(gc.freeze)  # else Python ends by going over all that Numba has made
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), on_the_command_line():
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            _run(arguments)
        print(end="", flush=True)
    except KeyboardInterrupt:
        _tell("error", "interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _tell("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ArithmeticError, ImportError, MemoryError, RuntimeError, TypeError, ValueError) as error:
        _tell("error", error if str(error) else type(error).__name__)
        return 1
    return 0
