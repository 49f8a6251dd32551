"""Counts and names as users pass them."""

import numpy as np
import pandas as pd
import pytest

from tests.support import quiet_fit
from tpf_fast import Corpus

DENSE = np.array([[2, 0, 1, 0], [0, 0, 0, 0], [0, 3, 0, 0]])
PERIOD = [1, 2, 2]


@pytest.mark.parametrize(
    ("counts", "period", "options", "message"),
    [
        (np.zeros((0, 4)), [], {}, "no documents"),
        (np.zeros((3, 4)), PERIOD, {}, "no counts"),
        (np.zeros((3, 0)), PERIOD, {}, "no counts"),
        (DENSE, None, {}, "period is needed"),
        (DENSE, [1, 2], {}, "period has 2 entries, but the counts have 3 rows.*row 2"),
        (DENSE.T, PERIOD, {}, "transposed"),
        (DENSE, PERIOD, {"vocabulary": list("abc")}, "transposed"),
        (DENSE, PERIOD, {"vocabulary": list("abca")}, "'a' names columns 0 and 3"),
        (DENSE, PERIOD, {"vocabulary": ["a", np.nan, "c", "d"]}, "keep_default_na"),
        (DENSE, PERIOD, {"vocabulary": ["a", "b\0", "c", "d"]}, r"vocabulary\[1\]"),
        (DENSE, PERIOD, {"author": ["a", None, "b"]}, "author is missing in row 1"),
        (DENSE, PERIOD, {"document_ids": [1]}, "document_ids has 1"),
        (DENSE[0], PERIOD, {}, "must be a matrix"),
        ([["a", "b"]], [1], {}, "raw counts"),
    ],
)
def test_errors_name_the_cause(counts, period, options, message):
    with pytest.raises(ValueError, match=message):
        Corpus(counts, period, **options)


@pytest.mark.parametrize(
    "vocabulary",
    [np.array(list("abcd")), [b"a", b"b", b"c", b"d"], {"b": 1, "a": 0, "d": 3, "c": 2}, dict(enumerate("abcd"))],
)
def test_vocabularies(vocabulary):
    assert Corpus(DENSE, PERIOD, vocabulary=vocabulary).vocabulary.tolist() == list("abcd")


def test_a_data_frame_names_its_terms():
    model = quiet_fit(pd.DataFrame(DENSE, columns=list("abcd")), 1, period=PERIOD, epochs=1)
    assert model.vocabulary.tolist() == list("abcd")
