"""Matrix Market, .npz and .h5ad, and the lists that come beside them."""

import gzip
import sys
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from tests.support import assert_same_corpus
from tpf_fast import Corpus, read_corpus
from tpf_fast.cli import main

COUNTS, TERMS, YEARS = (
    np.array([[1, 0, 100_000, 0], [0, 0, 0, 0], [0, 2, 0, 0]]),
    ["x", "NA", "a,b", "é"],
    [1990, 1993, 1991],
)
EXPECTED = Corpus(COUNTS, YEARS, vocabulary=TERMS)
MTX = "%%MatrixMarket matrix coordinate integer general\n% from R\n3 4 3\n1 1 1\n1 3 1e+05\n3 2 2\n"
SIDES = {"vocabulary": "terms.txt", "period": "dates.txt"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dtm.mtx").write_text(MTX)
    Path("terms.txt").write_text("\n".join(TERMS) + "\n", "utf-8")
    Path("dates.txt").write_text("1990\n1993\n1991\n")


@pytest.mark.parametrize(
    "content",
    [MTX.encode(), MTX.replace("\n", " \r\n\r\n").encode("utf-16"), gzip.compress(MTX.rstrip().encode("utf-8-sig"))],
    ids=["plain", "windows", "gzip"],
)
def test_matrix_market(content, monkeypatch):
    monkeypatch.setitem(sys.modules, "chardet", None)  # as without the extra for texts
    Path("dtm.mtx").write_bytes(content)
    assert main(["prepare", "dtm.mtx", "--vocabulary", "terms.txt", "--dates", "dates.txt"]) == 0
    assert_same_corpus(read_corpus("dtm.h5"), EXPECTED)


def test_a_pattern_matrix_and_its_transpose():
    Path("dtm.mtx").write_text("%%MatrixMarket matrix coordinate pattern general\n4 3 2\n1 1\n4 3\n")
    with pytest.raises(ValueError, match=r"transposed.*--transpose"):
        read_corpus("dtm.mtx", **SIDES)
    assert read_corpus("dtm.mtx", transpose=True, **SIDES).counts.toarray().tolist() == [
        [1, 0, 0, 0],
        [0] * 4,
        [0, 0, 0, 1],
    ]


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("3 2 2\n", "", "2 of its 3 entries"),
        ("3 2 2\n", "3 2", "dtm.mtx"),
        ("3 2 2", "3 2 2,5", "plain numbers"),
        ("3 2 2", "3 2 2.5", "raw counts"),
        ("3 2 2", "3 5 2", "out of bounds"),
        ("integer", "pattern", "entries have values"),
    ],
)
def test_faults_in_matrix_market(right, wrong, message):
    Path("dtm.mtx").write_text(MTX.replace(right, wrong))
    with pytest.raises(ValueError, match=message):
        read_corpus("dtm.mtx", **SIDES)


@pytest.mark.parametrize(
    ("terms", "dates"),
    [
        ('"x"\n"x"\n"NA"\n"a,b"\n"é"\n', '"x"\n1990-05-01\n1993-05-01\n1991-05-01\n'),
        ('"","x"\n"1","x"\n"2","NA"\n"3","a,b"\n"4","é"\n', '"","x"\n"1",1990\n"2",1993\n"3",1991\n'),
        (pd.Series(TERMS).to_csv(), pd.Series(YEARS, name="spoken").to_csv(index=False)),
        ("Term;n\r\nx;1\r\nNA;1\r\na,b;1\r\né;1\r\n\r\n", "party;Year\r\nD;1990\r\nR;1993\r\nD;1991\r\n"),
        ('x\nNA\n"a,b"\né', "May 1, 1990\nMay 1, 1993\nMay 1, 1991"),
    ],
)
def test_side_files(terms, dates):
    Path("terms.csv").write_bytes(terms.encode("utf-8-sig"))
    Path("dates.csv").write_bytes(dates.encode("utf-16"))
    assert_same_corpus(read_corpus("dtm.mtx", vocabulary="terms.csv", period="dates.csv", freq="year"), EXPECTED)


