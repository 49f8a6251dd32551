"""Loops over the counts that NumPy would take in several passes, on one thread."""

import math

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.jit import kernel


@kernel
def copy_runs(starts: Array, targets: Array, lengths: Array, source: Array, out: Array) -> None:
    """Copy `lengths[i]` values from `starts[i]` to `targets[i]`."""
    for i in range(len(lengths)):
        run, place = source[starts[i] : starts[i] + lengths[i]], out[targets[i] : targets[i] + lengths[i]]
        for j in range(len(run)):
            place[j] = run[j]


@kernel
def add_uses(indices: Array, data: Array, uses: Array, small: Array) -> float:
    """Add each term's counts to `uses`, and return the sum of log(y!). `small` is scratch that holds zeros."""
    total = 0.0
    for j in range(len(data)):
        uses[indices[j]] += data[j]
        if data[j] < len(small):
            small[data[j]] += 1
        else:
            total += math.lgamma(data[j] + 1.0)
    for y in range(2, len(small)):
        total += small[y] * math.lgamma(y + 1.0)
    return total
