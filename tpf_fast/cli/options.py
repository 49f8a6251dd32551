"""The Python arguments that flags stand for."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import tpf_fast
from tpf_fast.basics.file_names import expanded
from tpf_fast.engine.settings import STARTS, Adam, Priors
from tpf_fast.read.request import METADATA, PREPROCESSING, Request
from tpf_fast.read.text.languages import source_language, stop_sources

_FILES = "period", "metadata", "embeddings", "vocabulary"
_READING = *_FILES, "freq", "text", "term", "count", "encoding", "layer", "transpose"
_INPUTS = "data", "model", *_FILES, "labels", "keywords", "init", "scheduler"
_OUTPUTS = "output", "report", "checkpoint", "tables", "plot"


def _stop_words(arguments: Namespace) -> Any:
    given = getattr(arguments, "stop_words", None) or ["auto"]
    if len(given) == 1:
        return given[0]
    return [x if source_language(x) else Path(x) for text in given for x in stop_sources(text)]


def reading(arguments: Namespace) -> dict[str, Any]:
    """The options of `read_corpus`."""
    options = {name: getattr(arguments, name, None) for name in (*_READING, *METADATA, *PREPROCESSING)}
    return options | {"stop_words": _stop_words(arguments), "progress": not arguments.quiet}


def expand_paths(arguments: Namespace) -> None:
    for name in {*_INPUTS, *_OUTPUTS} & set(vars(arguments)):
        value = getattr(arguments, name)
        setattr(arguments, name, list(map(expanded, value)) if isinstance(value, list) else expanded(value))


def input_files(arguments: Namespace) -> list[Any]:
    return [
        *(getattr(arguments, name, None) for name in _INPUTS),
        *Request(stop_words=_stop_words(arguments)).side_files,
    ]


def running(arguments: Namespace) -> dict[str, Any]:
    names = "starts", "epochs", "tol", "seed", "device", "threads"
    return {name: getattr(arguments, name) for name in names} | {"progress": not arguments.quiet}


def _given(arguments: Namespace, record: Any) -> dict[str, Any]:
    return {item.name: value for item in fields(record) if (value := getattr(arguments, item.name)) is not None}


def uses_vectors(arguments: Namespace) -> bool:
    return arguments.embed is not None or arguments.embeddings is not None


def solving(arguments: Namespace) -> dict[str, Any]:
    if (given := _given(arguments, Adam)) and arguments.solver != "adam":
        raise ValueError(f"--{next(iter(given)).replace('_', '-')} needs --solver adam")
    prior = arguments.share_prior or ("neighbours" if uses_vectors(arguments) else None)
    return {
        **({"init": "embeddings"} if uses_vectors(arguments) else {}),
        "dynamics": arguments.dynamics,
        "covariance": arguments.covariance,
        "paths": arguments.paths,
        "share_prior": None if prior == "none" else prior,
        **({"priors": Priors(**priors)} if (priors := _given(arguments, Priors)) else {}),
        "solver": Adam(**given) if arguments.solver == "adam" else "newton",
    }


def start(text: str, max_memory: str | None) -> str | tpf_fast.Model:
    return text if text in STARTS else tpf_fast.load(text, max_memory=max_memory)
