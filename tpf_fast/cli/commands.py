"""What each command does."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, cast

import tpf_fast
from tpf_fast.api.demo import CREDIT
from tpf_fast.basics.escaping import printable
from tpf_fast.basics.extras import require
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.notices import tell
from tpf_fast.cli import analysis, options
from tpf_fast.cli.console import (
    describe_comparison,
    describe_corpus,
    describe_memory,
    describe_methods,
    describe_model,
    describe_update,
)
from tpf_fast.cli.outputs import Output, check_outputs, keep
from tpf_fast.cli.passages import find_texts
from tpf_fast.corpus.opening import open_corpus
from tpf_fast.fitted.keywords import as_lists
from tpf_fast.fitted.merging import plan_of
from tpf_fast.fitted.new_documents import READING
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.precompile import precompiling
from tpf_fast.read.plain_text import bounded_lines, open_text
from tpf_fast.read.request import Request
from tpf_fast.report.methods import counting_call
from tpf_fast.storage import hdf5
from tpf_fast.storage.atomic import replacing

_DEAR = 10  # seconds of epochs. Such a fit is saved before its tests too, in case the process is killed


def _corpus(arguments: Namespace, lazy: bool = False) -> tpf_fast.Corpus:
    request = Request(**options.reading(arguments), carry=analysis.columns(arguments), lazy=lazy)
    return open_corpus(arguments.data, request)


@contextmanager
def _client(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    where = {"scheduler_file" if scheduler.endswith(".json") or Path(scheduler).is_file() else "address": scheduler}
    if "scheduler_file" in where and not Path(scheduler).exists():
        tell(f"Waiting for a scheduler to write {scheduler}. Start one, or stop with Ctrl-C.")
    with require("distributed", "dask").Client(**where) as client:
        yield client


def _stem(path: str) -> str:
    return (
        Path(path).resolve().name
        if Path(path).is_dir()
        else Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", Path(path).name)).stem
    )


def _finish(
    model: tpf_fast.Model,
    corpus: tpf_fast.Corpus,
    arguments: Namespace,
    output: Output | None,
    tests: bool,
) -> None:
    """Add the model's changes, refits and stability if those are asked for. However they end, the model is saved."""
    tests = tests and model._has_time()
    if output and (arguments.stability or arguments.refits or (tests and model.history["seconds"].sum() > _DEAR)):
        keep(partial(model._write, texts=arguments.texts), output)
    try:
        if tests:
            model._test(corpus, arguments.cluster, arguments.rate)
        analysis.refit(model, corpus, arguments, tests)
        if arguments.stability:
            where = {name: getattr(arguments, name, None) for name in ("seed", "device", "threads", "max_memory")}
            model.stability(corpus, arguments.stability, progress=not arguments.quiet, **cast(Any, where))
    finally:
        if output:
            keep(partial(model.save, texts=arguments.texts), output)


def demo(arguments: Namespace) -> None:
    page = Output.of(arguments.report, "sotu.html", "report", "--report")
    check_outputs(arguments, arguments.output, page)
    title = "The State of the Union addresses by decade"
    model = tpf_fast.fit(corpus := tpf_fast.demo_corpus(), arguments.K, **options.running(arguments))
    _finish(model, corpus, arguments, Output(arguments.output) if arguments.output else None, tests=True)
    story = analysis.story(model, arguments)
    keep(partial(model.report, title=title, note=CREDIT, passages=arguments.passages), page)
    print(f"{title}\n{CREDIT}\n{describe_model(model, story)}")
    print(f"\nOpen {page.path} in a browser to explore the topics")


def prepare(arguments: Namespace) -> None:
    output = Output.of(arguments.output, "dtm.h5", "corpus")
    check_outputs(arguments, output)
    corpus = _corpus(arguments)
    keep(partial(corpus.save, compress=arguments.compress, texts=arguments.texts), output)
    print(f"{describe_corpus(corpus)}\nSaved the corpus to {output.path}")


