"""What `select` returns."""

from typing import Any

import numpy as np

from tpf_fast.basics import notebook
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.checks import check_choice
from tpf_fast.basics.pickles import portable
from tpf_fast.storage.overwriting import Inputs, spare_inputs
from tpf_fast.tables import csv_file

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
        csv_file.write_csv(path, [self.table])

    def plot(self, axes: Any = None) -> Any:
        """Draw the four scores against K, on four Matplotlib axes or on new ones, and return the axes [4]."""
        from tpf_fast.plot.selection import draw_scores

        return draw_scores(self.table, _SCORES, axes)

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
