"""PDF, Word and RTF files, and columns from the names of files."""

import io
import os
import shutil
import subprocess
import sys
import unicodedata
import zipfile
from pathlib import Path

import pytest

from tests.read.readers.samples import NEWS, docx, pdf, rtf
from tests.read.readers.support import columns, dates, read, write
from tests.support import HERE, assert_same_corpus
from tpf_fast.basics import limits
from tpf_fast.cli import main
from tpf_fast.read.formats import document_files
from tpf_fast.read.prose.content import Unreadable
from tpf_fast.read.prose.reading import content_of
from tpf_fast.runtime.helpers import Helper

OFFICE = HERE / "files" / "office"
WHOLE = {"split": None, "stop_words": None, "max_df": 1.0, "min_df": 1}


def words(data):
    return content_of(data, 10**6).text.split()


@pytest.mark.parametrize("suffix", ["pdf", "docx", "rtf"])
def test_what_libreoffice_wrote(suffix):
    """With hyphenation, two columns, a running head and page numbers."""
    write({f"{kind}/1990.{kind}": (OFFICE / f"speech.{kind}").read_bytes() for kind in (suffix, "txt")})
    ours, plain = read(suffix, **WHOLE), read("txt", **WHOLE)
    assert ours.vocabulary.tolist() == plain.vocabulary.tolist()
    assert (ours.counts != plain.counts).nnz == 0


def test_heads_numbers_and_cut_words():
    bodies = [
        ["The govern-", "ment is well-", "known for anti-", "European taxes on parlia-"],
        ["mentary work, and well-known for it."],
        ["The end."],
    ]
    pages = [[f"Annual Report, page {n}", *body, "Printed in Atlantis", f"- {n} -"] for n, body in enumerate(bodies, 9)]
    expected = (
        "The government is well-known for anti-European taxes on parliamentary work, and well-known for it. The end."
    )
    assert " ".join(words(pdf(pages))).replace("- ", "-") == expected
    write({"in/1990.pdf": pdf(pages), "in/1991.pdf": pdf([["Annual Report, page 1", "Peace", "iv"]])})
    assert read("in", **WHOLE).excerpts[1] == "Peace"


def test_the_parts_of_a_word_file():
    run = "<w:r><w:t>{}</w:t></w:r>".format
    xml = (
        f'<w:p><w:pPr><w:tabs><w:tab w:val="left"/></w:tabs></w:pPr>{run("gov")}<w:r><w:softHyphen/></w:r>{run("ern")}'
        f"<w:r><w:tab/></w:r><w:ins>{run('added ')}</w:ins><w:del><w:r><w:delText>gone</w:delText></w:r></w:del>"
        f"<w:moveFrom>{run('moved')}</w:moveFrom><w:r><w:instrText>PAGE</w:instrText></w:r>"
        f"<w:sdt><w:sdtContent>{run('control ')}</w:sdtContent></w:sdt>"
        f"<mc:Choice>{run('box')}</mc:Choice><mc:Fallback>{run('box')}</mc:Fallback></w:p>"
        f"<w:tbl><w:tr><w:tc><w:p>{run('one')}</w:p></w:tc><w:tc><w:p>{run('two')}</w:p></w:tc></w:tr></w:tbl>"
    )
    assert words(docx([], xml)) == ["govern", "added", "control", "box", "one", "two"]


def test_the_characters_of_rtf():
    body = b"{\\header Head}\\'cc\\'e8\\'f0 \xe4\xe0 \\u-10176?\\u-9216? {\\pict " + b"0a" * 999 + b"}end"
    assert words(b"{\\rtf1\\ansi\\ansicpg1251 " + body + b"}") == ["Мир", "да", "𠀀", "end"]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (rb"We {\deleted raise}{\revised lower} it\deleted , all\deleted0 .", "We lower it."),
        (rb"\deleted gone \plain kept", "kept"),
        (rb"\f1 \'ec\'ee\'f0\'e5 \plain caf\'e9 {\f1 \'e4\'e0} \'e9t\'e9", "море café да été"),
        (rb"\f2 \'83\\\'83t\'83g \uc2\u233\'3f\'3fa", "ソフト éa"),
        (b"one {\\pict\\bin6 }}\xff\x80\\{} two", "one two"),
        (
            rb'{\field{\*\fldinst{HYPERLINK "a"}}{\fldrslt one}} two {\field{\*\fldinst{HYPERLINK "b"}}{\fldrslt x}}',
            "one two x",
        ),
        (rb"a\cell b\cell\row c\{d\}{\footnote e}", "a b c{d}"),
    ],
    ids=range(7),
)
def test_the_groups_of_rtf(body, expected):
    fonts = rb"{\fonttbl{\f0\fcharset0 Arial;}{\f1\fcharset204 Arial;}\f2\fcharset128 Mincho;}"
    assert words(rb"{\rtf1\ansi\deff0" + fonts + body + b"}") == expected.split()


