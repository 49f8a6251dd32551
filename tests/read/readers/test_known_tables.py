"""The tables that databases and reference managers export need no flags, and nor do stm's objects."""

import numpy as np
import pandas as pd
import pytest

from tests.read.readers.samples import TEXTS, YEARS
from tests.read.readers.support import columns, dates, read
from tests.read.readers.test_exports import assert_has_the_texts

TITLES = ["A study of rents in towns", "A study of classes in schools", TEXTS[2], "A study of turnout after reform"]
ABSTRACTS = [*TEXTS[:2], None, TEXTS[3]]
PEOPLE = [f"Doe, Alex {i}; Roe, Bo; Poe, Chris; Moe, Dana" for i in range(4)]
DAYS = [f"{year}-03-14" for year in YEARS]
IDS = list("abcd")
TABLES = {
    "Zotero": {"Key": IDS, "Item Type": "book", "Publication Year": YEARS, "Author": PEOPLE, "Title": TITLES}
    | {"Abstract Note": ABSTRACTS, "Date": DAYS, "Date Added": "2024-01-05 10:00:00"},
    "PubMed": {"PMID": range(4), "Title": TEXTS, "Authors": PEOPLE, "Journal/Book": "J", "Publication Year": YEARS}
    | {"Create Date": "2020/01/01"},
    "OpenAlex": {"id": IDS, "display_name": TITLES, "publication_year": YEARS, "publication_date": DAYS}
    | {"updated_date": "2024-01-05", "abstract": ABSTRACTS},
    "EBSCO": {"Article Title": TITLES, "Author": PEOPLE, "Abstract": ABSTRACTS}
    | {"Publication Date": ['="11/3/2010"', '="Jun2011"', '="2012"', '="Spring2013"']},
    "EBSCO's newer": {"title": TITLES, "publicationDate": [x.replace("-", "") for x in DAYS], "authors": PEOPLE}
    | {"longDbName": "Some Database", "abstract": ABSTRACTS, "coverDate": "Spring"},
    "Web of Science": {"Authors": PEOPLE, "Article Title": TITLES, "Abstract": ABSTRACTS, "Publication Date": "JUN"}
    | {"Publication Year": [*YEARS[:3], None], "Early Access Date": [None, None, "DEC 2011", "NOV 2013"]}
    | {"UT (Unique WOS ID)": IDS, "Date of Export": "2024-01-05"},
    "a feed": {"title": TITLES, "summary": TEXTS, "authors": PEOPLE, "published_at": DAYS, "fetched_at": DAYS[::-1]},
    "dates that agree": {"text": TEXTS, "issue_year": YEARS, "issue_date": DAYS},
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", TABLES)
def test_no_flags(name, suffix):
    frame = pd.DataFrame(TABLES[name]).replace({'^="(.*)"$': r"\1"} if suffix == "xlsx" else {}, regex=True)
    (frame.to_csv if suffix == "csv" else frame.to_excel)(f"a.{suffix}", index=False)
    assert_has_the_texts(corpus := read(f"a.{suffix}"))
    assert corpus.author is None
    assert_has_the_texts(read(frame.rename(columns=str.upper)))


def test_their_own_columns_and_dates_stay_in_reach():
    frame = pd.DataFrame(TABLES["OpenAlex"])
    assert dates(read(frame, freq="month"))[0] == "2010-03"
    assert columns(read(frame, keep=["display_name"])) == {"display_name": TITLES}
    assert read(frame.assign(body=["tax war", "war tax"] * 2).drop(columns="abstract")).vocabulary.tolist() == [
        "tax",
        "war",
    ]


def test_the_web_of_science_ends_its_rows_with_a_tab():
    rows = (f'J\t"Quoted" title\t{text}\t{year}\tWOS:{year}\t\n' for text, year in zip(TEXTS, YEARS, strict=True))
    assert_has_the_texts(read("savedrecs.txt", ("PT\tTI\tAB\tPY\tUT\n" + "".join(rows)).encode("utf-16")))


def test_early_access_stands_in_for_the_web_of_science_alone(caplog):
    record = "TY  - JOUR\nTI  - Tax\nC6  - NOV 2019\nAN  - {}\nER  - \n"
    assert dates(read("a.ris", record.format("WOS:1"))) == [2019]
    assert "The date of early access stands in for 1 missing year." in caplog.text
    with pytest.raises(ValueError, match="the date is missing"):
        read("a.ris", record.format("other"))
    assert dates(read("a.bib", "@article{a, Title = {{Tax}},\nEarly Access Date = {{NOV 2019}}}")) == [2019]


def test_one_refusal_names_all_that_is_missing():
    frame = pd.DataFrame({"text": "", "authors": PEOPLE, "start_date": DAYS, "end_date": DAYS[::-1]})
    with pytest.raises(ValueError, match=r"'text' is empty in every row.*and the date column could be any of 'start"):
        read(frame)
    with pytest.raises(ValueError, match="could be any of 'title', 'affiliations'"):
        read(pd.DataFrame({"title": TITLES, "affiliations": TEXTS, "year": YEARS}))
    with pytest.raises(ValueError, match="the date column was not recognised"):
        read(pd.DataFrame({"text": TEXTS, "scraped_at": DAYS}))


def test_bibtex_macros_cross_references_and_commands():
    text = r"""@string{sea = "Northern"} @string{whole = sea # " Sea"}
    @inproceedings{a, title = "Ferries # of " # whole # { \texttt{tide calc} \mbox{pier}\label{x1}}, crossref = {V}}
    @proceedings{v, title = {Volume}, abstract = {Preface}, booktitle = whole, year = 2002}"""
    corpus = read("a.bib", text, keep=["title", "journal"])
    assert dates(corpus) == [2002, 2002]
    assert columns(corpus) == {
        "title": ["Ferries # of Northern Sea tide calc pier", "Volume"],
        "journal": ["Northern Sea"] * 2,
    }
    assert corpus.counts[0, corpus.vocabulary.tolist().index("preface")] == 0


def test_macros_cannot_fill_the_memory():
    macros = "".join(f"@string{{m{i + 1} = {' # '.join([f'm{i}'] * 10)}}}\n" for i in range(12))
    with pytest.raises(ValueError, match="a macro's text has more than"):
        read("a.bib", f'@string{{m0 = "tax"}}\n{macros}@book{{a, title = m12, year = 2001}}')


@pytest.mark.parametrize("layout", ["objects", "prefixed", "list"])
def test_the_counts_of_stm(layout, caplog):
    rdata = pytest.importorskip("rdata", "1.0")  # the first that writes
    documents = [np.array([[1, 3], [2, 5]], np.int32), np.array([[2], [7]], np.int32)]
    meta = pd.DataFrame({"year": [2001.0, 2002.0], "text": pd.Series(["a teaser", "some words"], dtype=object)})
    meta.index = pd.RangeIndex(1, 3)
    own = {"documents": documents, "vocab": np.array(["tax", "war", "zoo"]), "meta": meta}
    objects = {"objects": own, "prefixed": dict(zip(["b.docs", "b.voc", "b.meta"], own.values(), strict=True))}
    rdata.write_rda("a.RData", objects.get(layout, {"out": own}) | {"notes": np.array([1.0])})
    corpus = read("a.RData")
    assert (corpus.counts.toarray().tolist(), dates(corpus)) == ([[2, 0, 5], [0, 7, 0]], [2001, 2002])
    assert corpus.vocabulary.tolist() == ["tax", "war", "zoo"]
    assert "passing over the other objects: 'notes'" in caplog.text
    with pytest.warns(UserWarning, match="the counts in .* are not used"):
        assert "teaser" in read("a.RData", text="text").vocabulary


def test_other_lists_in_json_are_named(caplog):
    rows = '[{"year": 1990, "text": "tax"}, {"year": 1991, "text": "war"}]'
    read("a.json", f'{{"train": {rows}, "test": [{{"year": 1992, "text": "sea"}}]}}')
    assert "Reading the records under 'train', and passing over 'test' (1)." in caplog.text


@pytest.mark.parametrize(("form", "expected"), [("YEARFMT", [1990, 1991]), ("YEAR4.", [1965, 1965])])
def test_only_the_formats_of_sas_itself_are_dates(form, expected):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"year": [1990.0, 1991.0], "text": ["tax", "war"]})
    pyreadstat.write_xport(frame, "a.xpt", variable_format={"year": form})
    assert dates(read("a.xpt", freq="year")) == expected
