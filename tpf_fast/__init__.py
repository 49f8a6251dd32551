"""Temporal Poisson factorisation: topics whose vocabulary drifts over time.

The names in `__all__` are the public interface. The modules behind them are private and may change.
"""

from tpf_fast import plot
from tpf_fast.basics import pickles as _pickles
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.demo import demo_corpus
from tpf_fast.corpus.reading import read_corpus
from tpf_fast.corpus.simulation import simulate
from tpf_fast.corpus.splitting import split_documents, split_last_period, split_words
from tpf_fast.fitting import ConvergenceWarning, fit, fit_dpf, fit_pf
from tpf_fast.model import Model, load
from tpf_fast.parameters.settings import Adam, Priors
from tpf_fast.selection import select

_pickles.answer_to_old_names()
_restore = _pickles._restore
ConvergenceWarning.__module__ = __name__

__version__ = "0.1.0"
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
