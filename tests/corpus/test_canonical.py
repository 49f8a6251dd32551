"""Whatever holds counts becomes one canonical matrix."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from tests.corpus.test_corpus import DENSE, PERIOD
from tests.support import quiet_fit
from tpf_fast import Corpus


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3), st.integers(1, 255)), min_size=1))
def test_duplicates_of_a_narrow_type_add_up(entries):
    rows, columns, values = np.array(entries).T
    expected = np.zeros((3, 4), int)
    np.add.at(expected, (rows, columns), values)
    counts = Corpus(sp.coo_array((values.astype(np.uint8), (rows, columns)), (3, 4)), PERIOD).counts
    assert counts.toarray().tolist() == expected.tolist()


def untidy():
    """int64 indices out of order, with a duplicate and an explicit zero, all read-only."""
    matrix = sp.csr_array((np.array([1.0, 1, 1, 0, 3]), np.array([2, 0, 0, 3, 1]), np.array([0, 3, 4, 5])), (3, 4))
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix


@pytest.mark.parametrize(
    "counts",
    [
        *(sp.csr_matrix(DENSE).asformat(form) for form in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")),
        *(DENSE.astype(kind) for kind in ("u1", "u8", "f2", "f4", ">i4", object)),
        np.asfortranarray(DENSE),
        DENSE.tolist(),
        pd.DataFrame(DENSE),
        pd.DataFrame(DENSE).astype("Int64"),
        untidy(),
    ],
)
def test_every_form_gives_the_same_canonical_matrix(counts):
    matrix = Corpus(counts, PERIOD).counts
    assert (matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()) == (
        [0, 2, 2, 3],
        [0, 2, 1],
        [2, 1, 3],
    )
    assert matrix.data.dtype == matrix.indices.dtype == np.int32


def test_the_callers_arrays_are_neither_changed_nor_shared():
    matrix, tidy = untidy(), sp.csr_array(DENSE.astype(np.int32))
    quiet_fit(matrix, 2, period=PERIOD, epochs=1)
    assert matrix.indices.tolist() == [2, 0, 0, 3, 1]
    assert not np.shares_memory(Corpus(tidy, PERIOD).counts.data, tidy.data)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_array, sp.coo_array])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, 0.37, 2.0**31])
def test_anything_but_counts_is_refused(value, form):
    dense = DENSE.astype(float)
    dense[2, 1] = value
    with pytest.raises(ValueError, match=r"row 2, column 1 .* raw counts"):
        Corpus(form(dense), PERIOD)
