"""Compare numbers of topics and settings on one split of a corpus."""

import time
from itertools import product
from typing import Any

import numpy as np

from tpf_fast.api.fitting import fit
from tpf_fast.api.reading import as_corpus
from tpf_fast.corpus.splits import split_words
from tpf_fast.basics import notebook, stderr
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.basics.extras import require
from tpf_fast.basics.pickles import portable
from tpf_fast.engine.settings import MAX_TOPICS, TIGHT, Setting
from tpf_fast.fitted.options import Options
from tpf_fast.plot.axes import LINES
from tpf_fast.storage.overwriting import Inputs, spare_inputs
from tpf_fast.tables import tidy

_SCORES = {
    "perplexity": ("Held-out perplexity", 1),
    "vaic": ("VAIC", 1),
    "vbic": ("VBIC", 1),
    "coherence": ("Coherence (NPMI)", -1),
}
_FORMATS = {
    "vaic": ",.0f",
    "vbic": ",.0f",
    "perplexity": ",.1f",
    "coherence": ".3f",
    "exclusivity": ".3f",
    "seconds": ".1f",
}
_TIE = 0.005  # perplexities this close to the best count as equal


@portable
class Selection:
    """The result of `select`. It prints as a table.

    Attributes
    ----------
    table : dict of ndarray
        One entry a fit under `K`, `dynamics`, `covariance`, `vaic`, `vbic`, `perplexity`, `coherence`,
        `exclusivity`, `converged` and `seconds`. `pandas.DataFrame` takes it as it is.
    """

    _inputs: Inputs = ()

    def __init__(self, table: dict[str, Array]) -> None:
        self.table = table

    def best(self, by: str = "perplexity") -> dict[str, Any]:
        """The winner's `K`, `dynamics` and `covariance`, as arguments for `fit`.

        Parameters
        ----------
        by : {"perplexity", "vaic", "vbic", "coherence"}
            Spare topics cost little perplexity, so the fewest topics within 0.5% of the best win.
        """
        check_choice("by", by, list(_SCORES))
        scores = _SCORES[by][1] * self.table[by]
        tied = np.flatnonzero(scores <= scores.min() * (1 + _TIE * (by == "perplexity")))
        row = tied[np.lexsort((scores[tied], self.table["K"][tied]))[0]]
        return {name: self.table[name][row].item() for name in ("K", "dynamics", "covariance")}

    def to_csv(self, path: PathLike) -> None:
        """Write `table`."""
        spare_inputs(path, self._inputs)
        tidy.write_csv(path, [self.table])

    def plot(self, axes: Any = None) -> Any:
        """Draw the four scores against K, on four Matplotlib axes or on new ones, and return the axes [4]."""
        if axes is None:
            axes = require("matplotlib.pyplot", "plot").subplots(2, 2, figsize=(9, 6), layout="constrained")[1]
        axes, table = np.ravel(axes), self.table
        settings = np.char.add(np.char.add(table["dynamics"], ", "), table["covariance"])
        for ax, (name, (title, sign)) in zip(axes, _SCORES.items(), strict=True):
            for i, setting in enumerate(dict.fromkeys(settings)):
                rows = settings == setting
                ax.plot(table["K"][rows], table[name][rows], color=LINES[i], marker="osD^v<"[i], label=setting)
            ax.set(xlabel="Topics", title=f"{title}; {'lower' if sign > 0 else 'higher'} is better")
            ax.xaxis.get_major_locator().set_params(integer=True)
        axes[0].legend(fontsize=8)
        return axes

    def _cells(self) -> list[list[str]]:
        """By column."""
        return [[format(x, _FORMATS.get(name, "")) for x in values.tolist()] for name, values in self.table.items()]

    def _winners(self) -> list[str]:
        return ["Best by {}: K={K}, {dynamics}, {covariance}".format(by, **self.best(by)) for by in _SCORES]

    def _repr_html_(self) -> str:
        rows = list(zip(*self._cells(), strict=True))
        return notebook.table(
            ". ".join(self._winners()) + ".", list(self.table), rows, len(rows), "r" * len(self.table)
        )

    def __repr__(self) -> str:
        columns = [[name, *cells] for name, cells in zip(self.table, self._cells(), strict=True)]
        padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        return "\n".join([*map("  ".join, zip(*padded, strict=True)), "", *self._winners()])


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