def fit(arguments: Namespace) -> None:
    output = Output.of(arguments.output, f"{_stem(arguments.data[0])}.model.h5", "model")
    check_outputs(arguments, output, arguments.report, arguments.checkpoint)
    settings = options.solving(arguments) | options.running(arguments)
    settings |= {name: getattr(arguments, name) for name in ("checkpoint", "checkpoint_every", "max_memory")}
    settings["keywords"] = None if arguments.keywords is None else as_lists(arguments.keywords, arguments.K)
    analysis.check(arguments)
    settings |= {"init": options.start(arguments.init, arguments.max_memory)} if arguments.init else {}
    tests = bool(arguments.report) if arguments.changes is None else arguments.changes
    with precompiling(Options(K=arguments.K, **{name: x for name, x in settings.items() if name != "init"})):
        with _client(arguments.scheduler) as client:
            corpus = _corpus(arguments, lazy=True)
            analysis.check(arguments, corpus._names())
            print(describe_corpus(corpus), flush=True)
            if "init" not in settings and vars(corpus)["embeddings"] is not None:
                tell("The corpus has embeddings; to fit with them, give --embed.")
            model = tpf_fast.fit(corpus, arguments.K, client=client, **settings)
            model._posterior.steps[-1]["files"] = [Path(path).resolve().name for path in arguments.data]
        _finish(model, corpus, arguments, output, tests)
    shares, effects = analysis.comparisons(model, arguments)
    compared, story = analysis.differences(model, arguments, shares, corpus), analysis.story(model, arguments)
    if arguments.report:
        model.report(arguments.report, by=shares, effects=effects, **analysis.questions(arguments))
    print(f"{describe_model(model, story, shares, effects, compared)}\n\nSaved the model to {output.path}")


def _keeps_texts(arguments: Namespace, loaded: tpf_fast.Model) -> bool:
    """A file has its texts by choice only since there are links; before, it had them anyway."""
    if arguments.texts is not None:
        return bool(arguments.texts)
    return loaded._posterior.names.excerpts is not None and loaded._posterior.run.link is not None


def update(arguments: Namespace) -> None:
    stem = _stem(arguments.model).removesuffix(".model").removesuffix(".updated")
    output, old = Output.of(arguments.output, f"{stem}.updated.h5", "model"), tpf_fast.load(arguments.model)
    is_renewed = Path(output.path).exists() and Path(output.path).samefile(arguments.model)
    check_outputs(Namespace(**vars(arguments) | ({"model": None} if is_renewed else {})), output)
    check_outputs(arguments, None if is_renewed else output, arguments.report)
    given = {name: x for name, x in options.reading(arguments).items() if name in READING and x not in (None, False)}
    running = {"allow_gap": arguments.allow_gap, "seed": arguments.seed, "device": arguments.device}
    running["progress"] = not arguments.quiet
    period = arguments.label if arguments.period is None else Path(arguments.period)
    model = old.update(list(map(Path, arguments.data)), period, arguments.new_topics, **running, **given)
    keep(partial(model.save, texts=_keeps_texts(arguments, old)), output)
    if arguments.report:
        find_texts(model, arguments)
        model.report(arguments.report, passages=arguments.passages)
    print(f"{describe_update(old, model)}\n\nSaved the model to {output.path}")


def merge(arguments: Namespace) -> None:
    if len(names := [name for name, _ in arguments.topics if name]) > len(set(names)):
        raise ValueError("each merged topic needs a name of its own")

    def change(model: tpf_fast.Model, corpus: tpf_fast.Corpus, **running: Any) -> tpf_fast.Model:
        return model._merged(plan_of(arguments.topics, len(model.labels), model._topic), corpus, **running)

    _regroup(arguments, "merged", change)


