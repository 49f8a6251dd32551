"""Whether a keyword topic is what its name says. The prior holds the keywords in it, but not the rest of its words."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.keywords import lost_keywords
from tpf_fast.fitted.posterior import Posterior

_TOP, _ENOUGH = 10, 0.02  # a keyword must be among so many of the commonest terms, or all be such a share of the words


def false_names(posterior: Posterior, beta: Array) -> dict[int, str]:
    """Find the named topics that are about something else, and say what shows it. `beta` [V, K] is pooled."""
    keywords = posterior.keywords
    if keywords is None or not (posterior.run.elbo or posterior.is_assigned):
        return {}
    found = {}
    for k in range(len(keywords.names)):
        own = beta[keywords.columns[keywords.owns[:, k]], k]
        share = own.sum() / beta[:, k].sum()
        if len(own) and share < _ENOUGH and np.count_nonzero(beta[:, k] > own.max()) >= _TOP:
            found[k] = f"its keywords are {share:.1%} of its words, and none is among its {_TOP} commonest terms"
    for (k, _), shares in lost_keywords(posterior).items():
        found[k] = f"it has {shares[k]:.0%} of its keywords' uses, and topic {shares.argmax()} has {shares.max():.0%}"
    return dict(sorted(found.items()))
