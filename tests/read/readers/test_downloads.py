"""Downloads of many articles or utterances: each is split, accounted for, or refused by name."""

import logging
import random
import re
import textwrap
import warnings
from html import escape

import pytest

from tests.read.readers import samples
from tests.read.readers.samples import NEWS, RECORDS, TEXTS, YEARS
from tests.read.readers.support import columns, dates, read, write
from tests.read.readers.test_exports import assert_has_the_texts
from tpf_fast.basics import limits

WHOLE = {"min_df": 1, "max_df": 1.0}


def terms(corpus):
    return [" ".join(corpus.vocabulary[row > 0]) for row in corpus.counts.toarray()]


@pytest.mark.parametrize("name", samples.FACTIVA)
def test_factiva(name, caplog):
    corpus = read(f"Factiva-20231205-0912{name}", samples.FACTIVA[name], keep=["publication", "byline"], freq="year")
    assert_has_the_texts(corpus)
    assert columns(corpus) == {"publication": ["The Post"] * 4, "byline": ["By Ann Writer"] * 4}
    assert "4 articles from Factiva, in 1 file. Only the headline is there of 1, first of article 3" in caplog.text


def test_a_folder_may_hold_both_databases(caplog):
    write({"in/a_2020.html": NEWS[".html"], "in/b_2021.rtf": samples.FACTIVA[".rtf"]})
    assert dates(read("in", freq="year")) == YEARS * 2
    assert "8 articles from Nexis and Factiva" in caplog.text


@pytest.mark.parametrize("content", [samples.FACTIVA[".txt"], samples.FACTIVA[".html"], NEWS[".html"]], ids=range(3))
def test_a_download_among_plain_texts(content):
    write({f"in/{year}.txt": "tax" for year in range(1990, 2020)} | {"in/1990b.html": content})
    with pytest.raises(ValueError, match=r"'1990b\.html' is an export"):
        read("in")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("ProQuest", f"{'_' * 60}\n\nA story\n\nFull text: tax\n\nProQuest document ID: 1\n\n" * 2),
        ("PubMed's XML", '<?xml version="1.0"?><Set>' + "<PubmedArticle>tax</PubmedArticle>" * 2 + "</Set>"),
        ("from Factiva in which we find no articles", "<html><title>Factiva</title><p>A list of headlines</p></html>"),
    ],
    ids=range(3),
)
@pytest.mark.parametrize("path", ["in", "in/batch.txt"])
def test_what_cannot_be_split_is_refused_by_name(name, content, path):
    write({"in/batch.txt": content})
    with pytest.raises(ValueError, match=rf"batch\.txt: this is .*{name}"):
        read(path)


def uni(date="March 1, 2001 Monday", body="Piers are mended.", rights="Copyright 2001 Post", loaded="June 9, 2011"):
    head = f"Story\nThe Post\n{date}\n\n{rights}\nLength: 9 words\nBody"
    return f"{head}\n\n{body}\n\nLoad-Date: {loaded}\n\nEnd of Document\n\n"


def test_a_body_runs_to_the_last_load_date_and_what_is_cut_is_counted(caplog):
    text = uni(body="Piers.\n\nUpdate: 5 March 2001\n\nFerries.") + uni(body="Piers.\n\nNotes\n\nFerries run late.")
    assert terms(read("a.txt", text, **WHOLE)) == ["ferries march piers story update", "piers story"]
    assert (
        "Left out 3 words of captions, notes and corrections below 1, first article 2 of 'a.txt', line 19"
        in caplog.text
    )


@pytest.mark.parametrize("head", ["LANGUAGE: ENGLISH\n\nLENGTH: 9 words", "LENGTH: 9 words\n\nLANGUAGE: ENGLISH"])
def test_closing_fields_above_the_body(head):
    text = f"1 of 1 DOCUMENTS\n\nThe Post\n\nMarch 1, 2001\n\nStory\n\n{head}\n\nPiers.\n\nLOAD-DATE: May 2, 2001\n"
    assert terms(read("a.txt", text)) == ["piers story"]


def test_months_in_any_language():
    lines = ["5. marts 2001 mandag", "5 marca 2001", "5 listopada 2001", "5 maj 2001", "5 Mart 2001"]
    found = dates(read("a.txt", "".join(uni(line, body=line) for line in lines), freq="month"))
    assert found == ["2001-03", "2001-03", "2001-11", "2001-05", "2001-03"]


