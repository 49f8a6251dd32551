"""What `Model.refits` returns."""

import zlib
from typing import Any

import numpy as np

from tpf_fast.basics.pickles import portable
from tpf_fast.fitted.likeness import RECURS
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.phi import read_only
from tpf_fast.fitted.posterior import OtherFits, Posterior


def _fingerprint(posterior: Posterior) -> tuple[int, ...]:
    return *posterior.shape, zlib.crc32(posterior.terms.fingerprint())


@portable
class Refits:
    """Other fits of a model's documents, for the `refits` of `trends`, `effects`, `prevalence_by` and `report`.

    Of each, only the documents' shares in the topics that match the model's are kept.

    Attributes
    ----------
    likeness : ndarray, [runs, K]
        Each topic's Bhattacharyya coefficient with its match. Above 0.85 the topic recurs.
    K, seeds : list of int, [runs]
        Those of each fit.
    """

    def __init__(self, posterior: Posterior, fits: OtherFits, options: list[Options]) -> None:
        self._fits, self._of, self.likeness = fits, _fingerprint(posterior), read_only(fits.likeness)
        self.K, self.seeds = [x.K for x in options], [x.seed for x in options]

    def __repr__(self) -> str:
        (runs, K), always = self.likeness.shape, np.count_nonzero((self.likeness > RECURS).all(axis=0))
        return f"<Refits: {runs} fits; {always} of {K} topics recur in all of them>"


def fits_of(posterior: Posterior, refits: Any) -> OtherFits | None:
    if refits is None:
        return None
    if not isinstance(refits, Refits):
        raise TypeError(f"refits must be what model.refits(data) returned, not {type(refits).__name__!r}")
    if refits._of != _fingerprint(posterior):
        raise ValueError("these refits belong to another model; call this one's refits(data)")
    return refits._fits
