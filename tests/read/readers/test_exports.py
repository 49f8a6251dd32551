"""Exports of bibliographic databases and of Nexis, and objects from R."""

import re
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import tpf_fast
from tests.read.readers import samples
from tests.read.readers.samples import NEWS, RECORDS, TEXTS, YEARS
from tests.read.readers.support import columns, dates, read, write
from tests.support import HERE
from tpf_fast.basics import limits
from tpf_fast.read.formats import tagged

SAVED = {
    "plain": str.encode,
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "typed": lambda text: text.replace("- Turnout", "\u2013\u00a0Turnout").encode(),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
}


def assert_has_the_texts(corpus, order=range(4)):
    expected = tpf_fast.Corpus.from_texts([TEXTS[i] for i in order], [YEARS[i] for i in order], progress=False)
    assert corpus.vocabulary.tolist() == expected.vocabulary.tolist()
    assert (corpus.counts != expected.counts).nnz == 0
    assert dates(corpus) == dates(expected)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("suffix", RECORDS)
def test_records(suffix, saved, caplog, monkeypatch):
    monkeypatch.setattr(tagged, "_BLOCK", 1 if saved == "Windows" else 200)
    corpus = read("export.txt", SAVED[saved](RECORDS[suffix]), keep=["journal", "authors"])
    assert_has_the_texts(corpus)
    assert columns(corpus) == {
        "journal": ["Urban Notes", "Teaching", None, None],
        "authors": ["Doe, A.; Roe, B.", None, None, None],
    }
    assert corpus.author is None
    assert "Reading 4 bibliographic records. The title stands in for 1 missing abstract." in caplog.text


def test_fields_are_columns_by_tag_and_by_name():
    by_tag = read("a.ciw", RECORDS[".ciw"], text=["TI", "AB"], keep=["SO", "ID"])
    assert {"housing", "rents"} < set(by_tag.vocabulary)
    assert columns(by_tag)["ID"][0] == "NO-ID; KEYWORDS"
    assert by_tag.document_ids.tolist() == ["WOS:1", "WOS:2", "WOS:3", "WOS:4"]
    assert (read("a.ciw", text="title,abstract").counts != by_tag.counts).nnz == 0
    assert "droughts" not in read("a.ciw", text="AB").vocabulary
    assert columns(read("a.ris", RECORDS[".ris"], keep=["KW"]))["KW"][0] == "rent; wage"


@pytest.mark.parametrize("suffix", [".ciw", ".nbib", ".bib"])
@pytest.mark.parametrize("names", [["savedrecs.txt", "savedrecs(1).txt"], ["a_1990{}", "b_1991{}"]])
def test_batches_that_overlap(suffix, names, caplog):
    write({f"in/{name.format(suffix)}": RECORDS[suffix] for name in names})
    assert_has_the_texts(read("in"))
    assert "4 bibliographic records, and leaving out 4 that came twice" in caplog.text


def test_databases_share_a_doi_but_not_their_labels():
    write({f"in/export{suffix}": text for suffix, text in RECORDS.items()})
    assert len(read("in").period) == 4 * 3 + 1
    record = "TY  - JOUR\nID  - 1\nDO  - 10.1/supplement\nTI  - {}\nPY  - 2010\nER  - \n"
    assert len(read("a.ris", "\ufeff".join(map(record.format, ["Tax", "War", "WAR."]))).period) == 2


def test_the_frames_of_bibliometrix():
    frame = pd.DataFrame({"AB": [*TEXTS[:2], None, TEXTS[3]], "TI": TEXTS[2], "PY": YEARS, "DA": "2021-03-02"})
    frame = frame.assign(ID="KEYWORDS; PLUS", UT=list("abcd"), SR_FULL="DOE A, 2010, A JOURNAL OF NOTE")
    assert_has_the_texts(corpus := read(pd.concat([frame, frame[:1]])))
    assert corpus.document_ids.tolist() == list("abcd")
    sentences = pd.concat([frame.assign(sentence="tax"), frame.assign(sentence="war")])
    assert len(read(sentences, text="sentence", date="PY").period) == 8


def test_the_tables_of_scopus():
    table = pd.DataFrame({"Title": "Notes", "Year": YEARS, "Source title": "J", "EID": list("abcd")})
    table["Abstract"] = [f"{text}. © 2010 Madeup Press Ltd. All rights reserved." for text in TEXTS]
    write({"in/1.csv": table[:3].to_csv(index=False), "in/2.csv": table[1:].to_csv(index=False)})
    assert_has_the_texts(read("in"))