def test_a_load_date_stands_in_only_where_it_is_right(caplog):
    with pytest.warns(UserWarning, match="only the year could be read .'5 Zorble 2001' in article 2"):
        assert dates(read("a.txt", uni() + uni("5 Zorble 2001"), freq="year")) == [2001, 2001]
    with pytest.raises(ValueError, match="the date is missing in article 2"):
        read("a.txt", uni() + uni(""))
    assert dates(read("a.txt", uni() + uni("", rights="Copyright 2011 Post"), freq="year")) == [2001, 2011]
    assert "The Load-Date stands in for 1 missing date." in caplog.text
    soon = uni(rights="", loaded="March 2, 2001") + uni("", rights="")
    assert dates(read("a.txt", soon, freq="year")) == [2001, 2011]
    with pytest.raises(ValueError, match="the date is missing in article 2"):
        read("a.txt", uni(rights="") + uni("", rights=""))


@pytest.mark.parametrize(
    ("content", "old", "new", "message"),
    [
        (RECORDS[".ris"], "TY  - CHAP\n", "", r"lacks its line TY, and was read from its title on \(line 30\)"),
        (RECORDS[".ris"], "Pupils gain\nER  -\n", "Pupils gain\n", r"a record has no end.*\(line 22\)"),
        (RECORDS[".nbib"], "PMID- 13\n", "", r"two records seem to be fused, as DP comes twice \(line 14\)"),
        (RECORDS[".ciw"], "   Tenants", "US tenants", r"unknown tag, and was read as text \(line 10\)"),
        (uni() * 2, "End of Document\n\nStory", "Story", "two articles seem to be fused.*article 1 of 'a.txt', line 1"),
        (uni() + uni()[:-50], "", "", "has no end, and may be cut short .article 2"),
        (samples.numbered_news(), "Dokument 2 von 4", "", "numbers skip some|fused"),
        (samples.FACTIVA[".txt"].decode(), "Document POST000020100301e63100000", "", "fused"),
    ],
    ids=range(8),
)
def test_a_mismatch_is_reported_with_its_place(content, old, new, message):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        read("a.txt", content.replace(old, new))
    assert any(re.search(message, str(warning.message)) for warning in caught)


EXPORTS = RECORDS | {name: NEWS[name].decode().replace("\r", "\n") + "\n" for name in (".TXT", "uni.txt")}
EXPORTS |= {name: samples.FACTIVA[name].decode() for name in (".txt", "indexed.txt")}


def _indented(text, rng):
    lines, indent = text.split("\n"), rng.choice([" ", "  ", "\t"])
    start = rng.randrange(len(lines))
    stop = rng.choice([start + 1, len(lines)])
    start = 0 if rng.random() < 0.2 else start
    return "\n".join([*lines[:start], *(indent + line for line in lines[start:stop]), *lines[stop:]])


def _rewrapped(text, rng):
    """Only running text is long enough to be broken."""
    width, indent = rng.randint(25, 60), rng.choice(["", "   ", "      "])
    is_prose = re.compile("Rents rose|Schools with|Turnout in").search
    lines = (textwrap.fill(x, width, subsequent_indent=indent) if is_prose(x) else x for x in text.split("\n"))
    return "\n".join(lines)


def _outcome(text, caplog):
    """Return the records and the messages, without the places in them."""
    caplog.clear()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        corpus = read("a.txt", text, freq="year", **WHOLE)
    return list(zip(dates(corpus), terms(corpus), strict=True)), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", EXPORTS)
def test_joined_indented_or_rewrapped_exports_give_the_same_records_or_a_message(name, caplog):
    caplog.set_level(logging.ERROR)
    first = EXPORTS[name]
    second = re.sub(r"(WOS:|PMID- |10\.1000/|same|van Doe|\{d(?=,))", r"\g<1>9", first)
    second = re.sub(r"(?<=Document POST)0|\bRents|\bSchools|\bDroughts|\bTurnout", lambda x: x[0][:-1] + "9", second)
    expected, same = _outcome(first, caplog)[0] + _outcome(second, caplog)[0], 0
    for seed in range(SEEDS := 25):
        rng = random.Random(seed)
        parts = [rng.choice([_indented, _rewrapped, lambda text, _: text])(text, rng) for text in (first, second)]
        text = parts[0].rstrip("\n") + rng.choice(["", "\n", "\n\n", "\ufeff", "\n\ufeff"]) + parts[1].lstrip("\n")
        try:
            found, messages = _outcome(text, caplog)
        except ValueError as error:
            found, messages = None, [str(error)]
        assert found == expected or any(re.search(r"line \d", message) for message in messages), (seed, messages)
        same += found == expected
    assert same > 0.8 * SEEDS


