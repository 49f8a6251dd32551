"""What each command does."""

from argparse import Namespace
from pathlib import Path

import tpf_fast
from tpf_fast.cli import options
from tpf_fast.data import hdf5
from tpf_fast.data.atomic import check_writable
from tpf_fast.data.demo import CREDIT
from tpf_fast.report.console import describe_corpus, describe_topics


def _output(arguments: Namespace, output: str) -> str:
    """Refuse now, not after the work, a file that cannot be written or that is being read."""
    for source in map(Path, options.input_files(arguments)):
        if Path(output).exists() and source.exists() and source.samefile(output):
            raise ValueError(f"the output {output} is also the input; choose another name")
    check_writable(output)
    return output


def _stem(path: str) -> str:
    return Path(Path(path).name.removesuffix(".gz")).stem


def demo(arguments: Namespace) -> None:
    if arguments.output:
        _output(arguments, arguments.output)
    model = tpf_fast.fit(tpf_fast.demo_corpus(), arguments.K, **options.running(arguments))
    if arguments.output:
        model.save(arguments.output)
    print(f"The State of the Union addresses by decade\n{CREDIT}\n{describe_topics(model)}")


def prepare(arguments: Namespace) -> None:
    output = _output(arguments, arguments.output)
    corpus = tpf_fast.read_corpus(arguments.data, **options.reading(arguments))
    corpus.save(output, compress=arguments.compress)
    print(f"{describe_corpus(corpus)}\nSaved the corpus to {output}")


def fit(arguments: Namespace) -> None:
    output = _output(arguments, arguments.output or f"{_stem(arguments.data)}.model.h5")
    settings = options.solving(arguments) | options.running(arguments)
    settings["init"] = options.start(arguments.init)
    corpus = tpf_fast.read_corpus(arguments.data, **options.reading(arguments))
    print(describe_corpus(corpus), flush=True)
    model = tpf_fast.fit(corpus, arguments.K, **settings)
    model.save(output)
    print(f"{describe_topics(model)}\n\nSaved the model to {output}")


def info(arguments: Namespace) -> None:
    if hdf5.is_ours(arguments.data, "model"):
        print(describe_topics(tpf_fast.load(arguments.data)))
    else:
        print(describe_corpus(tpf_fast.read_corpus(arguments.data, **options.reading(arguments))))