def test_rtf_that_ends_within_a_group():
    with pytest.warns(UserWarning, match=r"may be cut short \('1990\.rtf'\)"):
        assert read("1990.rtf", rb"{\rtf1 {\b tax}").vocabulary.tolist() == ["tax"]


def test_a_word_file_may_declare_no_entities():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("word/document.xml", '<!DOCTYPE d [<!ENTITY a "tax">]><w:d><w:t>&a;</w:t></w:d>')
    with pytest.raises(Unreadable, match="damaged"):
        words(file.getvalue())


@pytest.mark.parametrize("ligature", ["06440627", "fefb"])
def test_arabic_ligatures(ligature):
    """The glyphs stand from left to right, and B is lam-alef."""
    names = f"4 beginbfchar <41> <0645> <42> <{ligature}> <43> <0633> <44> <0644> <45> <0627> endbfchar"
    table = f"begincmap 1 begincodespacerange <00> <FF> endcodespacerange {names} endcmap".replace("4 begin", "5 begin")
    stream = f"9 0 obj\n<</Length {len(table)}>>\nstream\n{table}\nendstream\nendobj\ntrailer"
    content = pdf([["ABCDE"]]).replace(b"/Encoding/WinAnsiEncoding", b"/ToUnicode 9 0 R")
    assert unicodedata.normalize("NFKC", *words(content.replace(b"trailer", stream.encode()))) == "السلام"


def test_one_damaged_page_costs_only_itself():
    content = pdf([["tax"], ["lost"], ["war"]]).replace(b"3 0 R 5 0 R", b"3 0 R 99 0 R")
    with pytest.warns(UserWarning, match=r"some pages are damaged, and were left out \('1990\.pdf'\)"):
        assert read("1990.pdf", content).vocabulary.tolist() == ["tax", "war"]


@pytest.mark.parametrize("few", [0, 99])
def test_files_without_text_are_named_and_left_out(few, monkeypatch):
    monkeypatch.setattr(document_files, "_FEW", few)
    write({"in/1990.pdf": pdf([["tax"]]), "in/1991.docx": docx(["war"]), "in/1992.rtf": rtf(["peace"])})
    write({"in/1993.pdf": pdf([[], ["2"]]), "in/1994.pdf": (OFFICE / "locked.pdf").read_bytes()})
    write({"in/1995.pdf": b"", "in/1996.docx": docx(["war"])[:-30], "in/1997.rtf": rtf(["war"])[:-1]})
    said = "5 of 8.*without text.*OCR.*'1993.pdf'; encrypted.*'1994.pdf'; damaged.*'1995.pdf', '1996.docx', '1997.rtf'"
    with pytest.warns(UserWarning, match=said):
        corpus = read("in")
    assert (dates(corpus), corpus.vocabulary.tolist()) == ([1990, 1991, 1992], ["peace", "tax", "war"])
    with pytest.raises(ValueError, match=r"no file gave any text; encrypted.*1994\.pdf"):
        read("in/1994.pdf")
    with pytest.warns(UserWarning, match="most pages have no text.*'1990.pdf'"):
        read("1990.pdf", pdf([["tax"], [], []]))


def test_a_helper_that_crashes_is_noticed():
    helper = Helper()
    assert helper.call(divmod, 7, 2) == (3, 1)
    with pytest.raises(ZeroDivisionError):
        helper.call(divmod, 7, 0)
    with pytest.raises(ChildProcessError):
        helper.call(os._exit, 1)
    helper.close()


