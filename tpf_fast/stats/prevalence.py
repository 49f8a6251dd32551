"""How much of each period's text each topic accounts for."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.posterior import Posterior


def expected_words(posterior: Posterior) -> Array:
    """[K, T]."""
    return (posterior.exposure * posterior.term_totals).T


def prevalence(posterior: Posterior) -> Array:
    """[K, T]; NaN in periods without documents, and before the update that added a topic."""
    words = expected_words(posterior)
    totals = words.sum(axis=0)
    shares = words / np.where(totals > 0, totals, np.nan)
    for k in np.flatnonzero(births := posterior.births):
        shares[k, : posterior.names.period[births[k] :].min()] = np.nan
    return np.asarray(shares)
