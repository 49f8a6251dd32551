"""Columns of dates as people write them."""

import datetime

import pandas as pd
import pytest

from tpf_fast.data.periods.written_dates import read_periods


def labels(column, freq="day", order=None):
    periods = read_periods(column, freq, order, False, "row {}".format)[0]
    return periods.labels[periods.codes].tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y%m%d.0", "%Y%m%d235959", "%Y年%m月%d日", " %Y-%m-%d\u00a0"],
        *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d. %m. %Y", "%d-%m-%Y", "%m/%d/%Y 11:30 PM", "%d/%m/%Y 00:00"],
        *["%Y-%m-%dT23:30:00-05:00", "%Y-%m-%d 00:10:00.123+09:00", "%Y-%m-%dT10:00Z", "%Y%m%dT101500Z"],
        *["%B %d, %Y", "%d %b %Y", "%d-%b-%Y", "%A, %B %d, %Y", "%a, %d %b %Y 23:00:00 -0500", "%d%b%Y", "%b. %d, %Y"],
    ],
)
@pytest.mark.parametrize("year", [1610, 2015])
def test_spellings(spelling, year):
    days = [datetime.date(year, 2, 1), datetime.date(year, 12, 25)]
    assert labels([day.strftime(spelling) for day in days]) == [str(day) for day in days]


@pytest.mark.parametrize(
    ("column", "freq", "expected"),
    [
        (["1990", 1991.0, "1993.0"], None, [1990, 1991, 1993]),
        (["1610", "1611-05-01", datetime.datetime(1905, 1, 1)], "year", [1610, 1611, 1905]),
        (["42005", "42006.75"], "day", ["2015-01-01", "2015-01-02"]),
        ([1420070400, 1420156800], "day", ["2015-01-01", "2015-01-02"]),
        (["Jan 2015", "2015-03", "12/2014"], None, ["2015-01", "2015-03", "2014-12"]),
        (["2015Q1", "Q3 2015"], None, ["2015Q1", "2015Q3"]),
        (["1. März 2015", "1er février 2015", "March 3rd, 2015"], "day", ["2015-03-01", "2015-02-01", "2015-03-03"]),
        (["2009-10", "2010-11"], None, ["2009-10", "2010-11"]),
        (["early", "late"], None, ["early", "late"]),
        (pd.Series(pd.to_datetime(["2015-12-31 23:30"]).tz_localize("America/Lima")), "year", [2015]),
    ],
)
def test_columns(column, freq, expected):
    assert labels(column, freq) == expected


def test_day_and_month_are_never_guessed():
    with pytest.raises(ValueError, match=r"row 1, '01/02/2015', could be 2015-02-01 or 2015-01-02.*--date-order dmy"):
        labels(["03/03/2015", "01/02/2015"])
    assert labels(["01/02/2015"], order="dmy") == ["2015-02-01"]
    assert labels(["01/02/2015"], order="mdy") == ["2015-01-02"]


@pytest.mark.parametrize("text", ["12/25/65", "25-Dec-65", "Dec 25, 65"])
def test_short_years_lie_in_the_past_and_warn(text):
    with pytest.warns(UserWarning, match="two digits"):
        assert labels([text]) == ["1965-12-25"]


@pytest.mark.parametrize(
    ("column", "freq", "message"),
    [
        (["25/12/2015", "12/25/2015"], "year", "row 1 has '12/25/2015', which is not a date in the order dmy"),
        (["2015-01-01", "2015-02-30"], "year", "row 1 has '2015-02-30'"),
        (["2015-01-01", "Jan-15"], "year", "row 1 has 'Jan-15'"),
        (["1990", "1991", "199l"], None, "row 2 has '199l'"),
        (["2015-03-01", "2015"], "month", "row 1 has '2015', which names no month"),
        (["1990", "42005"], "year", "row 0 has 1990 and row 1 has 42005"),
        (["1990", "N/A"], None, r"missing in row 1 \(1 of 2 rows\).*--skip-undated"),
    ],
)
def test_refusals(column, freq, message):
    with pytest.raises(ValueError, match=message):
        labels(column, freq)
