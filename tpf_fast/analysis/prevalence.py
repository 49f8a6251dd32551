"""How much of each period's text each topic accounts for."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.posterior import Posterior


def expected_words(posterior: Posterior) -> Array:
    """[K, T]."""
    return (posterior.exposure * posterior.term_totals).T


def prevalence(posterior: Posterior) -> Array:
    """[K, T]; NaN in periods without documents."""
    words = expected_words(posterior)
    totals = words.sum(axis=0)
    return words / np.where(totals > 0, totals, np.nan)