def sitting(date, body, prologue=""):
    edition = '<publicationStmt><p>Licence</p><date when="2023-04-23"/></publicationStmt>'
    setting = f'<settingDesc><setting><date when="{date}"/></setting></settingDesc>' * bool(date)
    header = f"<teiHeader><fileDesc>{edition}</fileDesc><profileDesc>{setting}</profileDesc></teiHeader>"
    root = '<TEI xmlns="http://www.tei-c.org/ns/1.0">'
    return f'<?xml version="1.0"?>\n{prologue}\n{root}{header}\n<text><body><div>{body}</div></body></text></TEI>'


def utterance(i):
    first, _, rest = escape(TEXTS[i]).partition(". ")
    aside = "<vocal><desc>Laughter</desc></vocal><note>Interruption</note>"
    said = f"<seg>{first.replace(' ', aside, 1)}</seg><seg>{rest}</seg>"
    return f'<head>Agenda</head><note>Speaker Doe</note><u who="#P{i % 2}" xml:id="u{i}" ana="#chair">{said}</u>'


def test_tei_gives_a_document_for_each_utterance(caplog):
    files = {f"in/{year}/s{i}.xml": sitting(f"{year}-03-01", utterance(i)) for i, year in enumerate(YEARS)}
    marked = "".join(f"<w>{word}</w>" for word in TEXTS[2].split())
    files["in/2012/s2.ana.xml"] = sitting("2012-03-01", f'<u who="#P0" xml:id="u2" ana="#chair"><s>{marked}</s></u>')
    write(files | {"in/listPerson.xml": "<listPerson><person>Doe</person></listPerson>"})
    assert_has_the_texts(corpus := read("in", freq="year", keep=["role"]))
    assert (corpus.author.tolist(), corpus.document_ids.tolist()) == (["P0", "P1"] * 2, ["u0", "u1", "u2", "u3"])
    assert columns(corpus) == {"role": ["chair"] * 4}
    assert "leaving out 1 that came twice. There are none in 'listPerson.xml'" in caplog.text
    assert dates(read("in/2010/s0.xml", freq="day")) == ["2010-03-01"]


def test_tei_is_never_dated_by_its_edition(caplog):
    assert dates(read("s_1990-05-01.xml", sitting("", utterance(0)), freq="year")) == [1990]
    assert "The dates of 's_1990-05-01.xml' are from their names" in caplog.text
    with pytest.raises(ValueError, match="the date is missing in the utterance at line 4"):
        read("s.xml", sitting("", utterance(0)))


def test_tei_without_utterances_is_one_text_without_its_header():
    write({"in/1990.xml": sitting("", "<p>tax<note>aside</note></p><p>w<hi>ar</hi></p>")})
    assert terms(read("in")) == ["tax war"]


def test_entities_are_never_expanded_or_fetched():
    write({"secret.txt": "hidden"})
    prologue = '<!DOCTYPE TEI [<!ENTITY a "bomb bomb"><!ENTITY b SYSTEM "secret.txt">]>'
    with pytest.warns(UserWarning, match="entities are never expanded.*&a; in line 4.*&b;"):
        assert terms(read("s.xml", sitting("1990", "<u>caf&eacute; &a;&b; tax</u>", prologue))) == ["café tax"]


def test_xml_that_is_damaged_deep_or_long(monkeypatch):
    with pytest.raises(ValueError, match=r"s\.xml: its XML is cut short or damaged at line 4"):
        read("s.xml", sitting("1990", utterance(0))[:-9])
    with pytest.raises(ValueError, match="nested more than 500 levels deep"):
        read("s.xml", sitting("1990", "<u>" + "<hi>" * 500))
    with pytest.raises(ValueError, match="nested more than 500 levels deep"):
        read("1990.docx", samples.docx(["tax"], "<w:a>" * 500))
    monkeypatch.setattr(limits, "MAX_CELL", 100)
    with pytest.raises(ValueError, match="more than 100 characters"):
        read("s.xml", sitting("1990", utterance(0)))
