"""Compare numbers of topics and settings on one split of a corpus."""

import time
from itertools import product
from typing import Any

import numpy as np

from tpf_fast.api.fitting import fit
from tpf_fast.basics import stderr
from tpf_fast.basics.checks import check_integer
from tpf_fast.corpus.opening import as_corpus
from tpf_fast.corpus.splits import split_words
from tpf_fast.engine.settings import MAX_TOPICS, TIGHT, Setting
from tpf_fast.findings.selection import Selection
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.sharing import sharing


def _listed(name: str, values: Any) -> list[Any]:
    listed = [values] if np.isscalar(values) else list(dict.fromkeys(values))
    if not listed:
        raise ValueError(f"{name} is empty; give at least one value")
    return listed


def select(
    data: Any,
    K: Any,
    *,
    period: Any = None,
    vocabulary: Any = None,
    dynamics: Any = "random_walk",
    covariance: Any = "diagonal",
    heldout: float = 0.2,
    seed: int = 0,
    progress: bool = True,
    **options: Any,
) -> Selection:
    """Fit every combination of K, dynamics and covariance, and score each.

    Half the words of some documents are held out of all the fits. Perplexity is measured on those,
    and the other scores on the rest. Fit the winner again on the whole corpus.

    Parameters
    ----------
    data, period, vocabulary
        As in `fit`.
    K : sequence of int
    dynamics, covariance : str or sequence of str
    heldout : float
        The share of the documents that give up words.
    seed : int
        Of the split and of the fits.
    progress : bool
    **options
        Passed to `fit`, other than a checkpoint. `tol` is 1e-4 by default, as VAIC and VBIC need.
        `paths="auto"` is settled once for all the fits: "used" only if the largest of each setting would be.

    Returns
    -------
    Selection
    """
    sizes = sorted(check_integer("K", size, 1, MAX_TOPICS) for size in _listed("K", K))
    settings = [Setting(*pair) for pair in product(_listed("dynamics", dynamics), _listed("covariance", covariance))]
    if options.get("checkpoint") is not None:
        raise ValueError("a checkpoint belongs to one fit, and select runs several; leave it out")
    options["tol"] = TIGHT if options.get("tol") is None else options["tol"]
    corpus = as_corpus(data, period=period, vocabulary=vocabulary, progress=progress)
    if options.get("paths", "auto") == "auto":  # one choice for all, as the criteria of the two kinds differ
        shape = corpus.counts.shape[1], len(corpus.period_labels)
        largest = (
            Options(K=sizes[-1], paths="auto", solver=options.get("solver", "newton"), **vars(x)) for x in settings
        )
        options["paths"] = "used" if all(x.sized(*shape).paths == "used" for x in largest) else "all"
    train, hidden = split_words(corpus, documents=heldout, seed=seed)
    rows: list[dict[str, Any]] = []
    with sharing(train):
        for setting, size in product(settings, sizes):
            chosen: dict[str, Any] = {"K": size, "dynamics": setting.dynamics, "covariance": setting.covariance}
            if progress:
                stderr.say(f"Fit {len(rows) + 1} of {len(settings) * len(sizes)}: K={size}")
            started = time.perf_counter()
            model = fit(train, **chosen, seed=seed, progress=progress, **options)
            seconds, criteria = time.perf_counter() - started, model.criteria(train)
            scores = {"vaic": criteria.vaic, "vbic": criteria.vbic, "perplexity": model.perplexity(hidden)}
            scores |= {"coherence": model.coherence(train).mean(), "exclusivity": model.exclusivity().mean()}
            rows.append(chosen | scores | {"converged": model.converged, "seconds": seconds})
    selection = Selection({name: np.array([row[name] for row in rows]) for name in rows[0]})
    selection._inputs = model._inputs
    return selection
