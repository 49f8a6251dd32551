"""DPF's view of a corpus: one row, a cell, for each author and period in which that author appears."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import factorise
from tpf_fast.basics.pickles import portable
from tpf_fast.data.counts.canonical import as_counts
from tpf_fast.data.counts.stored import Counts, whole


@portable
class AuthorPeriods(NamedTuple):
    """Cells are sorted by period, then by author."""

    author_labels: Array  # [A]
    of_document: Array  # [D]
    period: Array  # [cells]
    author: Array  # [cells]

    @classmethod
    def of(cls, period: Array, author: Array) -> "AuthorPeriods":
        codes, labels = factorise(author)
        keys, of_document = np.unique(period.astype(np.int64) * len(labels) + codes, return_inverse=True)
        return cls(labels, of_document, (keys // len(labels)).astype(np.int32), (keys % len(labels)).astype(np.int32))

    def add_up(self, counts: Counts) -> csr_array:
        """Add up the documents of each cell."""
        D = len(self.of_document)
        membership = csr_array((np.ones(D, np.int64), (self.of_document, np.arange(D))), (len(self.period), D))
        return as_counts(membership @ whole(counts))
