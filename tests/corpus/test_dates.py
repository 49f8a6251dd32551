"""Documents keep their dates, and a corpus gives some of its rows."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.support import assert_same_corpus, quiet_fit
from tpf_fast import Corpus

DAYS = ["1999-12-31", "2000-02-29", "2001-07-04"]
ONES = np.ones((3, 2), int)


@pytest.mark.parametrize(
    ("period", "freq", "first", "days"),
    [
        (DAYS, "year", DAYS, [1, 1, 1]),
        (pd.to_datetime(DAYS), ["1990-01-01", "2000-06-01"], DAYS, [1, 1, 1]),
        ([19991231, 20000229, 20010704], "decade", DAYS, [1, 1, 1]),
        (["1999", "2000-02", "2001-07-04"], "year", ["1999-01-01", "2000-02-01", DAYS[2]], [365, 29, 1]),
        ([199912, 200002, 200107], "year", ["1999-12-01", "2000-02-01", "2001-07-01"], [31, 29, 31]),
        (pd.PeriodIndex(DAYS, freq="Q"), None, ["1999-10-01", "2000-01-01", "2001-07-01"], [92, 91, 92]),
    ],
)
def test_dates_are_kept_as_exactly_as_they_were_given(period, freq, first, days):
    texts = Corpus.from_texts(["ab cd"] * 3, period, freq=freq, progress=False)
    for corpus in (Corpus(ONES, period, freq=freq), texts):
        assert corpus.dates.dtype == "datetime64[D]"
        assert (corpus.dates.astype(str).tolist(), corpus._periods.dates.days.tolist()) == (first, days)


@pytest.mark.parametrize("period", [[1990, 1991, 1993], ["a", "b", "c"], [0, 1, 2]])
def test_labels_and_plain_numbers_are_no_dates(period):
    assert Corpus(ONES, period).dates is None


def test_dates_follow_passages_into_files_pickles_and_models(tmp_path):
    corpus = Corpus.from_texts(["ab cd\n\nef gh", "ab", "cd"], DAYS, freq="year", split="paragraph", progress=False)
    expected = [DAYS[0], *DAYS]
    corpus.save(tmp_path / "dtm.h5")
    quiet_fit(tmp_path / "dtm.h5", 2, epochs=2).save(tmp_path / "model.h5")
    model, again = tpf_fast.load(tmp_path / "model.h5"), tpf_fast.read_corpus(tmp_path / "dtm.h5", freq="month")
    for holder in (
        corpus,
        again,
        model,
        pickle.loads(pickle.dumps(model)),
        model.merge([[0, 1]], corpus, progress=False),
    ):
        assert holder.dates.astype(str).tolist() == expected
    assert again.period_labels[again.period].tolist() == [day[:7] for day in expected]


def test_an_outlying_date_does_not_choose_the_periods():
    days = [f"2020-02-0{1 + i % 7}" for i in range(42)] + ["2020-03-20"]
    with pytest.warns(UserWarning, match="1 of 43 dates, such as 2020-03-20, lie far from the rest"):
        corpus = Corpus.from_texts(["ab cd"] * 43, days, max_df=1.0, progress=False)
    assert corpus.period_labels[[0, 6]].tolist() == ["2020-02-01", "2020-02-07"]
    with pytest.warns(UserWarning, match="such as 1900-01-01"):
        years = Corpus(
            np.ones((41, 1), int), ["1900-01-01", *(f"{2010 + i % 10}-05-05" for i in range(40))], freq="auto"
        )
    assert years.period_labels[-2:].tolist() == [2018, 2019]


@pytest.fixture
def described():
    columns = {"author": list("xyz"), "excerpts": list("abc"), "metadata": {"n": [1, 2, 3]}, "embeddings": np.eye(3)}
    return Corpus(np.arange(1, 7).reshape(3, 2), DAYS, freq="year", vocabulary=["p", "q"], **columns)


@pytest.mark.parametrize(
    "rows", [[2, 0], np.array([-1, 0]), slice(None, None, -2), pd.Series([2, 0], [5, 6]), range(2, -1, -2)]
)
def test_rows_take_their_columns_along_and_keep_the_axes(described, rows):
    part = described[rows]
    assert part.counts.toarray().tolist() == [[5, 6], [1, 2]]
    assert (part.period.tolist(), part.period_labels.tolist()) == ([2, 0], [1999, 2000, 2001])
    assert (part.author.tolist(), part.excerpts.tolist(), part.metadata["n"].tolist()) == (
        ["z", "x"],
        ["c", "a"],
        [3, 1],
    )
    assert (part.dates.astype(str).tolist(), part.embeddings.argmax(axis=1).tolist()) == ([DAYS[2], DAYS[0]], [2, 0])
    assert_same_corpus(described[described.dates > np.datetime64("2001")], described[2])


@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        ([True, False], IndexError, "2 entries"),
        ([3], IndexError, "no row 3"),
        ([], ValueError, "no document"),
        ([0.5], TypeError, "numbers of rows"),
        ("n", TypeError, "numbers of rows"),
        ((0, 1), TypeError, "numbers of rows"),
    ],
)
def test_other_choices_are_refused(described, rows, error, message):
    with pytest.raises(error, match=message):
        described[rows]
