"""Figures of how a fit went."""

from typing import Any

import numpy as np

from tpf_fast.api.model import Model
from tpf_fast.plot import axes as drawing


def elbo(model: Model, *, ax: Any = None) -> Any:
    """Draw the ELBO after each epoch.

    Parameters
    ----------
    model, ax
        As in `prevalence`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    values = model.history["elbo"]
    if len(values) == 0:
        raise ValueError("the model has no history: it ran no epoch here")
    ax = drawing.new_axes(ax, 6.5, 3.8)
    ax.plot(np.arange(1, len(values) + 1), values, ".-", color=drawing.LINES[0], markersize=3)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel="Epoch", ylabel="ELBO")
    return ax
