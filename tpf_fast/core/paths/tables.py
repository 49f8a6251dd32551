"""A factor that documents can be swept against, and that has no update of its own."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.protocol import Backend


class GivenTerms:
    """`loc` is float32 [T, stride] and `totals` [T, K], both on the host."""

    def __init__(self, backend: Backend, loc: Array, totals: Array) -> None:
        self.loc, self.totals = backend.to_device(loc), backend.to_device(totals.astype(np.float64))
        self.counts = backend.to_device(np.zeros_like(loc))
