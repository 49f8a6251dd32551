"""Tables of texts and of counts, as people save them."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

import tpf_fast
from tests.support import assert_same_corpus, quiet_fit
from tpf_fast import Corpus
from tpf_fast.cli import main
from tpf_fast.read.tables import table

FRAME = pd.DataFrame(
    {
        "id": ["007", "b", "c", "d"],
        "date": ["1610-02-01", "1611-12-25", "1613-01-01", "1613-07-04"],
        "speaker": ["Ångström", "NA", "O'Neil, Jr.", "=1+1"],
        "speech": [
            '"Tax, tax; café," he said | today',
            "War and\npeace in our time",
            "null",
            "Peace at the café again",
        ],
    }
)
CSV = FRAME.to_csv(index=False)


def read(content, **options):
    if isinstance(content, str | bytes):
        Path("table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        content = "table.csv"
    return tpf_fast.read_corpus(content, **{"freq": "year", "progress": False, **options})


@pytest.fixture(scope="module")
def clean():
    names = {"author": FRAME.speaker, "document_ids": FRAME.id}
    return Corpus.from_texts(FRAME.speech, [1610, 1611, 1613, 1613], progress=False, **names)


SAVED = {
    "plain": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{f"separated by {sep!r}": FRAME.to_csv(index=False, sep=sep) for sep in ";\t|"},
    "gzip": gzip.compress(CSV.encode("utf-16")),
    "windows lines": CSV.replace("\n", "\r\n"),
    "mac lines": CSV.replace("\n", "\r"),
    "no last newline": CSV.rstrip(),
    "title": "Speeches, 1610 to 1613\nExported,2024-01-01,,\n\n" + CSV,
    "excel's hint": "sep=;\n" + FRAME.to_csv(index=False, sep=";"),
    "blank rows": "\n" + CSV.replace("\nc,", "\n\n,,,\nc,") + ",,,\n\n",
    "headers": CSV.replace("id,date,speaker,speech", " ID , Date,SPEAKER ,Speech "),
    "index": FRAME.to_csv(),
    "empty columns": FRAME.assign(**{"": "", " ": ""}).to_csv(index=False),
    "R's write.table": FRAME.to_csv(sep="\t", index_label=False, quoting=1, doublequote=False, escapechar="\\"),
    "unquoted": "".join("\t".join(row).replace("\n", " ") + "\n" for row in [FRAME.columns, *FRAME.to_numpy()]),
    "header repeated": CSV.replace("\nc,", "\nid,date,speaker,speech\nc,"),
    "json lines": FRAME.to_json(orient="records", lines=True).replace("\n", "\r\n\r\n").encode("utf-8-sig"),
    "json array": FRAME.to_json(orient="records", indent=1),
    "parquet": FRAME.to_parquet(),
    "frame": FRAME.set_index("id"),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("named", [{}, {"text": "speech", "date": "date"}], ids=["guessed", "named"])
def test_however_it_is_saved(form, named, clean, monkeypatch):
    monkeypatch.setattr(table, "_CHUNK_ROWS", 3)
    assert_same_corpus(read(SAVED[form], **named), clean)


def test_a_workbook(clean):
    with pd.ExcelWriter("book.xlsx", engine="openpyxl") as book:
        pd.DataFrame([["Notes"]]).to_excel(book, sheet_name="About", header=False, index=False)
        FRAME.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["A1"], book.sheets["Data"]["D7"].data_type = "Speeches", "s"
        pd.DataFrame({"when": pd.to_datetime(["2015-03-01", None]), "what": "tax"}).to_excel(book, sheet_name="More")
    assert_same_corpus(read(Path("book.xlsx"), text="speech"), clean)
    with pytest.raises(ValueError, match=r"'Data', 'More' all hold tables.*--sheet"):
        read(Path("book.xlsx"))
    with pytest.warns(UserWarning, match="1 of 2 rows.*row 3"):
        assert read(Path("book.xlsx"), sheet="more", text="what", skip_undated=True).period_labels.tolist() == [2015]


def test_code_pages(clean):
    assert_same_corpus(read(CSV.encode("cp1252"), encoding="cp1252"), clean)
    russian = "date,text\n1990,свобода и мир\n".encode("cp1251")
    with pytest.warns(UserWarning, match="not UTF-8, and read as .*свобода"):
        read(russian)
    assert read(russian, encoding="cp1251").vocabulary.tolist() == ["мир", "свобода"]


def test_a_very_long_field():
    assert read(f'date,text\n1990,"{"tax " * 300_000}"\n').counts.toarray().tolist() == [[300_000]]


def test_guesses_are_told_and_doubts_are_refused(caplog):
    read(CSV)
    assert "Using the column 'speech' as the text." in caplog.messages
    assert "Using the column 'date' as the date." in caplog.messages
    assert_same_corpus(read(FRAME.assign(born=1570, year=1999, title="A title of five words")), read(FRAME))
    doubts = r"text column could be any of 'speech', 'body'.*--text.*date column could be any of 'on', 'born'.*--date"
    with pytest.raises(ValueError, match=rf"{doubts}.*columns are 'id'"):
        read(FRAME.rename(columns={"date": "on"}).assign(born=1570, body="A body of five words"))


def test_a_missing_date_names_its_row_or_is_skipped_with_a_count():
    gappy = CSV.replace("1613-01-01", "")
    with pytest.raises(ValueError, match=r"missing in row 4 .*--skip-undated"):
        read(gappy)
    with pytest.warns(UserWarning, match="skipped 1 of 4 rows"):
        corpus = read(gappy, skip_undated=True)
    assert corpus.document_ids.tolist() == ["007", "b", "d"]
    assert corpus.excerpts[2] == FRAME.speech[3]


def test_fit_takes_tables():
    frame = FRAME.assign(date=[1, 2, 3, 3])
    frame.to_csv("speeches.csv")
    for data in (frame, "speeches.csv"):
        assert "café" in quiet_fit(data, 2, epochs=1).vocabulary
    assert quiet_fit(frame.drop(columns="date"), 2, using=tpf_fast.fit_pf, epochs=1).theta.shape == (4, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"date,text\n", "no documents"),
        (b"1990,tax cuts for all of us\n1991,war\n", "no header"),
        (CSV.encode()[:60], "quotes of row 2"),
        (CSV.encode()[:-35], "ends in the middle of row 5"),
        (b"date,text\n1990,tax\n1991,tax, war\n", "row 3 has 3 fields"),
        (b"date,author,text\n1990,a,tax\n1991,war\n", "row 3 has 2 fields"),
        (CSV.encode("utf-16")[:-1], "cut short"),
        (SAVED["gzip"][:-20], "incomplete"),
        (SAVED["parquet"][:-20], "incomplete"),
        (SAVED["json lines"][:-20], "line 7 is cut short"),
        (b"PK\3\4broken", "incomplete"),
        (b"%PDF-1.4", "damaged"),
        (b"<!DOCTYPE html><p>Not found", "web page"),
        (bytes(range(256)) * 9, "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_gives_one_line_and_spares_the_output(content, message, capsys):
    Path("wrong.csv").write_bytes(content)
    Path("dtm.h5").write_text("precious")
    assert main(["prepare", "wrong.csv", "-o", "dtm.h5", "--freq", "year", "-q"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "wrong.csv" in line
    assert message in line
    assert {path.name for path in Path().iterdir()} == {"dtm.h5", "wrong.csv"}
    assert Path("dtm.h5").read_text() == "precious"


def test_prepare_and_fit(clean, capsys):
    Path("speeches.csv").write_text(CSV, "utf-8")
    flags = ["speeches.csv", "--text", "speech", "--date", "date", "--freq", "year", "-q"]
    assert main(["prepare", *flags]) == 0
    assert "4 periods (1 empty)" in capsys.readouterr().out
    assert_same_corpus(tpf_fast.read_corpus("dtm.h5"), clean)
    assert main(["fit", *flags, "--ngrams", "2", "--stop-words", "none", "-K", "2", "--epochs", "1"]) == 0
    assert "war and" in tpf_fast.load("speeches.model.h5").vocabulary


LONG = "document,term,count,year\nb,NA,2,1991\na,tax,1e+05,1990\nb,tax,1,1991\nb,NA,3.0,1991\n"


def test_a_long_table(monkeypatch):
    monkeypatch.setattr(table, "_CHUNK_ROWS", 2)
    expected = Corpus([[5, 1], [0, 100_000]], [1991, 1990], vocabulary=["NA", "tax"], document_ids=["b", "a"])
    assert_same_corpus(read(LONG), expected)
    renamed = LONG.replace("document,term,count", "x,y,z")
    assert_same_corpus(read(renamed, id="x", term="y", count="z"), expected)
    Path("documents.csv").write_text("doc_id,when\na,1990\nsilent,1990\nb,1991\n")
    joined = read(LONG, period="documents.csv", date="when", vocabulary=["tax", "war", "NA"])
    assert joined.counts.toarray().tolist() == [[100_000, 0, 0], [0, 0, 0], [1, 0, 5]]
    assert joined.period.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,war,1,1992", "row 2 and row 6 give one document two dates"),
        ("b,war,0.5,1991", "row 6 has the count '0.5'; raw counts"),
        ("b,war,1.000,1991", "row 6 has the count '1.000'"),
        ("b,war,,1991", "row 6 has the count ''"),
        ("b,,1,1991", "term is missing in row 6"),
    ],
)
def test_faults_in_a_long_table(row, message):
    with pytest.raises(ValueError, match=message):
        read(f"{LONG}{row}\n")


@pytest.mark.parametrize(
    "content",
    [
        '"date", "text"\n"1990", "tax, war"\n"1991", "farm"\n',
        '"Speeches" of 1990\n"date","text"\n1990,"tax, war"\n1991,farm\n',
        'date,text\n1990,tax 5" war\n1991,"farm, 5"\n',
        '\ufeff"date","text"\n1990,tax war\n\ufeff"date","text"\n1991,farm\n',
        "date,text,note\n1990,tax war,,,\n1991,farm\n\x1a",
    ],
)
def test_quotes_and_widths_that_are_a_little_off(content):
    assert read(content).counts.toarray().tolist() == [[0, 1, 1], [1, 0, 0]]


def test_a_stray_quote_swallows_no_row():
    with pytest.raises(ValueError, match="the quotes of row 300,002 do not close"):
        read("date,id,text\n" + "1990,a,tax\n" * 300_000 + '1990,a,"tax\n1991,a,war\n1992,a,"farm"\n')
