"""Where the scale of the shares may change within a model: at the end of its fit, and where an update added topics."""

from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.linking import link_of
from tpf_fast.fitted.posterior import Posterior


class Seams(NamedTuple):
    births: Array  # [K]: the first row that has each topic
    breaks: Array  # the rows at which all shares may step; no test compares documents across one
    is_linked: Array | None  # [D]: the documents that share the link's error
    error: Array  # [K], as a part of the share

    @classmethod
    def of(cls, posterior: Posterior) -> "Seams":
        """New topics take words from the old ones, and more of them in the documents that they were found in."""
        (D, _, K, _), births, ends = posterior.shape, posterior.births, posterior.stages[:, 0]
        if not posterior.is_followed:
            return cls(births, births[:0], None, np.zeros(K))
        link, starts = link_of(posterior), np.unique(births[births > 0])
        breaks = np.union1d(starts, ends[np.searchsorted(ends, starts, "right")])
        is_linked = (
            posterior.names.period >= link.last if posterior.is_assigned else np.arange(D) >= posterior.fitted_shape[0]
        )
        return cls(births, breaks[breaks < D], is_linked, link.error)

    def stretch(self, rows: Array) -> Array:
        """Number the runs of rows between the breaks."""
        return np.searchsorted(self.breaks, rows, "right")


def seam_notes(posterior: Posterior) -> list[str]:
    if not (births := posterior.births).any():
        return []
    added = ", ".join(map(str, np.flatnonzero(births)))
    return [
        f"Topics that an update added ({added}) have no share before it, and took words from the others, so no test "
        "compares documents from before and after that update."
    ]
