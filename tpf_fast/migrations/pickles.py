"""Pickles up to release 0.4, which hold the private classes of their time.

Those of the first release name a class's module, which an empty module of the same name answers for. Later ones name
`tpf_fast._restore` and the class. Either way an object is made as a stand-in, and becomes today's class once it is
given its state. The package imports this module at once, so it imports the others only when it needs them.
"""

import dataclasses
import sys
from collections.abc import Callable
from functools import cache
from types import ModuleType, SimpleNamespace
from typing import Any, TypeAlias

from tpf_fast.basics.pickles import HOMES, class_in

State: TypeAlias = dict[str, Any]

_FIRST_MODULES = [
    "data", "data.cells", "data.corpus", "data.periods", "data.simulation", "fitting", "model", "phi", "posterior",
    "results", "results.bands", "results.criteria", "results.overview", "selection", "settings", "state",
]  # fmt: skip
_RENAMED = {"CellIndex": "AuthorPeriods", "Cells": "GroupShares", "Chains": "Paths"}
_GONE = "State", "Overview"
_HOMES = HOMES | {
    "AuthorPaths": "engine.paths.authors",
    "AuthorPeriods": "engine.paths.authors",
    "CellShares": "engine.share_prior",
    "ConvergenceWarning": "api.fitting",
    "Dates": "corpus.periods.dates",
    "EvenShares": "engine.share_prior",
    "Gammas": "engine.gammas",
    "Keywords": "fitted.posterior",
    "Names": "corpus.names",
    "Pairs": "engine.paths.store",
    "Paths": "engine.paths.store",
    "Periods": "corpus.periods.rules",
    "Phi": "fitted.phi",
    "Posterior": "fitted.posterior",
    "Run": "fitted.posterior",
    "Setting": "engine.settings",
    "StaticTerms": "engine.static_terms",
    "TermPaths": "engine.paths.term_paths",
    "Theta": "engine.theta",
    "Wording": "corpus.wording",
}


def _today(name: str) -> Any:
    return class_in(_HOMES[name], name)


def _posterior(state: State) -> State:
    """Up to release 0.3, one object held both factors' arrays and the share prior."""
    if old := state.pop("state", None):
        setting = state["setting"]
        state["terms"] = _today("StaticTerms" if hasattr(old.terms, "shp") else "TermPaths")(old.terms, setting)
        if hasattr(old.documents, "shp"):
            prior = class_in("engine.share_prior", "theta_prior")(
                setting.priors.a_theta, getattr(old, "share_prior", None)
            )
            state["documents"] = _today("Theta")(old.documents, prior)
        else:
            state["documents"] = _today("AuthorPaths")(old.documents, state["names"].author_periods, setting)
    return vars(class_in("migrations.models", "upgraded_model")(_record(_today("Posterior"), state)))


def _model(state: State) -> State:
    """The first release also kept what can be computed again."""
    kept = {name: value for name, value in state.items() if name not in ("_overview", "theta", "beta", "vocabulary")}
    return kept | {"_inputs": ()}


def _corpus(state: State) -> State:
    return (
        {"source": None, "_wording": None, "metadata": {}, "embeddings": None} | state if "_counts" in state else state
    )


class _LostClusters:
    """Stands for clusters that were given as values, which release 0.3 did not keep with a result."""

    ways = ()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise ValueError("this result's pickle does not have its clusters; ask the model for it again")


def _clustering(state: State) -> Any:
    """Results had one way to cluster, and kept its codes or only its name."""
    codes, values = state.pop("_codes", None), state.pop("_values", None)
    if codes is not None:
        return _today("Clustering")((_today("Clusters")(codes, state["cluster"], values),))
    try:
        return class_in("stats.clusters", "clusters_of")(state["_model"]._posterior.names, state["cluster"])
    except ValueError:
        return _LostClusters()


def _trends(state: State) -> State:
    clustering = _clustering(state)
    return {"_freq": None, "_fits": None, "holds": None, "_own_q": state["q"], "_clustering": clustering} | state


def _effects(state: State) -> State:
    return _trends(state) | {"_shocks": False, "_counts": [state["clusters"]]}


def _shares(state: State) -> State:
    clustering = _clustering(state)
    return {"_freq": None, "_clustering": clustering if clustering.ways else None} | state


_UPGRADES: dict[str, Callable[[State], State]] = {
    "Corpus": _corpus,
    "Effects": _effects,
    "Keywords": lambda state: state | {"named": len(state["names"])},
    "Model": _model,
    "Posterior": _posterior,
    "Shares": _shares,
    "TPF": lambda state: {"paths": "auto", "starts": None} | state,
    "Trends": _trends,
}


def upgraded_state(name: str, state: State) -> State:
    """Convert the state of a class, or of a user's subclass of it."""
    return _UPGRADES.get(name, dict)(dict(state))


def _record(kind: Any, state: State) -> Any:
    """Make a dataclass, with defaults for the fields that came later and without the values that were cached."""
    return kind(**{field.name: state[field.name] for field in dataclasses.fields(kind) if field.name in state})


def _become(self: Any, state: State) -> None:
    """This is a stand-in's `__setstate__`."""
    kind: Any = type(self).__base__
    state = upgraded_state(kind.__name__, state)
    vars(self).update(vars(_record(kind, state)) if dataclasses.is_dataclass(kind) else state)
    object.__setattr__(self, "__class__", kind)


class _AuthorPeriods:
    def __new__(cls, labels: object, *fields: Any) -> Any:
        return _today("AuthorPeriods")(*fields)


@cache
def _old_class(name: str) -> Any:
    name = _RENAMED.get(name, name)
    if name in _GONE:
        return SimpleNamespace
    if name not in _HOMES:
        raise AttributeError(f"that module of tpf_fast was private and is gone; it has no {name!r}")
    if name == "AuthorPeriods":
        return _AuthorPeriods
    kind = _today(name)
    return kind if issubclass(kind, tuple | Warning) else type(name, (kind,), {"__setstate__": _become})


def restore(name: str, *fields: Any) -> Any:
    kind = _old_class(name)
    return kind.__new__(kind, *fields)


def answer_to_old_names() -> None:
    for old in _FIRST_MODULES:
        module = ModuleType(f"tpf_fast.{old}")
        vars(module).update(__getattr__=_old_class, __path__=[])
        sys.modules[module.__name__] = module
