"""Temporal Poisson factorisation: topics whose vocabulary drifts over time.

The names in `__all__` and `estimator.TPF` are the public interface. The modules behind them are private and may change.
Each is imported when it is first used, so that importing the package, or asking a command for help, costs nothing.
"""

import importlib as _importlib
import typing as _typing

from tpf_fast.basics import pickles as _pickles
from tpf_fast.basics import version as _version
from tpf_fast.migrations import pickles as _old_pickles

if _typing.TYPE_CHECKING:
    from tpf_fast import plot
    from tpf_fast.api.demo import demo_corpus
    from tpf_fast.api.fitting import ConvergenceWarning, fit, fit_dpf, fit_pf
    from tpf_fast.api.model import Model, load
    from tpf_fast.api.reading import read_corpus
    from tpf_fast.api.selection import select
    from tpf_fast.api.simulation import simulate
    from tpf_fast.corpus.corpus import Corpus
    from tpf_fast.corpus.splits import split_documents, split_last_period, split_words
    from tpf_fast.engine.settings import Adam, Priors

_HOMES = {
    "corpus.corpus": ["Corpus"],
    "api.demo": ["demo_corpus"],
    "api.reading": ["read_corpus"],
    "api.simulation": ["simulate"],
    "corpus.splits": ["split_documents", "split_last_period", "split_words"],
    "api.fitting": ["ConvergenceWarning", "fit", "fit_dpf", "fit_pf"],
    "api.model": ["Model", "load"],
    "engine.settings": ["Adam", "Priors"],
    "api.selection": ["select"],
}

_unpickle = _pickles._unpickle
_restore = _old_pickles.restore
_old_pickles.answer_to_old_names()

__version__ = _version.RELEASE
__all__ = [
    "Adam",
    "ConvergenceWarning",
    "Corpus",
    "Model",
    "Priors",
    "demo_corpus",
    "fit",
    "fit_dpf",
    "fit_pf",
    "load",
    "plot",
    "read_corpus",
    "select",
    "simulate",
    "split_documents",
    "split_last_period",
    "split_words",
]


def __getattr__(name: str) -> _typing.Any:
    if name in ("estimator", "plot"):
        return _importlib.import_module(f"tpf_fast.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(_importlib.import_module(f"tpf_fast.{home}"), name))
    raise AttributeError(f"module 'tpf_fast' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
