"""Pickles that outlive the layout of the package: they name `tpf_fast._unpickle` and a key of `HOMES`, but no module.

A model or a corpus is pickled as the bytes of its file. Results have no file format, and are pickled by their fields.
"""

import importlib
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

HOMES = {
    "Adam": "engine.settings",
    "Band": "stats.bands",
    "Changes": "findings.changes",
    "Clustering": "stats.clusters",
    "Clusters": "stats.clusters",
    "Corpus": "corpus.corpus",
    "Criteria": "stats.criteria",
    "Effects": "findings.effects",
    "Findings": "fitted.posterior",
    "GroupShares": "stats.group_shares",
    "Model": "api.model",
    "OtherFits": "fitted.posterior",
    "Priors": "engine.settings",
    "Refits": "findings.refits",
    "Selection": "findings.selection",
    "SharePrior": "engine.share_prior",
    "Shares": "findings.shares",
    "SideTerms": "findings.wording",
    "Simulation": "api.simulation",
    "Trends": "findings.trends",
    "Turnover": "findings.changes",
    "Wording": "findings.wording",
}


def class_in(module: str, name: str) -> Any:
    return getattr(importlib.import_module(f"tpf_fast.{module}"), name)


def _unpickle(key: str | type, *fields: Any) -> Any:
    """Make a named tuple from its fields, a model or corpus from its bytes, or an object that waits for its state."""
    kind: Any = class_in(HOMES[key], key) if isinstance(key, str) else key
    if fields and not issubclass(kind, tuple):
        return kind._from_bytes(*fields)
    return kind.__new__(kind, *fields)


_unpickle.__module__ = "tpf_fast"


def as_file(thing: object, kind: type, content: bytes, users_own: dict[str, Any], *more: Any) -> tuple[Any, ...]:
    """Return what `__reduce__` does. A user's subclass of `kind` is pickled by its own name."""
    key = kind.__name__ if type(thing) is kind else type(thing)
    return _unpickle, (key, content, *more), users_own or None


def portable(kind: Class) -> Class:
    """Pickle this class by its key in `HOMES`. The files that an object was read from are not part of it."""

    def reduce(self: Any, protocol: int) -> Any:
        if type(self) is not kind:
            return object.__reduce_ex__(self, protocol)
        if isinstance(self, tuple):
            return _unpickle, (kind.__name__, *self)
        fields: Any = self.__getstate__()
        state = {name: value for name, value in fields.items() if name != "_inputs"}
        return _unpickle, (kind.__name__,), state

    kind.__reduce_ex__ = reduce  # type: ignore[assignment,method-assign]
    return kind
