"""The dates are looked for before a refusal, and the majority decides."""

import datetime

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from babel.localedata import locale_identifiers

from tests.read.readers.support import dates, read, write
from tests.support import quiet_fit, slow
from tpf_fast import Corpus
from tpf_fast.read.finding.name_dates import dates_in_names

DAYS = ["2015-01-14", "2016-02-15", "2017-03-16"]
HEADS = {
    "yaml": '---\ntitle: "Piers"\nupdated: 2024-01-01\ndate: {day}T23:00:00-08:00\nlayout: post\n---\ntax',
    "quoted": '---\ntitle: Piers\ndate: {day}\nexcerpt: "A text that\nruns on\nand on"\n---\ntax',
    "toml": '+++\npath = "{day:%Y/%m/%d}/piers"\ntitle = "Piers"\n+++\r\ntax',
    "headers": "Title: Piers\nAuthor: Ada,\n  Bo\nCreated: {day:%d-%b-%Y}\n\ntax",
    "html": '<html><meta property="article:published_time" content="{day}"><p>Piers tax',
    "tei": '<TEI><teiHeader><publicationStmt><date when="2024"/></publicationStmt><sourceDesc><date>2020</date>'
    '<date when="{day}"/></sourceDesc></teiHeader><text><sp><speaker>Ada</speaker><p>Piers tax</p></sp></text></TEI>',
}


@pytest.mark.parametrize("form", HEADS)
def test_a_date_at_the_top_of_each_file(form, caplog):
    names = ["in/a.txt", "in/b.txt", "in/plan for 2050 and 1999.txt"]
    write({x: HEADS[form].format(day=datetime.date.fromisoformat(day)) for x, day in zip(names, DAYS, strict=True)})
    corpus = read("in")
    assert (corpus.dates.astype(str).tolist(), corpus.vocabulary.tolist()) == (DAYS, ["piers", "tax"])
    assert "with the dates at their tops" in caplog.text


def test_a_line_with_a_date_and_a_name_without_one():
    write({"in/a.txt": "Remarks\nLeeds, 14 January 2015\n\ntax", "in/b.txt": "February 15, 2016\nIn 1990 we won."})
    assert read("in").dates.astype(str).tolist() == DAYS[:2]
    write({"in/2017-03-16.txt": "May 1, 1990\nwar", "in/2018-01-01.txt": "war", "in/2019-01-01.txt": "war"})
    assert dates(read("in", freq="year")) == [2017, 2018, 2019, 2015, 2016]


def test_a_web_page_without_tags_is_dated_by_its_first_lines():
    write({"in/a.htm": "<html><script>var x = 'May 1, 1990'</script><title>Remarks -- January\n14, 2015</title>tax"})
    write({"in/b.htm": "<html><h1>Remarks</h1><p><b>15</b> February 2016</p><p>war"})
    assert read("in").dates.astype(str).tolist() == DAYS[:2]


def test_skipping_is_not_advised_where_most_would_go():
    write({"in/a.txt": "tax", "in/b.txt": "war", "in/1990.txt": "farm"})
    with pytest.raises(ValueError, match="dates for only 1 of 3") as error:
        read("in")
    with pytest.raises(ValueError, match="2 of 3 rows") as other:
        read("in.csv", "date,text\n1990,tax\n,war\n,farm\n")
    assert "skip" not in str(error.value) + str(other.value)


def test_a_table_beside_the_files_dates_them_unless_their_names_do(caplog):
    write({"in/s/Pier.txt": "tax", "in/s/Tide 1950.txt": "war", "in/s/Loan.txt": "farm", "in/sizes.csv": "a,b\n1,2\n"})
    write({"in/info.csv": "name,year\nLoan,1890\nPier,1891\nTide 1950,1892\n"})
    with pytest.warns(UserWarning, match=r"leaving out 'sizes\.csv'\.$"):
        assert dates(read("in")) == [1890, 1891, 1892]
    assert "'info.csv' dates the files" in caplog.text