def test_dates_that_are_missing_or_too_few():
    with pytest.raises(ValueError, match=r"no dates.*--dates"):
        read_corpus("dtm.mtx")
    with pytest.raises(ValueError, match=r"--min-df.*does not apply"):
        read_corpus("dtm.mtx", min_df=5, **SIDES)
    Path("dates.txt").write_text("1990\n1991\n")
    with pytest.raises(ValueError, match=r"dates\.txt has 2 entries, but the counts have 3 rows"):
        read_corpus("dtm.mtx", **SIDES)
    Path("dates.txt").write_text("1990\n\n1991\n")
    with pytest.raises(ValueError, match="missing in line 2"):
        read_corpus("dtm.mtx", **SIDES)
    with pytest.warns(UserWarning, match="skipped 1 of 3"):
        assert read_corpus("dtm.mtx", skip_undated=True, **SIDES).counts.toarray().tolist() == COUNTS[::2].tolist()


@pytest.mark.parametrize("layout", [sp.csr_array, sp.csc_matrix, sp.coo_array])
def test_npz(layout):
    sp.save_npz("dtm.npz", layout(COUNTS))
    assert_same_corpus(read_corpus("dtm.npz", **SIDES), EXPECTED)
    Path("dtm.npz").write_bytes(Path("dtm.npz").read_bytes()[:-30])
    with pytest.raises(ValueError, match="incomplete"):
        read_corpus("dtm.npz", **SIDES)


def test_npz_with_its_own_names():
    arrays = {name: getattr(EXPECTED.counts, name) for name in ("data", "indices", "indptr", "shape")}
    np.savez("dtm.npz", period=EXPECTED.period, period_labels=EXPECTED.period_labels, vocabulary=TERMS, **arrays)
    assert_same_corpus(read_corpus("dtm.npz"), EXPECTED)


def write_h5ad(X, period, **more):
    obs = pd.DataFrame({"period": period, "speaker": pd.Categorical(["b", "a", "b"])}, pd.Index([*"xyz"], object))
    anndata.AnnData(X, obs, pd.DataFrame(index=pd.Index(TERMS, object)), **more).write_h5ad("dtm.h5ad")


@pytest.mark.parametrize("layout", [sp.csr_matrix, sp.csc_matrix, np.asarray])
@pytest.mark.parametrize(
    "period",
    [YEARS, pd.Categorical(YEARS), pd.Categorical(map(str, YEARS)), pd.array(YEARS, "Int64")],
    ids=["plain", "categories", "text categories", "nullable"],
)
def test_h5ad(layout, period):
    write_h5ad(layout(COUNTS.astype(np.float32)), period)
    expected = Corpus(COUNTS, YEARS, vocabulary=TERMS, author=[*"bab"], document_ids=[*"xyz"])
    assert_same_corpus(read_corpus("dtm.h5ad"), expected)


def test_h5ad_orders_gaps_and_layers():
    eras = ["before", "during", "after"]
    write_h5ad(np.log1p(COUNTS), pd.Categorical(["after", None, "before"], eras, True), layers={"counts": COUNTS})
    with pytest.raises(ValueError, match=r"raw counts.*'counts' with layer="):
        read_corpus("dtm.h5ad")
    with pytest.raises(ValueError, match="missing in row 1"):
        read_corpus("dtm.h5ad", layer="counts")
    with pytest.warns(UserWarning, match="skipped 1"):
        corpus = read_corpus("dtm.h5ad", layer="counts", skip_undated=True)
    assert (corpus.period_labels.tolist(), corpus.period.tolist()) == (eras, [2, 0])
    assert corpus.document_ids.tolist() == ["x", "z"]


def test_side_tables_under_a_title(tmp_path):
    sp.save_npz(tmp_path / "m.npz", sp.csr_array(np.eye(2, dtype=int)))
    (tmp_path / "dates.csv").write_text("# Exported: 2024-06-05\n\nid,year\na,1991\nb,1990\n")
    (tmp_path / "terms.csv").write_text("Vocabulary\nterm,uses\ntax,1\nwar,1\n")
    corpus = read_corpus(tmp_path / "m.npz", period=tmp_path / "dates.csv", vocabulary=tmp_path / "terms.csv")
    assert corpus.period_labels[corpus.period].tolist() == [1991, 1990]
    assert corpus.vocabulary.tolist() == ["tax", "war"]