def test_a_script_needs_no_main_guard():
    write({f"in/{year}.docx": docx([f"tax war{year % 2}"]) for year in range(1990, 2000)})
    write({"script.py": "import tpf_fast\nprint(tpf_fast.read_corpus('in', threads=2).counts.sum())"})
    assert subprocess.check_output([sys.executable, "script.py"], stderr=subprocess.DEVNULL).split() == [b"20"]


def test_which_files_of_a_folder_count():
    write({"in/1990.txt": "tax", "in/1990.pdf": pdf([["twice"]]), "in/1991.docx": docx(["war"]), "in/guide.pdf": b""})
    with pytest.warns(UserWarning, match=r"leaving out 'guide\.pdf', '1990\.pdf'"):
        assert read("in").vocabulary.tolist() == ["tax", "war"]
    write({"data/all.csv": "year,text\n1990,tax\n1991,war\n", "data/paper.pdf": b"", "data/appendix.pdf": b""})
    with pytest.warns(UserWarning, match="Reading only the tables"):
        assert dates(read("data")) == [1990, 1991]


def test_a_zip_and_a_table_of_dates():
    write({"in/a.pdf": pdf([["tax"]]), "in/b.docx": docx(["war"]), "dates.csv": "file,year\nb.docx,1990\na.pdf,1991\n"})
    corpus = read("in", period="dates.csv")
    assert dates(corpus) == [1991, 1990]
    assert_same_corpus(read(shutil.make_archive("all", "zip", "in"), period="dates.csv"), corpus)


@pytest.mark.parametrize(
    ("name", "content", "limit"),
    [
        ("pdf", pdf([["tax war"] * 30]), "100 characters"),
        ("docx", docx(["tax war " * 30]), "100 characters"),
        ("rtf", rtf(["tax war " * 30]), "100 characters"),
        ("docx", docx(["tax"], "<w:p/>" * 200), "1,000 bytes"),
        ("pdf", bytes(5001), "5,000 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(name, content, limit, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELL", 100)
    monkeypatch.setattr(limits, "MAX_DOCUMENT", 5000)
    write({f"in/1990.{name}": content})
    with pytest.raises(ValueError, match=f"1990.{name}: .*more than {limit}, which is the limit"):
        read("in")


def test_columns_from_names():
    write({"in/Labour/1997-05-01_Tony_Blair.txt": "tax", "in/Tory/1979-05-03_Thatcher.docx": docx(["war"])})
    corpus = read("in", names="party/date_speaker", freq="year")
    assert columns(corpus) == {"party": ["Labour", "Tory"], "speaker": ["Tony_Blair", "Thatcher"]}
    assert (corpus.author.tolist(), dates(corpus)) == (["Tony_Blair", "Thatcher"], [1997, 1979])
    assert columns(read("in/Tory", names="{party}/{year}-*.docx")) == {"party": ["Tory"]}
    with pytest.raises(ValueError, match=r"'Tory/1979-05-03_Thatcher\.docx' does not have the form"):
        read("in", names="date_first_last")
    with pytest.raises(ValueError, match="must name each part once"):
        read("in", names="a_a")


def test_names_of_tables_and_of_news():
    write({"in/Left.csv": "year,text\n1990,tax\n1991,tax\n", "in/Right.csv": "year,text\n1990,war\n"})
    assert columns(read("in", names="party")) == {"party": ["Left", "Left", "Right"]}
    write(
        {
            "news/0_doclist.docx": docx(["list"]),
            "news/Post.TXT": NEWS[".TXT"].replace(b"Post", b"Mail"),
            "news/Times.rtf": NEWS[".rtf"],
        }
    )
    assert columns(read("news", names="paper")) == {"paper": ["Post"] * 4 + ["Times"] * 4}


def test_groups_from_names_reach_the_report():
    for d in range(40):
        write({f"in/{['Left', 'Right'][d % 2]}/{1990 + d % 5}_s{d}.txt": f"tax{d % 3} war{d % 4} farm{d % 7}"})
    flags = ["--names", "party/year_speaker", "--by", "party", "--effects", "party", "--report", "r.html"]
    assert main(["fit", "in", "-K", "2", "-q", *flags]) == 0
    assert "Right" in Path("r.html").read_text()
