"""The command line: tpf-fast demo | fit | info."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

import tpf_fast
from tpf_fast.data import hdf5
from tpf_fast.data.demo import CREDIT
from tpf_fast.report.console import describe_corpus, describe_topics, printable
from tpf_fast.settings import COVARIANCES, DYNAMICS, Adam, Priors


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # an abbreviation would break when a flag is added

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _device(text: str) -> str | int:
    return int(text) if text.isdigit() else text


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-K", "--topics", dest="K", type=int, default=25, help="number of topics (default: 25)")
    parser.add_argument("--epochs", type=int, help="run exactly this many (default: until the ELBO settles)")
    parser.add_argument("--tol", type=float, default=1e-4, help="relative change of the ELBO that counts as settled")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--device", type=_device, default="auto", help="auto, cpu or a CUDA ordinal")
    parser.add_argument("--threads", type=int, help="default: all cores")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def _add_model_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--dynamics", choices=DYNAMICS, default=DYNAMICS[0])
    parser.add_argument("--covariance", choices=COVARIANCES, default=COVARIANCES[0])
    parser.add_argument("--init", default="spectral", help="spectral, random or a saved model")
    parser.add_argument("--solver", choices=("newton", "adam"), default="newton")
    for title, record in (("priors", Priors), ("with --solver adam", Adam)):
        group = parser.add_argument_group(title)
        for item in fields(record):
            kind = int if item.type is int else float
            group.add_argument(
                f"--{item.name.replace('_', '-')}", type=kind, metavar="X", help=f"default: {item.default}"
            )


def _given(arguments: argparse.Namespace, record: Any) -> dict[str, Any]:
    return {item.name: value for item in fields(record) if (value := getattr(arguments, item.name)) is not None}


def _solver(arguments: argparse.Namespace) -> str | Adam:
    if (given := _given(arguments, Adam)) and arguments.solver != "adam":
        raise ValueError(f"--{next(iter(given)).replace('_', '-')} needs --solver adam")
    return Adam(**given) if arguments.solver == "adam" else "newton"


def _run_options(arguments: argparse.Namespace) -> dict[str, Any]:
    names = "K", "epochs", "tol", "seed", "device", "threads"
    return {name: getattr(arguments, name) for name in names} | {"progress": not arguments.quiet}


def _check_output(output: str, *inputs: str) -> None:
    if any(Path(output).exists() and Path(source).exists() and Path(output).samefile(source) for source in inputs):
        raise ValueError(f"the output {output} is also the input; choose another name with -o")
    hdf5.check_writable(output)


def _demo(arguments: argparse.Namespace) -> None:
    if arguments.output:
        _check_output(arguments.output)
    model = tpf_fast.fit(tpf_fast.demo_corpus(), **_run_options(arguments))
    if arguments.output:
        model.save(arguments.output)
    print(f"The State of the Union addresses by decade\n{CREDIT}\n{describe_topics(model)}")


def _fit(arguments: argparse.Namespace) -> None:
    output = arguments.output or f"{Path(arguments.data).stem}.model.h5"
    _check_output(output, arguments.data)
    model = tpf_fast.fit(
        tpf_fast.read_corpus(arguments.data, freq=arguments.freq),
        dynamics=arguments.dynamics,
        covariance=arguments.covariance,
        priors=Priors(**_given(arguments, Priors)),
        solver=_solver(arguments),
        init=arguments.init if arguments.init in ("spectral", "random") else tpf_fast.load(arguments.init),
        **_run_options(arguments),
    )
    model.save(output)
    print(f"{describe_topics(model)}\n\nSaved the model to {output}")


def _info(arguments: argparse.Namespace) -> None:
    if hdf5.is_ours(arguments.file, "model"):
        print(describe_topics(tpf_fast.load(arguments.file)))
    else:
        print(describe_corpus(tpf_fast.read_corpus(arguments.file, freq=arguments.freq)))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tpf-fast", description="Topics whose vocabulary drifts over time.")
    parser.add_argument("--version", action="version", version=tpf_fast.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(run=run)
        return added

    demo = command("demo", _demo, "fit the State of the Union addresses and print their topics")
    demo.add_argument("-o", "--output", help="also save the model here")
    _add_run_options(demo)

    fit = command("fit", _fit, "fit a corpus and save the model")
    fit.add_argument("data", help="a dtm.h5 file")
    fit.add_argument("-o", "--output", help="default: NAME.model.h5 in the current folder")
    _add_run_options(fit)
    _add_model_options(fit)

    info = command("info", _info, "describe a corpus or a saved model")
    info.add_argument("file")
    for reader in (fit, info):
        reader.add_argument("--freq", help="length of a period: day, week, month, quarter, year, decade, 2Y, ...")
    return parser


def _tell(kind: str, message: object) -> None:
    print(f"tpf-fast: {kind}: {printable(' '.join(str(message).split()))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            arguments.run(arguments)
        sys.stdout.flush()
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
