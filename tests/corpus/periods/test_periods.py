"""The period rules."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tpf_fast import Corpus


def periods(values, freq=None):
    corpus = Corpus(np.ones((len(values), 1)), values, freq=freq)
    return corpus.period.tolist(), corpus.period_labels.tolist()


DAYS = ["2019-12-31", "2020-01-01", "2020-04-01"]


@pytest.mark.parametrize(
    ("values", "freq", "codes", "labels"),
    [
        ([1993, 1990, 1991], None, [3, 0, 1], [1990, 1991, 1992, 1993]),
        ([1980, 2000, 1990], None, [0, 2, 1], [1980, 1990, 2000]),
        (np.array([3.0, 1.0]), None, [1, 0], [1, 3]),
        (np.array([-100, 100], np.int8), None, [0, 1], [-100, 100]),
        ([7, 7], None, [0, 0], [7]),
        (["s10", "s2", "S3"], None, [2, 0, 1], ["s2", "S3", "s10"]),
        (["10", "2", "-3", "-1"], None, [3, 2, 0, 1], ["-3", "-1", "2", "10"]),
        (np.array([b"b", b"a"]), None, [1, 0], ["a", "b"]),
        (
            pd.Series(pd.Categorical(["late", "early"], ["late", "mid", "early"], True)),
            None,
            [0, 2],
            ["late", "mid", "early"],
        ),
        (pd.Categorical([1993, 1990, 1991]), None, [3, 0, 1], [1990, 1991, 1992, 1993]),
        (pd.Series([2, 1], dtype="Int64"), None, [1, 0], [1, 2]),
        ([1981, 1982, 1985], "2Y", [0, 0, 2], [1981, 1983, 1985]),
        ([1799, 1800, 1811], "decade", [0, 1, 2], [1790, 1800, 1810]),
        (DAYS, "year", [0, 1, 1], [2019, 2020]),
        (pd.to_datetime(DAYS), "quarter", [0, 1, 2], ["2019Q4", "2020Q1", "2020Q2"]),
        (pd.PeriodIndex(DAYS, freq="M"), "2M", [0, 0, 2], ["2019-12", "2020-02", "2020-04"]),
        ([20191231, 20200101], "day", [0, 1], ["2019-12-31", "2020-01-01"]),
        ([201912, 202002], "month", [0, 2], ["2019-12", "2020-01", "2020-02"]),
        ([1577836799, 1577836800], "year", [0, 1], [2019, 2020]),
        ([1577836799000, 1577836800000], "year", [0, 1], [2019, 2020]),
        ([date(2024, 1, 7), date(2024, 1, 8)], "week", [0, 1], ["2024-01-01", "2024-01-08"]),
        ([date(1517, 10, 31), date(1521, 1, 3)], "decade", [0, 1], [1510, 1520]),
        (np.array(["1969-12-31T23:59", "1970-01-01T00:00"], "M8[m]"), "Y", [0, 1], [1969, 1970]),
        ([1914, 1918.5, 1945], [1914, 1919, 1939], [0, 0, 2], [1914, 1919, 1939]),
        ([1914, 1938], [1914, 1919, 1939], [0, 1], [1914, 1919]),
        (DAYS, [2019, 2020], [0, 1, 1], [2019, 2020]),
        ([20191231, 20200101], [2019, 2020], [0, 1], [2019, 2020]),
        (DAYS, ["2019-06-01", "2020-04-01"], [0, 0, 1], ["2019-06-01", "2020-04-01"]),
    ],
)
def test_codes_and_labels(values, freq, codes, labels):
    assert periods(values, freq) == (codes, labels)


def test_a_date_counts_on_the_clock_of_its_own_zone():
    eve = datetime(2019, 12, 31, 23, 30, tzinfo=timezone(timedelta(hours=-5)))
    dawn = datetime(2020, 1, 1, 0, 30, tzinfo=timezone(timedelta(hours=9)))
    for values in ([eve, dawn], [eve.isoformat(), dawn.isoformat()], pd.Series([eve, eve + timedelta(minutes=30)])):
        assert periods(values, "year") == ([0, 1], [2019, 2020])


@given(
    st.lists(st.dates(date(1965, 1, 1), date(1975, 1, 1)), min_size=1, max_size=20),
    st.sampled_from(["day", "3D", "week", "2W", "month", "5M"]),
)
def test_every_date_lands_between_its_label_and_the_next(days, freq):
    codes, labels = periods(days, freq)
    starts = np.array([*labels, "9999"], "datetime64[D]")
    for day, code in zip(np.array(days, "datetime64[D]"), codes, strict=True):
        assert starts[code] <= day < starts[code + 1]


@pytest.mark.parametrize(
    ("values", "freq", "message"),
    [
        ([1, np.nan, 2], None, "missing or infinite in row 1"),
        ([1, np.inf], None, "missing or infinite in row 1"),
        (["a", None], None, "row 1"),
        (["a", " "], None, "row 1"),
        (pd.Series([1, None], dtype="Int64"), None, "row 1"),
        (pd.Series(["a", None], dtype="string"), None, "row 1"),
        (np.ma.array([1, 2], mask=[0, 1]), None, "row 1"),
        (pd.to_datetime(["2020-01-01", None]), "year", "row 1"),
        (pd.Categorical.from_codes([0, -1], ["a"], ordered=True), None, "row 1"),
        ([20150101, 20150201, 20160101], None, "`freq`"),
        ([201512, 201601], None, "`freq`"),
        ([1420070400, 1420156801], None, "`freq`"),
        ([0, 1, 10**7], None, "limit is 5,000.*`freq`"),
        ([-(2**62), 1, 2**62], None, "`freq`"),
        (pd.to_datetime(DAYS), None, "`freq`"),
        (DAYS, None, "`freq`"),
        (["01/02/2020", "03/01/2019"], None, "`freq`"),
        ([1990, 1990.5], None, "row 1 is 1990.5"),
        (["2020-01-01", "2020-02-30"], "year", "row 1 is '2020-02-30'"),
        ([20200101, 20200230], "year", "not all"),
        (["1800-01-01", "2020-01-01"], "day", "limit"),
        (DAYS, "fortnight", "freq must be"),
        (DAYS, 2, "freq must be"),
        ([1900, 1950], [1914, 1919], "row 0 .* before the first break"),
        ([1950, 1960], [1919, 1914], "must increase"),
    ],
)
def test_errors_name_the_cause(values, freq, message):
    with pytest.raises(ValueError, match=message):
        periods(values, freq)