def test_each_record_has_an_id_of_its_own():
    assert read("a.ris", RECORDS[".ris"]).document_ids.tolist() == [
        "10.1000/a1",
        "record (2)",
        "record (3)",
        "record (4)",
    ]
    assert read("a.bib", RECORDS[".bib"]).document_ids.tolist() == ["10.1000/a1", "same", "same (3)", "d"]


def test_short_periods_need_a_field_with_months():
    with pytest.raises(ValueError, match=r"dated by their years.*DP"):
        read("a.nbib", RECORDS[".nbib"], freq="month")


@pytest.mark.parametrize("content", [RECORDS[".ris"], RECORDS[".ciw"], NEWS[".TXT"]], ids=range(3))
def test_an_export_among_plain_texts(content):
    write({f"in/{year}.txt": "tax" for year in range(1990, 2020)} | {"in/1990b.txt": content})
    with pytest.raises(ValueError, match=r"'1990b\.txt' is an export"):
        read("in")


def test_a_table_may_quote_an_export():
    pd.DataFrame({"year": [1990, 1991], "text": [RECORDS[".ris"], samples.numbered_news()]}).to_csv("in.txt")
    assert dates(read("in.txt")) == [1990, 1991]


def test_what_is_cut_short_undated_or_too_long(monkeypatch):
    with pytest.warns(UserWarning, match="a.ris may be cut short: its last record, from line 36 on"):
        assert_has_the_texts(read("a.ris", RECORDS[".ris"].removesuffix("ER -\n")))
    with pytest.raises(ValueError, match=r"a\.bib: the entry at line 19 is cut short"):
        read("a.bib", RECORDS[".bib"][:-9])
    with pytest.raises(ValueError, match="the date is missing in the record at line 36"):
        read("a.ris", RECORDS[".ris"].replace("PY - 2013\n", ""))
    monkeypatch.setattr(limits, "MAX_CELL", 100)
    for suffix, text in RECORDS.items():
        with pytest.raises(ValueError, match="more than 100 characters"):
            read(f"a{suffix}", text)


@pytest.mark.parametrize(("name", "module"), [("a.bib", "bibtexparser"), ("a.pdf", "pypdfium2")])
def test_a_missing_library_is_named(name, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'needs {module}.*pip install "\.\[documents\]"'):
        read(name, samples.samples()[name[1:]])


@pytest.mark.parametrize("name", NEWS)
def test_news(name):
    corpus = read(f"Files(4){name}", NEWS[name], keep=["publication", "byline"], freq="year")
    assert_has_the_texts(corpus)
    assert columns(corpus) == {"publication": ["The Euro 2020 Post"] * 4, "byline": ["Ann Writer"] * 4}
    assert list(map(str, dates(read(f"Files(4){name}", freq="day")))) == [f"{year}-03-01" for year in YEARS]


def test_a_zip_with_a_file_for_each_article(caplog):
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.writestr("Files(4)_doclist.DOCX", samples.docx(samples.uni_paragraphs([])))
        for i in range(4):
            archive.writestr(f"Story {i} of 1984.DOCX", samples.docx(samples.uni_paragraphs([i])[5:]))
    assert_has_the_texts(read("in.zip", freq="year"))
    assert "no articles from Nexis in 'Files(4)_doclist.DOCX'" in caplog.text


def test_a_transcript_keeps_its_speakers():
    body = "BLITZER: Good evening.\n\nUPDATE: Taxes rise.\n\nSOURCE: A minister."
    corpus = read("a.txt", samples.numbered_news().replace("Pupils\ngain", f"Pupils gain\n\n{body}"))
    assert {"blitzer", "taxes", "minister"} < set(corpus.vocabulary)


def test_a_corpus_of_quanteda():
    corpus = read(HERE / "files" / "r" / "quanteda_corpus.rds", keep=["party"])
    assert (dates(corpus), columns(corpus)) == ([2001, 2002], {"party": ["Left", "Right"]})
    assert corpus.document_ids.tolist() == ["first", "second"]
    assert corpus.vocabulary.tolist() == ["café", "tax", "war"]


@pytest.mark.parametrize(("name", "advice"), [("quanteda_dfm", "docvars(x)"), ("tm_dtm", "sparseMatrix(x$i")])
def test_advice_for_other_objects(name, advice):
    Path("x.rds").write_bytes((HERE / "files" / "r" / f"{name}.rds").read_bytes())
    with pytest.raises(ValueError, match=rf"readRDS\('x\.rds'\).*{re.escape(advice)}.*--vocabulary terms\.txt"):
        read("x.rds")
