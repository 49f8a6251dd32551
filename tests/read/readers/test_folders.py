"""Folders, archives and lists of files."""

import gzip
import os
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import tpf_fast
from tests.support import assert_same_corpus, posix
from tpf_fast.basics import limits
from tpf_fast.cli import main
from tpf_fast.read.finding.name_dates import dates_in_names

TEXTS = {"1990/a 2.txt": "café tax war", "1990/a 10.TXT": "naïve tax", "1991/é.md": "école war", "1992/c": "farm"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(TEXTS)


def write(files, root="texts"):
    for name, content in files.items():
        Path(root, name).parent.mkdir(parents=True, exist_ok=True)
        Path(root, name).write_bytes(content if isinstance(content, bytes) else content.encode())


def read(path="texts", **options):
    return tpf_fast.read_corpus(path, progress=False, **options)


def test_a_folder_its_archive_and_its_files_give_one_corpus():
    corpus = read(keep="folder")
    assert corpus.source.tolist() == list(TEXTS)
    assert corpus.document_ids.tolist() == ["a 2", "a 10", "é", "c"]
    assert (
        corpus.period_labels[corpus.period].tolist() == corpus.metadata["folder"].tolist() == [1990, 1990, 1991, 1992]
    )
    write(
        dict.fromkeys([".DS_Store", "1990/._a 2.txt", "__MACOSX/1990/x.txt", "Thumbs.db", "~$a.txt", ".git/x"], b"\0\5")
    )
    write({"README.md": "About this corpus"})
    shutil.make_archive("packed", "zip", ".", "texts")
    for path in ("texts", "packed.zip", [f"texts/{name}" for name in TEXTS], map(Path("texts").joinpath, TEXTS)):
        assert_same_corpus(read(path), corpus)


def test_empty_files_and_web_pages_are_texts():
    write({"1990.txt": "", "1991.html": "<!DOCTYPE html><html><p>tax</p></html>"}, "pages")
    for path in ("pages", ["pages/1990.txt", "pages/1991.html"]):
        assert read(path).counts.toarray().tolist() == [[0], [1]]


def test_each_file_has_its_own_encoding():
    clean, encodings = read(), ["cp1252", "utf-16-le", "utf-8-sig", "utf-16"]
    write({name: text.encode(encoding) for (name, text), encoding in zip(TEXTS.items(), encodings, strict=True)})
    with pytest.warns(UserWarning, match="'1990/a 2.txt': not UTF-8, and read as .*, with 'café'"):
        assert_same_corpus(read(), clean)
    write({**TEXTS, "1992/c": "свобода".encode("cp1251"), "1992/d.txt.gz": gzip.compress(b"navy")})
    assert {"свобода", "café", "navy"} < set(read(encoding="cp1251").vocabulary)


def test_text_files_are_split_unless_that_is_declined():
    write({"1992/c": "farm " * 360})
    assert read().source.tolist().count("1992/c") == 3
    assert len(read(split=None).period) == 4


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Session 45 - 1990/USA_45_1990|Session 46 - 1991/USA_46_1991", "1990|1991"),
        ("fomc20150128|2015_03_18 x|2015/04/29/x", "2015-01-28|2015-03-18|2015-04-29"),
        ("March 5, 1990|6 Mai 1991|1992-Oct-7|25.12.1993", "1990-03-05|1991-05-06|1992-10-07|25/12/1993"),
        ("1990-01|jan_1991|1992Q3", "1990-01|1991-01|1992Q3"),
        ("1990_05_USA|1991_46_USA|1790-Washington-1", "1990|1991|1790"),
        ("1990/doc1001|1991/doc1900|1992/doc2500", "1990|1991|1992"),
        ("1990s/1993-a|1990s/1999-b|2000-2009/2001", "1993|1999|2001"),
        ("1066_1990|1492_1991|notes", "1990|1991|"),
        ("SES-1101-14032016|SES-2001-13022020", "14/03/2016|13/02/2020"),
        ("a_20240105_1030|a_20240212_1415|a_2024-09-20 1100", "2024-01-05|2024-02-12|2024-09-20"),
        ("a_20240105_1030|b_20240105_1415", "2024-01-05|2024-01-05"),
        ("no1850_1990-05-01|no1851_1990-06-01", "1990-05-01|1990-06-01"),
        ("1990_saved_2020-01-01|1991_saved_2020-01-01", "1990|1991"),
        ("MAR_25_1970|USA_25_1970|FRA_26_1971", "1970|1970|1971"),
        ("doc0998|doc0999|doc1000|doc1001", "|||"),
        ("3 listopada 2016|5 marca 2017|2018. március 5.", "2016-11-03|2017-03-05|2018-03-05"),
    ],
)
def test_dates_in_names(names, expected):
    assert dates_in_names(names.split("|")) == expected.split("|")


def test_nothing_is_left_out_in_silence():
    write({"1990/scan.doc": b"\xd0\xcf\x11\xe0"})
    with pytest.warns(UserWarning, match="leaving out '1990/scan.doc'"):
        assert len(read().period) == 4
    Path("texts/1990/scan.doc").rename("texts/1990/scan.txt")
    with pytest.raises(ValueError, match=r"scan\.txt: this is not plain text"):
        read()
    Path("texts/1990/scan.txt").unlink()
    write({"notes.txt": "tax"})
    with pytest.raises(ValueError, match=r"missing in the name of 'notes\.txt'.*--skip-undated"):
        read()
    with pytest.warns(UserWarning, match="skipped 1 of 5"):
        assert read(skip_undated=True).source.tolist() == list(TEXTS)


