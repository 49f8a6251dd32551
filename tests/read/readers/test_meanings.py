"""Which column is which, and what a cell means."""

import numpy as np
import pandas as pd
import pytest

from tests.read.readers.support import columns, dates, read, write
from tpf_fast.cli import main

WORDS = ["rent", "lease", "pupil", "exam", "flood", "river", "voter", "poll", "tax", "debt", "army", "navy"]
PROSE = [" ".join(np.roll(WORDS, n)[:7]) for n in range(12)]
YEARS = [2000 + n // 2 for n in range(12)]


@pytest.mark.parametrize(
    ("text", "other"),
    [
        (PROSE, [f"Act no. {100 + n}, of {n + 1} March of 2010" for n in range(12)]),
        (PROSE, [f"{{'district': {n}, 'role': 'member for a place'}}" for n in range(12)]),
        (PROSE, ["the member of a large party", "a member of the small party"] * 6),
        ([" ".join(x.split()[:3]) for x in PROSE], [f"John {x} Smith" for x in "ABCDEFGHIJKL"]),
        ([("洪水暴雨河堤老师学校考试" * 2)[n : n + 8] for n in range(12)], [str(x.split()) for x in PROSE]),
        ([("รัฐบาลประกาศนโยบายเศรษฐกิจใหม่" * 2)[n : n + 30] for n in range(12)], WORDS),
    ],
    ids=["citations", "records", "categories", "headlines", "Chinese", "Thai"],
)
def test_the_one_column_of_prose_is_the_text(text, other, caplog):
    read(pd.DataFrame({"year": YEARS, "a": other, "b": text}))
    assert "Using the column 'b' as the text." in caplog.messages


def test_a_constant_year_gives_way_or_is_warned_of():
    frame = pd.DataFrame({"year": 2022, "sent": [f"2022-{n:02}-18 10:00" for n in range(1, 13)], "text": PROSE})
    assert dates(read(frame)) == [f"2022-{n:02}" for n in range(1, 13)]
    with pytest.warns(UserWarning, match="all documents are from 2022, and one period cannot show change"):
        read(frame.assign(sent=YEARS))


@pytest.mark.parametrize("gap", ["", "NA"])
def test_missing_texts_are_named_and_not_counted(gap, capsys):
    pd.DataFrame({"year": [2000] * 5 + [2001] * 5 + [2002] * 12, "text": [gap] * 10 + PROSE}).to_csv(
        "in.csv", index=False
    )
    with pytest.warns(UserWarning, match="10 of 22 texts are missing, all in 2000 to 2001"):
        read("in.csv").save("dtm.h5")
    assert main(["info", "dtm.h5"]) == 0
    assert (
        "3 periods (2 empty), with this many documents each:\n  2000: 0, 2001: 0, 2002: 12" in capsys.readouterr().out
    )


@pytest.mark.parametrize(
    "form", ["{year}\t{text}", "{text},{year}-03-01", "d{n};{text};March {year}", "\n{year}|{text}"]
)
def test_a_table_without_a_header_keeps_its_first_row(form):
    rows = (form.format(n=n, year=year, text=text) for n, (year, text) in enumerate(zip(YEARS, PROSE, strict=True)))
    assert dates(read("in.txt", "\n".join(rows), freq="year")) == YEARS


@pytest.mark.parametrize("header", ["...1,date,text", "1,date,text", "2019,date,text"])
def test_a_header_may_hold_a_number(header):
    assert dates(read("in.csv", f"{header}\n1,2018-01-01,tax army\n2,2019-01-01,tax navy\n")) == [2018, 2019]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1.1|1.10|1.2", ["1.1", "1.10", "1.2"]),
        ("1.10|2.50|3.00", [1.1, 2.5, 3]),
        ("1e+05|2|3", [100_000, 2, 3]),
        ("41,5|1.250|3", [41.5, 1250, 3]),
        ("41.5|1,250|３", [41.5, 1250, 3]),
        ("1,250|2|3", ["1,250", "2", "3"]),
        ("Blue|NA|Red", ["Blue", None, "Red"]),
        ("Blue|NULL|#N/A", ["Blue", None, None]),
        ("US|NA|DE", ["US", "NA", "DE"]),
    ],
)
def test_cells_mean_the_same_in_every_format(cells, expected):
    frame = pd.DataFrame({"year": YEARS[::4], "text": "tax", "x": cells.split("|")})
    frame.to_csv("in.csv")
    frame.to_parquet("in.parquet")
    frame.to_excel("in.xlsx", engine="openpyxl")
    frame.to_stata("in.dta", version=118)
    for source in (frame, "in.csv", "in.parquet", "in.xlsx", "in.dta"):
        assert columns(read(source, keep="x")) == {"x": expected}, source


def test_na_is_no_author_and_the_caller_has_the_last_word(caplog):
    content = "year,author,party,text\n1990,NA,NA,tax\n1991,NA,-99,war\n-99,Ann,Red,farm\n1992,Bob,Red,[deleted]\n"
    with pytest.warns(UserWarning, match="skipped 1 of 4"):
        corpus = read("in.csv", content, keep="party", missing=["-99", "[deleted]"], skip_undated=True)
    assert (corpus.author.tolist(), columns(corpus)["party"]) == (["NA", "NA", "Bob"], ["NA", None, "Red"])
    assert corpus.vocabulary.tolist() == ["tax", "war"]
    assert read("in.csv", content.replace("-99", "1991")).author.tolist() == ["", "", "Ann", "Bob"]
    assert "Taking 'NA' in the column 'author' as missing, in 2 rows" in caplog.text
    assert read("in.csv", missing="none").author[0] == "NA"


def test_months_written_as_decimals_do_not_merge():
    labels = dates(read("in.csv", "date,text\n2019.1,tax\n2019.10,war\n2019.2,farm\n"))
    assert labels == ["2019-01", "2019-10", "2019-02"]


@pytest.mark.parametrize(
    ("origin", "years"),
    [(None, [1948, 1950]), ("r", [2019, 2021]), ("Stata", [2008, 2011]), ("1950-01-01", [1999, 2001])],
)
def test_day_numbers_count_from_the_given_origin(origin, years, caplog):
    assert dates(read("in.csv", "date,text\n17897,tax\n18628,war\n", freq="year", date_origin=origin)) == years
    assert ("--date-origin r" in caplog.text) == (origin is None)


def test_small_day_numbers_and_an_unknown_origin():
    assert dates(read("in.csv", "date,text\n-1,tax\n365,war\n", freq="year", date_origin="r")) == [1969, 1971]
    with pytest.raises(ValueError, match="date_origin must be one of excel"):
        read("in.csv", date_origin="matlab")


def test_text_that_is_no_table_is_not_blamed_on_its_quotes():
    letter = (
        'Dear friends, colleagues\n"We meet, as ever, in hope," he said.\nTime, and tide, wait for no one, sadly.\nSo\n'
    )
    for content in (letter, "just one line"):
        with pytest.raises(ValueError, match="this is text, but no table"):
            read("in.txt", content)


def test_limits_on_counts_are_named():
    write({"wide.csv": f"date,tax,army,{'x' * 100_001}\n2019,1,2,3\n2020,2,0,1\n"})
    with pytest.raises(ValueError, match="column 4 of the header has 100,001 characters, and the limit"):
        read("wide.csv")
    with pytest.raises(ValueError, match=r"row 3 has the count '2147483648'; the limit is 2,147,483,647"):
        read("long.csv", "doc,date,term,count\na,2019,tax,1\nb,2020,army,2147483648\n")
