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
    "Adam": ("engine.settings", "settings"),
    "AuthorPaths": ("engine.paths.authors", None),
    "AuthorPeriods": ("engine.paths.authors", "data.cells"),
    "Band": ("stats.bands", "results.bands"),
    "CellShares": ("engine.share_prior", None),
    "Changes": ("findings.changes", None),
    "Clustering": ("stats.clusters", None),
    "Clusters": ("stats.clusters", None),
    "ConvergenceWarning": ("api.fitting", "fitting"),
    "Corpus": ("corpus.corpus", "data.corpus"),
    "Criteria": ("stats.criteria", "results.criteria"),
    "Dates": ("corpus.periods.dates", None),
    "Effects": ("findings.effects", None),
    "EvenShares": ("engine.share_prior", None),
    "Findings": ("fitted.posterior", None),
    "Gammas": ("engine.gammas", "state"),
    "GroupShares": ("stats.group_shares", None),
    "Keywords": ("fitted.posterior", None),
    "Link": ("engine.link", None),
    "Model": ("api.model", "model"),
    "Names": ("corpus.names", "posterior"),
    "OtherFits": ("fitted.posterior", None),
    "Overview": ("stats.overview", "results.overview"),  # only in pickles of the first release
    "Pairs": ("engine.paths.store", None),
    "Paths": ("engine.paths.store", "state"),
    "Periods": ("corpus.periods.rules", "data.periods"),
    "Phi": ("fitted.phi", "phi"),
    "Posterior": ("fitted.posterior", "posterior"),
    "Priors": ("engine.settings", "settings"),
    "Refits": ("fitted.refits", None),
    "Run": ("fitted.posterior", "posterior"),
    "Selection": ("api.selection", "selection"),
    "Setting": ("engine.settings", "settings"),
    "SharePrior": ("engine.share_prior", None),
    "Shares": ("findings.shares", None),
    "Simulation": ("api.simulation", "data.simulation"),
    "State": ("fitted.posterior", "state"),
    "StaticTerms": ("engine.static_terms", None),
    "TermPaths": ("engine.paths.term_paths", None),
    "Theta": ("engine.theta", None),
    "Trends": ("findings.trends", None),
    "Turnover": ("findings.changes", None),
    "Wording": ("corpus.wording", None),
}


_RENAMED = {"CellIndex": "AuthorPeriods", "Cells": "GroupShares", "Chains": "Paths"}  # since release 0.3.0


def _class(name: str) -> Any:
    name = _RENAMED.get(name, name)
    return getattr(importlib.import_module(f"tpf_fast.{_HOMES[name][0]}"), name)


def _restore(name: str, *fields: Any) -> Any:
    """An object that waits for its state or, from its fields, a named tuple."""
    fields = fields[-3:] if name in ("CellIndex", "AuthorPeriods") else fields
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
        return _restore, (kind.__name__,), {key: x for key, x in state.items() if key not in ("_inputs", "_read_as")}

    kind.__reduce_ex__ = reduce  # type: ignore[assignment,method-assign]
    return kind


def once_in(module: str, name: str) -> Any:
    if (key := _RENAMED.get(name, name)) not in _HOMES or _HOMES[key][1] != module:
        raise AttributeError(f"tpf_fast.{module} was private and has moved; it has no {name!r}")
    return _class(name)


def answer_to_old_names() -> None:
    for old in {"results", "data", *(old for _, old in _HOMES.values() if old)}:
        sys.modules[f"tpf_fast.{old}"] = module = ModuleType(f"tpf_fast.{old}")
        vars(module).update(__getattr__=partial(once_in, old), __path__=[])