def _regroup(arguments: Namespace, suffix: str, change: Callable[..., tpf_fast.Model]) -> None:
    output = Output.of(arguments.output, f"{_stem(arguments.model).removesuffix('.model')}.{suffix}.h5", "model")
    check_outputs(arguments, output, arguments.report)
    model, corpus = tpf_fast.load(arguments.model), _corpus(arguments, lazy=True)
    new = change(model, corpus, device=arguments.device, threads=arguments.threads, progress=not arguments.quiet)
    arguments.texts = _keeps_texts(arguments, model)
    _finish(new, corpus, arguments, output, bool(arguments.report))
    story = analysis.story(new, arguments)
    if arguments.report:
        find_texts(new, arguments, corpus)
        new.report(arguments.report, passages=arguments.passages, cluster=arguments.cluster)
    print(f"{describe_model(new, story)}\n\nSaved the model to {output.path}")


def split(arguments: Namespace) -> None:
    def change(model: tpf_fast.Model, corpus: tpf_fast.Corpus, **running: Any) -> tpf_fast.Model:
        return model.split(arguments.topic, corpus, arguments.parts, **running)

    _regroup(arguments, "split", change)


def _table(arguments: Namespace, name: str) -> Output:
    return Output(str(Path(arguments.tables, f"{name}.csv")), "table", "give --tables another folder")


def report(arguments: Namespace) -> None:
    output = Output.of(arguments.output, f"{_stem(arguments.model).removesuffix('.model')}.html", "report")
    model, labels = tpf_fast.load(arguments.model), None
    if arguments.labels:
        with naming(arguments.labels), open_text(arguments.labels) as lines:
            labels = {k: line.strip() for k, line in enumerate(bounded_lines(lines)) if line.strip()}
    analysis.check(arguments)
    if data := arguments.data and (arguments.data if arguments.data[1:] else arguments.data[0]):
        model.changes(data, arguments.cluster, arguments.rate)
    find_texts(model, arguments, data or None)
    analysis.refit(model, data, arguments, model._has_time())
    shares, effects = analysis.comparisons(model, arguments)
    compared = analysis.differences(model, arguments, shares, data or None)
    writers = analysis.tables(model, arguments, shares, effects, compared) if arguments.tables else {}
    files = {name: _table(arguments, name) for name in writers}
    if files:
        Path(arguments.tables).mkdir(parents=True, exist_ok=True)
    check_outputs(arguments, output, *files.values())
    parts = {"by": shares, "effects": effects, "freq": arguments.times} | analysis.questions(arguments)
    model.report(output.path, labels=labels, title=arguments.title, **parts)
    for name, write in writers.items():
        write(files[name].path, labels=labels)
    for comparison in compared:
        print(f"{describe_comparison(model, comparison)}\n")
    print(f"Wrote the report to {output.path}{f', and the tables to {arguments.tables}' if files else ''}")


def select(arguments: Namespace) -> None:
    check_outputs(arguments, arguments.output, arguments.plot)
    if arguments.plot:
        figure = require("matplotlib.figure", "plot").Figure((9, 6), layout="constrained")
        if (kind := Path(arguments.plot).suffix[1:].lower()) not in ("png", "pdf", "svg"):
            raise ValueError(f"the plot {arguments.plot} must end in .png, .pdf or .svg")
    sizes, settings = (
        [K for given in arguments.K for K in given],
        options.solving(arguments) | options.running(arguments),
    )
    selection = tpf_fast.select(_corpus(arguments), sizes, heldout=arguments.heldout, **settings)
    print(selection)
    if arguments.output:
        keep(selection.to_csv, Output(arguments.output))
    if arguments.plot:
        selection.plot(figure.subplots(2, 2))
        with replacing(arguments.plot) as temporary:
            figure.savefig(temporary, format=kind, dpi=150)


def check(_: Namespace) -> None:
    from tpf_fast.cli.check import check_devices  # it brings in SciPy's optimisers

    check_devices()


def info(arguments: Namespace) -> None:
    if hdf5.is_ours(arguments.data[0], "model"):
        print("\n\n".join(f"{describe_model(x)}\n\n{describe_methods(x)}" for x in map(tpf_fast.load, arguments.data)))
    else:
        corpus = _corpus(arguments, lazy=True)
        counted = (call := counting_call(corpus._names())) and f"Counted by: {printable(call)}"
        print("\n".join(filter(None, [describe_corpus(corpus), counted, describe_memory(corpus, arguments.K)])))
