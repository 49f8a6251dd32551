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
    "Adam": ("core.settings", "settings"),
    "AuthorPaths": ("core.paths.authors", None),
    "AuthorPeriods": ("data.names", "data.cells"),
    "Band": ("analysis.bands", "results.bands"),
    "CellShares": ("core.documents.share_prior", None),
    "Changes": ("api.model.changes", None),
    "Clustering": ("data.clusters", None),
    "Clusters": ("data.clusters", None),
    "ConvergenceWarning": ("api.fitting", "fitting"),
    "Corpus": ("ingest.corpus", "data.corpus"),
    "Criteria": ("analysis.criteria", "results.criteria"),
    "Dates": ("data.periods.dates", None),
    "Effects": ("api.model.effects", None),
    "EvenShares": ("core.documents.share_prior", None),
    "Findings": ("core.posterior", None),
    "Gammas": ("core.gammas", "state"),
    "GroupShares": ("analysis.group_shares", None),
    "Keywords": ("core.keywords", None),
    "Link": ("core.link", None),
    "Model": ("api.model", "model"),
    "Names": ("data.names", "posterior"),
    "OtherFits": ("core.posterior", None),
    "Overview": ("analysis.overview", "results.overview"),  # only in pickles of the first release
    "Pairs": ("core.paths.store", None),
    "Paths": ("core.paths.store", "state"),
    "Periods": ("data.periods.rules", "data.periods"),
    "Phi": ("core.phi", "phi"),
    "Posterior": ("core.posterior", "posterior"),
    "Priors": ("core.settings", "settings"),
    "Refits": ("api.model.refits", None),
    "Run": ("core.posterior", "posterior"),
    "Selection": ("api.selection", "selection"),
    "Setting": ("core.settings", "settings"),
    "SharePrior": ("core.documents.share_prior", None),
    "Shares": ("api.model.shares", None),
    "Simulation": ("api.simulation", "data.simulation"),
    "State": ("core.posterior", "state"),
    "StaticTerms": ("core.static.terms", None),
    "TermPaths": ("core.paths.terms", None),
    "Theta": ("core.documents.theta", None),
    "Trends": ("api.model.trends", None),
    "Turnover": ("api.model.changes", None),
    "Wording": ("data.wording", None),
}


_RENAMED = {"CellIndex": "AuthorPeriods", "Cells": "GroupShares", "Chains": "Paths"}  # since release 0.3.0


def _class(name: str) -> Any:
    name = _RENAMED.get(name, name)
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
        return _restore, (kind.__name__,), {key: x for key, x in state.items() if key not in ("_inputs", "_read_as")}

    kind.__reduce_ex__ = reduce  # type: ignore[assignment,method-assign]
    return kind


def once_in(module: str, name: str) -> Any:
    if (key := _RENAMED.get(name, name)) not in _HOMES or _HOMES[key][1] != module:
        raise AttributeError(f"tpf_fast.{module} was private and has moved; it has no {name!r}")
    return _class(name)


def answer_to_old_names() -> None:
    for old in {"results", *(old for _, old in _HOMES.values() if old)} - {"data.periods"}:  # which answers for itself
        sys.modules[f"tpf_fast.{old}"] = module = ModuleType(f"tpf_fast.{old}")
        vars(module).update(__getattr__=partial(once_in, old), __path__=[])
