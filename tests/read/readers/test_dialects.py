"""Forms that real exports have, from Nexis, Factiva, the Web of Science, Word and R."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata

from tests.read.readers.support import columns, dates, read, write
from tests.read.readers.test_downloads import uni

needs_writer = pytest.mark.skipif(not hasattr(rdata, "write_rda"), reason="rdata writes files from 1.0 on")


def factiva(*numbers, date="{n} March 2009"):
    article = (
        '<div id="hd" ><span>Story</span></div><div>17 words</div><div>{date}</div><div>Post</div><div>POST</div>'
        '<div>English</div><div>Copyright Post Ltd.</div><p class="articleParagraph enarticleParagraph">Tax {n}.</p>'
        "<p>The quay at dawn. Photo: Snapwell</p><p>Post Ltd.</p><p>Document POST000020090303e5320000{n}</p>"
    )
    return "<html><title>Factiva</title>" + "".join(article.format(n=n, date=date.format(n=n)) for n in numbers)


@pytest.mark.parametrize("date", ["{n} March 2009", "2009 年 3 月 {n} 日 17:04"])
def test_factivas_batches_overlap_and_its_captions_go(date, caplog):
    write(
        {
            "in/a.html": factiva(1, 2, date=date),
            "in/b.html": factiva(2, 3, date=date),
            "in/c.html": factiva(3, date=date),
        }
    )
    corpus = read("in", freq="day")
    assert list(corpus.excerpts) == [f"Story Tax {n}." for n in (1, 2, 3)]
    assert dates(corpus) == [f"2009-03-0{n}" for n in (1, 2, 3)]
    assert "leaving out 2 that came twice" in caplog.text


def test_nexis_batches_overlap_and_lines_stand_below_the_paper():
    below = [uni(body=f"Tax {x}.").replace("The Post\n", f"The Post\n{x}\n") for x in ("(Blog)", "Correction Appended")]
    write({"in/a.txt": "".join(below), "in/b.txt": below[1] + uni(date="March 1, 2002 Friday")})
    assert columns(read("in", keep="publication,headline")) == {
        "publication": ["The Post"] * 3,
        "headline": ["Story"] * 3,
    }


@pytest.mark.parametrize(
    "headline", ["Piers", "June 6, 1944: a pilot remembers", "Sailings for Friday, May 9, 1400 GMT"]
)
@pytest.mark.parametrize("field", ["", "DATELINE: Leeds\n\n"])
def test_nexis_with_the_headline_above_the_date(headline, field):
    top = f"{'1 of 1 DOCUMENTS':>40}\n\n{'Post':>30}\n\n{headline}\n\n{'May 6, 2003 Tuesday':>40}\n\n{field}"
    text = f"{top}Tax.\n\nWar.\n\nSECTION: Local\n\nLENGTH: 2 words\n\nLOAD-DATE: May 9, 2003\n\nLANGUAGE: ENGLISH\n"
    corpus = read("a.txt", text, freq="day")
    assert (dates(corpus), list(corpus.excerpts)) == (["2003-05-06"], [f"{headline} Tax. War."])


def test_bibtex_counts_every_brace():
    entry = "@article{{a{0},\n title = {{T{0}}},\n abstract = {{{1}}},\n year = {{199{0}}}\n}}\n"
    assert list(read("a.bib", entry.format(0, "tax \\{war\\\n}") + entry.format(1, "farm \\")).vocabulary) == [
        "farm",
        "tax",
        "war",
    ]
    assert list(read("a.bib", entry.format(0, "tax \\{war")).vocabulary) == ["tax", "war"]


def test_ris_has_any_tag_in_its_exact_form():
    record = "TY  - JOUR\nAB  - tax on the\nUS - China trade\nPU  - QUILL PRESS\nPY  - 1990\nER  - \n"
    corpus = read("a.ris", record, keep="PU")
    assert (list(corpus.excerpts), columns(corpus)) == (["tax on the US - China trade"], {"PU": ["QUILL PRESS"]})


def test_the_web_of_sciences_table_from_all_databases():
    rows = {
        "Article Title": ["Tax", "War", "War"],
        "Abstract": ["farm", "", ""],
        "Publication Year": [1990, 1991, 1991],
    }
    assert list(read(pd.DataFrame(rows | {"UT (Unique ID)": ["W:1", "W:2", "W:2"]})).excerpts) == ["farm", "War"]


def test_hidden_text_does_not_count():
    rtf = rb"{\rtf1\ansi tax {\v secret }\v aside \v0 from {\upr{?\'f3d?}{\*\ud{\u321?\'f3d\u378?}}} now}"
    assert list(read("1990.rtf", rtf).excerpts) == ["tax from Łódź now"]
    runs = "".join(
        f"<w:r><w:rPr>{x}</w:rPr><w:t>{y} </w:t></w:r>"
        for x, y in {"<w:vanish/>": "secret", '<w:vanish w:val="0"/>': "tax", "": "war"}.items()
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(
            "word/document.xml", f'<w:document xmlns:w="w"><w:p><w:pPr><w:vanish/></w:pPr>{runs}</w:p></w:document>'
        )
    assert list(read("1990.docx", file.getvalue()).excerpts) == ["tax war"]


def stm(terms, *documents):
    meta = pd.DataFrame({"year": [2003, 2009]})
    return {"documents": [np.array(x, "i4") for x in documents], "vocab": np.array(terms), "meta": meta}


@needs_writer
def test_one_of_stms_sets_is_chosen():
    sets = {"processed": stm(["tax", "typo"], [[1], [3]], [[2], [1]]), "out": stm(["tax"], [[1], [3]], [[1], [1]])}
    rdata.write_rda("in.RData", sets)
    with pytest.raises(ValueError, match=r"'processed\$documents', 'out\$documents'; choose one with"):
        read("in.RData")
    assert [read("in.RData", sheet=x).vocabulary.tolist() for x in ("out", "out$documents")] == [["tax"], ["tax"]]


@needs_writer
def test_terms_whose_base_is_in_doubt_are_refused():
    rdata.write_rda("in.RData", stm(["the", "tax", "war", "farm"], [[1], [3]], [[2], [5]]))
    with pytest.raises(ValueError, match="from one, as stm does, or from zero, as lda does"):
        read("in.RData")