def test_tables_without_prose_do_not_outvote_texts():
    for year in (2015, 2016):
        write({f"in/{year}/{name}.csv": "a,b,c,d\n1.5,2,3,4\n" for name in "xy"} | {f"in/{year}/text.txt": "tax"})
    with pytest.warns(UserWarning, match="Reading only the text files"):
        assert dates(read("in")) == [2015, 2016]


def test_parlamint_as_text_is_refused_and_a_chambers_name_is_no_text():
    meta = "ID\tDate\tBody\n" + "".join(f"u{n}\t2009-03-02\tLower house\n" for n in range(4))
    write({"in/a.txt": "u1\ttax\n", "in/a-meta.tsv": meta})
    with pytest.raises(ValueError, match="give the folder of its TEI files"):
        read("in")
    with pytest.raises(ValueError, match="the text column was not recognised"):
        read("in/a-meta.tsv")


@pytest.mark.parametrize("good", ["2015-03-{:02}", "20{:02}", "14200000{:02}"])
def test_unreadable_dates_are_counted_or_skipped(good):
    frame = pd.DataFrame({"date": [good.format(10 + n % 2) for n in range(9)] + ["see above", "x", "y"], "text": "tax"})
    with pytest.raises(ValueError, match=r"row 9 has 'see above'.*\(3 of 12 rows\).*--skip-undated"):
        read(frame)
    with pytest.warns(UserWarning, match="skipped 3 of 12 rows.*'see above'|one period"):
        assert read(frame, skip_undated=True).source.tolist() == list(range(9))


def test_rows_with_neither_text_nor_date_go(caplog):
    assert read("in.csv", "url,date,text\na,1990,tax\nb,,\nc,NA,NA\nd,1991,war\n").source.tolist() == [0, 3]
    assert "Leaving out 2 of 4 rows, which have neither text nor date." in caplog.text


def test_one_coarse_date_is_shown():
    write({f"in/TG-2021-{month}-{day}.txt": "tax" for month in ("JAN", "FEB", "MAR", "APR") for day in (10, 20, 28)})
    write({"in/TG-2021-JNU-18.txt": "tax"})
    for freq in (None, "week"):
        with pytest.raises(ValueError, match=r"'TG-2021-JNU-18\.txt' has '2021', which names no .*1 of 13"):
            read("in", freq=freq)
    with pytest.raises(ValueError, match="names no week"):
        read("in.csv", "year,text\n1990,tax\n1991,war\n", freq="week")
    days = [f"{2020 + n // 12}-{n % 12 + 1:02}-15" for n in range(24)]
    with pytest.warns(UserWarning, match="periods could be quarters, but for 1 dates? such as '2021' in row 24"):
        assert len(read(pd.DataFrame({"date": [*days, "2021"], "text": "tax"}), max_df=1.0).period_labels) == 2


@pytest.mark.parametrize("mark", ["", "-", "_"])
def test_fiscal_years_in_names(mark):
    names = [f"speech{year}{mark}{(year + 1) % 100:02}" for year in range(2003, 2008)]
    assert dates_in_names(names) == list(map(str, range(2003, 2008)))
    assert dates_in_names([f"2003{mark}04", f"2003{mark}05"]) == ["2003-04", "2003-05"]


@pytest.mark.parametrize("form", ["{}W{:02}", "{}-W{:02}"])
def test_iso_weeks(form):
    weeks = [(2020, 1), (2020, 53), (2021, 1), (2021, 13)]
    frame = pd.DataFrame({"date": [form.format(*week) for week in weeks], "text": "tax"})
    mondays = [str(datetime.date.fromisocalendar(*week, 1)) for week in weeks]
    assert dates(read(frame)) == dates(read(frame, freq="week")) == mondays
    assert dates(read(frame, freq="year")) == [2020, 2020, 2021, 2021]


