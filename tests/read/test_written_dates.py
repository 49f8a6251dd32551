"""Columns of dates as people write them."""

import datetime

import pandas as pd
import pytest
from babel.dates import format_date

from tpf_fast.corpus.periods import calendar_words
from tpf_fast.read.written_dates import read_periods
from tpf_fast.runtime.folders import cache_folder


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


LANGUAGES = "ar bg ca cs da de el es et fi fr he hi hr hu id it ja ko nb nl pl pt ro ru sk sl sv tr uk zh"


@pytest.mark.parametrize("language", LANGUAGES.split())
@pytest.mark.parametrize("width", ["medium", "long"])
def test_dates_as_each_language_writes_them(language, width):
    days = [datetime.date(2016, month, 2 * month + 1) for month in range(1, 13)]
    assert labels([format_date(day, width, language) for day in days]) == list(map(str, days))


def test_other_months_settle_a_name_that_two_languages_share():
    assert labels(["3 listopada 2016", "5 marca 2017"])[0] == "2016-11-03"
    assert labels(["3. listopada 2016.", "5. ožujka 2017."])[0] == "2016-10-03"
    with pytest.raises(ValueError, match="row 0 has '3 listopada 2016', which could be 2016-10-03 or 2016-11-03"):
        labels(["3 listopada 2016"])


def test_babels_names_are_kept_on_disk_and_made_again_if_damaged(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    names = calendar_words._names.__wrapped__
    first = names()
    (path,) = cache_folder().glob("calendar-words*")
    assert names() == first
    path.write_text(path.read_text()[:100])
    assert names() == first


@pytest.mark.parametrize(
    ("column", "freq", "expected"),
    [
        (["03112016", "14022017"], "day", ["2016-11-03", "2017-02-14"]),
        ([3112016, 14022017.0], "day", ["2016-11-03", "2017-02-14"]),
        (["11032016", "02142017"], "quarter", ["2016Q4", "2017Q1"]),
        (['="11/23/2016"', '="Jun2017"', '="2018"'], None, [2016, 2017, 2018]),
        (["2016. 11. 3. 오후 3:05", "2016年2月14日 下午3:05"], "day", ["2016-11-03", "2016-02-14"]),
        (["2020/01/15/", "2020/03//", "2020/04/02/Spring issue"], "month", ["2020-01", "2020-03", "2020-04"]),
        (["Wed Oct 10 20:19:24 +0000 2018", "01FEB2015:10:00:00"], "day", ["2018-10-10", "2015-02-01"]),
        (["mar, 3 ene 2017", "Monday, March 5, 2018, Late Edition"], "day", ["2017-01-03", "2018-03-05"]),
        (["Gas 1990", "Oil 1991"], None, ["Gas 1990", "Oil 1991"]),
        (["pre 2000", "post 2000"], None, ["pre 2000", "post 2000"]),
        (["1st Congress 1789", "2nd Congress 1791"], None, ["1st Congress 1789", "2nd Congress 1791"]),
    ],
)
def test_more_columns(column, freq, expected):
    assert labels(column, freq) == expected


def test_packed_days_need_an_order_too():
    with pytest.raises(ValueError, match="'01022015', could be 2015-02-01 or 2015-01-02"):
        labels(["01022015", "03042016"])
    assert labels(["01022015"], order="mdy") == ["2015-01-02"]


@pytest.mark.parametrize(
    "column",
    [["3 Zorble 2016", "1 Quux 2017"] * 20, [f"day {day} of 2016" for day in range(1, 13)]],
    ids=["out of order", "all distinct"],
)
def test_dates_that_cannot_be_read_are_no_labels(column):
    with pytest.raises(ValueError, match=r"look like dates, in a form that we cannot read.*--freq first,second"):
        labels(column, None)
    assert labels(column, list(dict.fromkeys(column))) == column


@pytest.mark.parametrize(
    ("column", "where"),
    [
        ("2019 2019 2020 2020 2021 - -", "they lie in 2021 or beyond, which has 1 dated row"),
        ("2021 2021 2020 - - 2020 2019 - 2019", "they lie in 2019 to 2020, above all in 2020, which has 2 dated rows"),
        ("2021 2019 - 2020 2019 2021", "not in order of time"),
    ],
)
def test_undated_rows_are_placed_by_their_neighbours(column, where):
    with pytest.raises(ValueError, match=f"{where}.*--skip-undated"):
        labels(column.split(), None)
    with pytest.warns(UserWarning, match=where):
        read_periods(column.split(), None, None, True, str)
