"""Second tables, for every shape of data."""

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from tests.read.readers.support import columns, dates, first_terms, read, write
from tpf_fast import Corpus
from tpf_fast.cli import main

TERMS, IDS, COUNTS = ["army", "hospital", "tax"], ["b", "c", "a"], np.array([[0, 5, 0], [0, 0, 7], [9, 0, 0]])
META = "id,date,party\na,2018,Blue\nb,2019,Green\nc,2020,Red\n"
SPEECHES = "id,date,speaker,text\n1,2018,Ann,tax\n2,2019,Bob,war\n3,2020,Ann,farm\n4,2020,O'Neil,tax\n"


def save_anndata():
    obs, var = (pd.DataFrame(index=pd.Index(names, object)) for names in (IDS, TERMS))
    anndata.AnnData(COUNTS, obs, var).write_h5ad("data")


SHAPES = {
    "texts": lambda: write({"data": "id,text\nb,hospital\nc,tax\na,army\n"}),
    "files": lambda: write({"data/1/b.txt": "hospital", "data/2/c.txt": "tax", "data/3/a.txt": "army"}),
    "long": lambda: write({"data": "id,term,n\nb,hospital,5\nc,tax,7\na,army,9\n"}),
    "wide": lambda: pd.DataFrame(COUNTS, pd.Index(IDS, name="id"), TERMS).to_csv("data"),
    "row names": lambda: pd.DataFrame(COUNTS, IDS, TERMS).to_csv("data"),
    "corpus": lambda: Corpus(COUNTS, [1, 2, 3], vocabulary=TERMS, document_ids=IDS).save("data"),
    "anndata": save_anndata,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("meta", [META, META.replace("id,", "ref,")], ids=["id", "another name"])
def test_every_shape_is_matched_on_its_ids(shape, meta):
    SHAPES[shape]()
    write({"meta.csv": meta})
    corpus = read("data", period="meta.csv", keep="party")
    rows = zip(corpus.document_ids, dates(corpus), corpus.metadata["party"], first_terms(corpus), strict=True)
    assert sorted(rows) == [("a", 2018, "Blue", "army"), ("b", 2019, "Green", "hospital"), ("c", 2020, "Red", "tax")]


@pytest.mark.parametrize("shape", SHAPES)
def test_ids_that_do_not_match_are_never_paired_by_position(shape):
    SHAPES[shape]()
    write({"meta.csv": "id,date\nx,2018\ny,2019\nz,2020\n"})
    with pytest.raises(ValueError, match=r"meta\.csv shares no id"):
        read("data", period="meta.csv")


@pytest.mark.parametrize("numbers", ["X", "index", "Unnamed: 0", "...1", ""])
def test_row_numbers_are_no_key(numbers, caplog):
    write({"meta.csv": f"{numbers},file,date\n1,f3,2020\n2,f1,2018\n3,f2,2019\n"})
    corpus = read("texts.csv", f"{numbers},file,text\n1,f1,army\n2,f2,hospital\n3,f3,tax\n", period="meta.csv")
    assert (dates(corpus), corpus.document_ids.tolist()) == ([2018, 2019, 2020], ["f1", "f2", "f3"])
    assert "Joining meta.csv to the documents on 'file'." in caplog.messages


def test_rows_are_paired_by_position_only_if_nothing_speaks_against_it(caplog):
    write({"meta.csv": "X,date,party\n1,2018,a\n2,2019,b\n", "sorted.csv": "X,date\n2,2019\n1,2018\n"})
    assert dates(read("texts.csv", "X,text\n1,tax\n2,war\n", period="meta.csv")) == [2018, 2019]
    assert "by position" in caplog.text
    with pytest.raises(ValueError, match=r"shares no id.*--id"):
        read("texts.csv", period="sorted.csv")
    assert dates(read("texts.csv", period="sorted.csv", id="X")) == [2018, 2019]
    with pytest.raises(ValueError, match="shares no id"):
        read("texts.csv", "id,text\n8,tax\n7,war\n", period="meta.csv")
    with pytest.raises(ValueError, match="has 2 rows, and no id in common with the 3 documents"):
        read("texts.csv", "n,text\nx,tax\ny,war\nz,farm\n", period="meta.csv")


def test_a_matrix_without_ids_takes_those_of_its_table():
    sp.save_npz("dtm.npz", sp.csr_array(COUNTS))
    write({"meta.csv": META})
    for options in ({"period": "meta.csv", "keep": "party"}, {"metadata": "meta.csv"}):
        corpus = read("dtm.npz", **options)
        assert (corpus.document_ids.tolist(), dates(corpus)) == (["a", "b", "c"], [2018, 2019, 2020])
        assert columns(corpus) == {"party": ["Blue", "Green", "Red"]}


def test_shared_columns_must_agree():
    write({"meta.csv": "id,speaker,date\n1,ANN,2018-05-01\n2,,2019-05-01\n3,Ann,2020-05-01\n4,O’Neil,2020-05-01\n"})
    assert read("texts.csv", SPEECHES, metadata="meta.csv").author.tolist() == ["Ann", "Bob", "Ann", "O'Neil"]
    for column, cell, message in (("party", "Red", "'party' is 'Blue' in row 2"), ("date", 1999, "'date' is '2018'")):
        texts = pd.read_csv("texts.csv").assign(party="Blue").set_axis(range(2, 6))
        texts.to_csv("more.csv", index=False)
        with pytest.raises(ValueError, match=f"disagree when joined on 'id': {message}"):
            read("more.csv", metadata={"id": [1, 2, 3, 4], column: cell})


@pytest.mark.parametrize("name", ["speaker", "author", "name"])
def test_a_table_of_speakers_changes_neither_dates_nor_ids(name):
    rows = "1,Bob,Red,1950-03-04\n2,O’NEIL,Green,1951-03-04\n3,Ann,Blue,1952-01-01\n"
    write({"speakers.csv": f"id,{name},party,born\n{rows}"})
    corpus = read("texts.csv", SPEECHES, metadata="speakers.csv")
    assert (dates(corpus), corpus.document_ids.tolist()) == ([2018, 2019, 2020, 2020], [1, 2, 3, 4])
    assert columns(corpus)["party"] == ["Blue", "Red", "Blue", "Green"]
    assert "born" in corpus.metadata
    assert list(read("texts.csv", metadata="speakers.csv", keep="party").metadata) == ["party"]
    with pytest.warns(UserWarning, match="the documents keep their own.*'born'"):
        assert dates(read("texts.csv", period="speakers.csv")) == dates(corpus)
    assert dates(read("texts.csv", period="speakers.csv", date="born", freq="year")) == [1952, 1950, 1952, 1951]
    with pytest.raises(ValueError, match="date column was not recognised"):
        read(pd.read_csv("texts.csv").drop(columns="date"), metadata="speakers.csv")


def test_documents_without_a_row_are_counted():
    with pytest.warns(UserWarning, match=r"'Bob' is not in metadata \(2 of 4\)"):
        corpus = read("texts.csv", SPEECHES, metadata=pd.DataFrame({"speaker": ["Ann"], "age": [40]}))
    np.testing.assert_array_equal(corpus.metadata["age"], [40, np.nan, 40, np.nan])
    with pytest.raises(ValueError, match="speaker 'Ann' stands twice"):
        read("texts.csv", metadata={"speaker": ["Ann", "Ann"], "party": ["a", "b"]})


def test_a_table_of_dates_says_that_it_replaces_the_documents_own():
    write({"dates.csv": "id,date\n4,1994\n3,1993\n2,1992\n1,1991\n"})
    with pytest.warns(UserWarning, match="those of dates.csv were taken"):
        assert dates(read("texts.csv", SPEECHES, period="dates.csv")) == [1991, 1992, 1993, 1994]


def test_a_panel_is_matched_on_country_and_year():
    panel = pd.DataFrame({"country": ["NA", "US"] * 2, "year": [2018, 2018, 2019, 2019], "gdp": [1, 2, 3, 4]})
    texts = "date,country,text\n2019-05-01,US,tax\n2018-07-31,NA,war\n2019-01-01,NA,farm\n"
    assert columns(read("texts.csv", texts, metadata=panel))["gdp"] == [4, 1, 3]
    assert columns(read("texts.csv", metadata={"year": [2018, 2019], "president": ["a", "b"]}))["president"] == [*"bab"]


def test_dates_and_speakers_from_two_tables_on_the_command_line(capsys):
    write({"texts.csv": "id,text\na,tax\nb,war\n", "dates.csv": "id,year,speaker\nb,1991,Bob\na,1990,Ann\n"})
    write({"speakers.csv": "speaker,party\nAnn,Blue\nBob,Red\n"})
    flags = ["prepare", "texts.csv", "--dates", "dates.csv", "--metadata", "speakers.csv", "-q"]
    assert main(flags) == 0
    assert (dates(corpus := read("dtm.h5")), columns(corpus)) == ([1990, 1991], {"party": ["Blue", "Red"]})
    assert main([*flags, "-o", "speakers.csv"]) == 1
    assert "is also the input" in capsys.readouterr().err


def test_a_saved_corpus_can_be_given_more_columns():
    read("texts.csv", SPEECHES, keep="id").save("dtm.h5")
    corpus = read("dtm.h5", metadata={"speaker": ["Bob", "Ann", "O'Neil"], "party": ["Red", "Blue", "Green"]})
    assert columns(corpus) == {"id": [1, 2, 3, 4], "party": ["Blue", "Red", "Blue", "Green"]}
    assert dates(corpus) == [2018, 2019, 2020, 2020]


def test_a_matrix_and_the_table_that_r_writes():
    write({"dates.csv": '"","Year","Party"\n"1",1991,"a"\n"2",1990,"b"\n'})
    matrix = "%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 1 1\n2 2 1\n"
    assert dates(read("dtm.mtx", matrix, period="dates.csv")) == [1991, 1990]