@pytest.mark.parametrize("kind", ["Y-JUN", "Q-MAR", "Q-JAN", "W-SAT"])
def test_fiscal_periods_keep_their_names_and_limits(kind):
    periods = pd.period_range("2020-01-15", periods=5, freq=kind)
    names = [str(period).partition("/")[0] for period in periods]
    model = quiet_fit(Corpus(np.ones((30, 3), int), periods[:3].repeat(10)), 2)
    assert list(map(str, dates(read(pd.DataFrame({"date": periods, "text": "tax"}))))) == names
    for n, day in ((3, periods[3].start_time), (4, periods[4].end_time)):
        model = model.update(np.ones((10, 3), int) + n, period=[day.date()] * 10, progress=False)
        assert list(map(str, model.period_labels)) == names[: n + 1]


@pytest.mark.parametrize(
    "languages",
    [
        ["vi", "th", "ja", "zh", "ko"],
        pytest.param([x for x in locale_identifiers() if len(x) == 2 and x != "st"], marks=slow),
    ],
)
def test_a_written_date_is_its_day_or_is_refused(languages):
    """Sesotho is left out, as its June is "Jan"."""
    days = [datetime.date(*day) for day in ((2014, 12, 25), (2015, 1, 14), (2015, 6, 3), (2016, 2, 2))]
    wrong = []
    for language in languages:
        for width in ("medium", "long", "full"):
            try:
                found = read(
                    pd.DataFrame({"date": [format_date(x, width, language) for x in days], "text": "tax"})
                ).dates
            except ValueError:
                continue
            wrong += [(language, width)] * (found is None or found.tolist() != days)
    assert not wrong


@pytest.mark.parametrize("form", ["{} 年 {} 月 {} 日 17:04", "{}年{}月{}日(火)", "ngày {2} tháng {1} năm {0}"])
def test_dates_from_asia(form):
    frame = pd.DataFrame({"date": [form.format(2003, 10, 7), form.format(2009, 3, 2)], "text": "tax"})
    assert read(frame).dates.astype(str).tolist() == ["2003-10-07", "2009-03-02"]


def test_a_few_pages_without_a_date_are_no_documents():
    write(
        {f"in/{n}x.md": f"---\ndate: {2000 + n}-01-15\n---\ntax" for n in range(10)} | {"in/index.md": "Welcome home"}
    )
    with pytest.warns(UserWarning, match="skipped 1 of 11 rows for having no date; the first is the top of 'index.md'"):
        assert dates(read("in")) == list(range(2000, 2010))


def test_stubs_beside_dated_names_go_but_a_real_text_stops_the_run():
    write({f"in/{2000 + n}.md": "tax " * 100 for n in range(10)} | {"in/index.md": "Moved"})
    with pytest.warns(UserWarning, match="skipped 1 of 11"):
        assert len(set(read("in").source)) == 10
    write({"in/index.md": "war " * 100})
    with pytest.raises(ValueError, match=r"the date is missing in the name of 'index\.md'"):
        read("in")


def test_a_full_text_goes_before_its_abstract():
    assert list(read("in.csv", "year,abstract,text\n1990,tax,tax and war\n").excerpts) == ["tax and war"]


def test_dates_in_two_orders_are_never_skipped():
    frame = pd.DataFrame({"date": ["25/12/1990", "26/12/1990", "12/27/1990", "01/02/1991"], "text": "tax"})
    with pytest.raises(ValueError, match="'12/27/1990', which is not a date in the order dmy"):
        read(frame, skip_undated=True)


def test_prose_between_two_rules_is_no_front_matter():
    write({"in/1990.md": "---\nNote: piers\nThe ferry sailed.\n---\ntax"})
    assert read("in").vocabulary.tolist() == ["ferry", "note", "piers", "sailed", "tax"]


def test_an_ebook_is_not_dated_by_its_release():
    write({f"in/{name}.txt": "A novel\n\nRelease Date: June 25, 2008 [EBook #11]\n\ntax" for name in "ab"})
    with pytest.raises(ValueError, match="hold no dates"):
        read("in")


def test_heads_settle_each_others_order_of_day_and_month():
    write({"in/a.txt": "Title: Tax\nDate: 01/02/1990\n\ntax", "in/b.txt": "Title: War\nDate: 25/12/1991\n\nwar"})
    assert read("in").dates.astype(str).tolist() == ["1990-02-01", "1991-12-25"]
