"""Pickles that outlive the layout of the package.

A new pickle names `tpf_fast._restore` and a key of `_HOMES`. One from the first release names the class's module
of that time, which an empty module of the same name answers for.
"""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

_HOMES = {  # a class: its module, and the one that it had in the first release if that was another
    "Adam": ("parameters.settings", "settings"),
    "Band": ("results.bands", None),
    "CellIndex": ("counts.cells", "data.cells"),
    "Cells": ("results.group_shares", None),
    "Chains": ("parameters.state", "state"),
    "Changes": ("model.changes", None),
    "Corpus": ("corpus.corpus", "data.corpus"),
    "Criteria": ("results.criteria", None),
    "Effects": ("model.effects", None),
    "Findings": ("parameters.findings", None),
    "Gammas": ("parameters.state", "state"),
    "Keywords": ("parameters.keywords", None),
    "Model": ("model", None),
    "Names": ("parameters.posterior", "posterior"),
    "Overview": ("results.overview", None),  # only in pickles of the first release
    "Periods": ("periods.rules", "data.periods"),
    "Phi": ("parameters.phi", "phi"),
    "Posterior": ("parameters.posterior", "posterior"),
    "Priors": ("parameters.settings", "settings"),
    "Run": ("parameters.posterior", "posterior"),
    "Selection": ("selection", None),
    "Setting": ("parameters.settings", "settings"),
    "SharePrior": ("parameters.share_prior", None),
    "Shares": ("model.shares", None),
    "Simulation": ("corpus.simulation", "data.simulation"),
    "State": ("parameters.state", "state"),
    "Trends": ("model.trends", None),
    "Turnover": ("model.changes", None),
    "Wording": ("text.wording", None),
}


def _class(name: str) -> Any:
    return getattr(importlib.import_module(f"tpf_fast.{_HOMES[name][0]}"), name)


def _restore(name: str, *fields: Any) -> Any:
    """An object that waits for its state or, from its fields, a named tuple."""
    return (kind := _class(name)).__new__(kind, *fields)


_restore.__module__ = "tpf_fast"


def portable(kind: Class) -> Class:
    """Pickle this class by its key in `_HOMES`. The files that an object was read from are not part of it."""

    def reduce(self: Any, protocol: int) -> Any:
        if type(self) is not kind:
            return object.__reduce_ex__(self, protocol)
        if isinstance(self, tuple):
            return _restore, (kind.__name__, *self)
        state: Any = self.__getstate__()
        return _restore, (kind.__name__,), {key: x for key, x in state.items() if key != "_inputs"}

    kind.__reduce_ex__ = reduce  # type: ignore[assignment,method-assign]
    return kind


def _once_in(module: str, name: str) -> Any:
    if name not in _HOMES or _HOMES[name][1] != module:
        raise AttributeError(f"tpf_fast.{module} was private and has moved; it has no {name!r}")
    return _class(name)


def answer_to_old_names() -> None:
    for old in {"data", *(old for _, old in _HOMES.values() if old)}:
        sys.modules[f"tpf_fast.{old}"] = module = ModuleType(f"tpf_fast.{old}")
        vars(module).update(__getattr__=partial(_once_in, old), __path__=[])
