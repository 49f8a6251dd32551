"""The figure of `select`'s scores."""

from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.plot.axes import LINES


def draw_scores(table: dict[str, Array], scores: dict[str, tuple[str, int]], axes: Any) -> Any:
    """`scores` has each column's title, and 1 if lower is better or else -1."""
    if axes is None:
        axes = require("matplotlib.pyplot", "plot").subplots(2, 2, figsize=(9, 6), layout="constrained")[1]
    axes = np.ravel(axes)
    settings = np.char.add(np.char.add(table["dynamics"], ", "), table["covariance"])
    for ax, (name, (title, sign)) in zip(axes, scores.items(), strict=True):
        for i, setting in enumerate(dict.fromkeys(settings)):
            rows = settings == setting
            ax.plot(table["K"][rows], table[name][rows], color=LINES[i], marker="osD^v<"[i], label=setting)
        ax.set(xlabel="Topics", title=f"{title}; {'lower' if sign > 0 else 'higher'} is better")
        ax.xaxis.get_major_locator().set_params(integer=True)
    axes[0].legend(fontsize=8)
    return axes
