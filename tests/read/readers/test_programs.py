"""The files of R, Stata, SPSS, SAS and spreadsheets. R wrote those in data/r, and LibreOffice those in data/office."""

import datetime
import gzip
import re
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from tests.read.readers.support import columns, dates, read
from tests.support import HERE

R, YEARS = HERE / "files/r", list(range(2001, 2013))
FRAME = pd.DataFrame({"text": ["tax café", "war", "farm"], "party": [2.0, 1.0, np.nan]})
DAYS = [datetime.date(year, 1, 1) for year in (1959, 1960, 1961)]


@pytest.mark.parametrize(
    "name",
    [
        *("integer64_date.rds", "posixlt.rds", "matrix_column.rds", "local.rds", "labelled.rds"),
        *("td.dta", "td_left.dta", "tm_left.dta", "leap.dta", "windows.dta"),
    ],
)
def test_dates_of_every_class(name):
    assert dates(read(R / name, encoding="cp1252" if "windows" in name else None)) == YEARS


def test_a_missing_time_in_r_is_only_missing():
    content = gzip.decompress((R / "local.rds").read_bytes())
    content = content.replace(struct.pack(">d", 978_303_600), bytes.fromhex("7ff00000000007a2"))  # NA
    with pytest.warns(UserWarning, match="skipped 1 of 12"):
        assert dates(read("in.rds", content, skip_undated=True)) == YEARS[1:]


def test_long_ids_and_a_level_that_is_missing():
    assert read(R / "integer64_id.rds").document_ids[:2].tolist() == ["1234567890123456789", "1234567890123456790"]
    assert columns(read(R / "na_level.rds", keep="party"))["party"][-3:] == ["b", None, None]


@pytest.mark.parametrize("name", ["windows.rds", "windows.dta", "haven13.dta"])
def test_strings_that_are_not_marked_as_unicode(name):
    assert {"œuvre", "škoda"} < set(read(R / name, encoding="cp1252" if name == "windows.dta" else None).vocabulary)


@pytest.mark.parametrize("version", [114, 117])
def test_an_old_stata_file_takes_an_encoding(version):
    text = "мир".encode("cp1251").decode("latin-1")
    pd.DataFrame({"year": [1, 2], "text": text}).to_stata("in.dta", version=version)
    assert read("in.dta", encoding="cp1251").vocabulary.tolist() == ["мир"]


@pytest.mark.parametrize("name", ["plain.dta", "repeated.dta", "labelled.rds"])
def test_value_labels_apply_column_by_column(name):
    assert columns(read(R / name, keep="party"))["party"][:2] == ["Labour", "Tory"]


def test_labelled_periods_keep_the_order_of_their_codes():
    assert read(R / "waves.dta", date="wave").period_labels.tolist() == ["Before", "During", "After"]


@pytest.mark.parametrize("form", ["tc", "td", "tw", "tm", "tq", "th", "ty"])
def test_statas_dates_are_those_of_pandas(form):
    days = pd.to_datetime(["1959-12-30", "1960-08-15", "1961-03-01"])
    FRAME.assign(date=days).to_stata("in.dta", convert_dates={"date": form}, write_index=False)
    assert (
        dates(read("in.dta", freq="day", encoding="cp1252"))
        == pd.read_stata("in.dta").date.dt.strftime("%Y-%m-%d").tolist()
    )


def test_spss_and_sas():
    labels = {"party": {1: "Tory", 2: "Labour"}}
    for stamps in (DAYS, pd.to_datetime(DAYS) + pd.Timedelta(hours=23)):
        pyreadstat.write_sav(FRAME.assign(date=stamps), "in.sav", variable_value_labels=labels)
        pyreadstat.write_xport(FRAME.assign(date=stamps), "in.xpt")
        for name in ("in.sav", "in.xpt"):
            corpus = read(name)
            assert (dates(corpus), corpus.vocabulary[0]) == ([1959, 1960, 1961], "café")
    assert columns(read("in.sav", keep="party")) == {"party": ["Labour", "Tory", None]}


@pytest.mark.parametrize("suffix", ["ods", "xlsx"])
def test_workbooks_of_libreoffice_with_a_date_before_1900(suffix):
    corpus = read(HERE / f"files/office/sheet.{suffix}", freq="year")
    assert (dates(corpus), corpus.vocabulary.tolist()) == ([1850, 2001], ["café", "tax", "war"])


def test_an_old_workbook_names_the_date_that_it_cannot_give():
    assert read(HERE / "files/office/sheet.xls", period=[1, 2]).vocabulary.tolist() == ["café", "tax", "war"]
    with pytest.raises(ValueError, match=r"row 2 has .* which is not a date"):
        read(HERE / "files/office/sheet.xls", freq="year")


@pytest.mark.parametrize(
    "edit",
    [
        ('numFmtId="14"', 'numFmtId="31"'),
        ('numFmtId="14"', 'numFmtId="0"'),
        (r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", r"purl.oclc.org/ooxml/\1"),
    ],
    ids=["East Asian format", "no format", "Strict"],
)
def test_a_workbook_that_counts_from_1904(edit):
    (book := openpyxl.Workbook()).epoch = datetime.datetime(1904, 1, 1)
    for row in (["date", "text"], *([datetime.date(year, 6, 1), "tax"] for year in YEARS)):
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "mm-dd-yy"
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as source, zipfile.ZipFile("in.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(*edit, source.read(name).decode()))
    assert dates(read("in.xlsx")) == YEARS