@posix
def test_links_do_not_loop_and_pipes_do_not_block():
    write({"1993/d.txt": "navy"}, "elsewhere")
    for link, target in {"up": "..", "again": "1990", "out": "../elsewhere", "../elsewhere/back": "../texts"}.items():
        Path("texts", link).symlink_to(target)
    os.mkfifo("texts/1990/pipe.txt")
    with pytest.warns(UserWarning, match="pipe.txt"):
        assert read().source.tolist() == [*TEXTS, "out/1993/d.txt"]
    Path("texts/gone.txt").symlink_to("nowhere")
    with pytest.raises(ValueError, match=r"gone\.txt is a link that leads nowhere"):
        read()


@pytest.mark.parametrize(
    ("limit", "path", "message"),
    [
        ("MAX_FILES", "texts", "more than 3 files"),
        ("MAX_FILES", "packed.zip", "more than 3 files"),
        ("MAX_UNPACKED", "packed.zip", "would unpack to"),
        ("MAX_CELL", "packed.zip", "a 2.txt: it has more than 3 characters"),
    ],
)
def test_limits(limit, path, message, monkeypatch):
    shutil.make_archive("packed", "zip", "texts")
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(ValueError, match=message):
        read(path)


def test_a_damaged_member_is_named():
    with zipfile.ZipFile("packed.zip", "w") as archive:
        archive.writestr("1990.txt", "tax")
        archive.writestr("1991.txt", "long enough to be found")
    Path("packed.zip").write_bytes(Path("packed.zip").read_bytes().replace(b"enough", b"ENOUGH"))
    with pytest.raises(ValueError, match=r"1991\.txt is damaged"):
        read("packed.zip")


def test_a_table_can_date_the_files():
    write({"dates.csv": "party,name,year\nx,c,2004\ny,é.md,2003\nx,1990/a 2.txt,2001\nz,a 10,2002\n"})
    corpus = read(period="texts/dates.csv", keep=["party"])
    assert corpus.period_labels[corpus.period].tolist() == [2001, 2002, 2003, 2004]
    assert corpus.metadata["party"].tolist() == list("xzyx")


def test_several_tables_are_one():
    frame = pd.DataFrame({"year": [1990, 1991, 1992], "text": ["tax war", "farm", "tax"]})
    write(
        {"a.csv": frame[:2].to_csv(index=False), "b.txt": frame[2:][["text", "year"]].to_csv(sep="|", index=False)},
        "tables",
    )
    shutil.make_archive("packed", "zip", "tables")
    frame.to_parquet("one.parquet")
    for name in ("one.csv.zip", "one.json.zip"):
        frame.to_csv(name, index=False) if "csv" in name else frame.to_json(name)
    with zipfile.ZipFile("one.zip", "w") as archive:
        archive.write("one.parquet")
    for path in ("tables", "packed.zip", ["tables/a.csv", "tables/b.txt"], "one.csv.zip", "one.json.zip", "one.zip"):
        assert_same_corpus(read(path), read(frame))
    write({"c.csv": "year,text\n1990,tax\nsoon,war\n"}, "tables")
    with pytest.raises(ValueError, match=r"row 3 of 'c\.csv' has 'soon'"):
        read("tables", freq="year")
    write({"c.csv": "year,words\n1990,tax\n"}, "tables")
    with pytest.raises(ValueError, match=r"c\.csv has no column 'text'"):
        read("tables")


def test_the_command_needs_no_flags_and_spares_the_texts(capsys):
    command = ["fit", "texts", "-K", "2", "-q", "--init", "spectral", "--report"]
    for _ in range(2):  # the first report is no text to the second run
        assert main([*command, "texts/report.html"]) == 0
        assert tpf_fast.load("texts.model.h5").source.tolist() == list(TEXTS)
    assert main([*command, "texts/1992/c"]) == 1
    assert "is also the input" in capsys.readouterr().err
    assert main(["report", "texts.model.h5", "--tables", "tables"]) == 0
    assert pd.read_csv("tables/sources.csv").source.tolist() == list(TEXTS)
    assert tpf_fast.load("texts.model.h5").coherence("texts").shape == (2,)


def test_a_folder_of_archives_and_a_table_in_two_formats():
    frame = pd.DataFrame({"year": [1990, 1991], "text": ["tax war", "farm"]})
    Path("days").mkdir()
    for n in range(2):
        frame[n : n + 1].to_csv(f"days/{n}.csv.zip", index=False)
    assert_same_corpus(read("days"), read(frame))
    shutil.make_archive("all", "zip", "days")
    assert_same_corpus(read("all.zip"), read(frame))
    write({"a.csv": frame.to_csv(), "a.parquet": frame.to_parquet()}, "both")
    with pytest.warns(UserWarning, match="leaving out 'a.parquet'"):
        assert_same_corpus(read("both"), read(frame))
    shutil.copy("all.zip", "texts")
    with pytest.warns(UserWarning, match="leaving out 'all.zip'"):
        assert len(read().period) == 4
