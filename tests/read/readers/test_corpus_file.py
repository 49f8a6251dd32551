"""dtm.h5 as we write it, and as people do by hand."""

import h5py
import numpy as np
import pytest
import scipy.sparse as sp

import tpf_fast
from tests.support import assert_identical, assert_same_corpus, quiet_fit
from tpf_fast import Corpus, read_corpus

DENSE = np.array([[2, 0, 1, 0], [0, 0, 0, 0], [0, 3, 0, 4]])
TERMS = ["NA", "<b>", "=1+1", "сенат"]
EXPECTED = Corpus(DENSE, [1990, 1993, 1991], vocabulary=TERMS)


def arrays(matrix=EXPECTED.counts, prefix=""):
    return {prefix + name: getattr(matrix, name) for name in ("data", "indices", "indptr", "shape")}


SPARSE = arrays()
NAMES = {"period": [1990, 1993, 1991], "vocabulary": TERMS}
YEARS = [1990, 1991, 1992, 1993]


def write(path, contents):
    """A name such as "group@shape" is an attribute."""
    with h5py.File(path, "w") as file:
        for name, values in contents.items():
            if "@" in name:
                file[name.split("@")[0] or "/"].attrs[name.split("@")[1]] = values
            elif values is not None:
                file[name] = values
    return path


@pytest.mark.parametrize(
    "contents",
    [
        SPARSE | NAMES,
        {f"dtm/{name}": values for name, values in (SPARSE | NAMES).items()},
        arrays(prefix="X/") | NAMES | {"X/shape": None, "X@shape": (3, 4)},
        SPARSE | NAMES | {"shape": None, "@shape": (3, 4)},
        SPARSE | NAMES | {"period": None, "time": NAMES["period"]},
        SPARSE | NAMES | {"vocabulary": np.array([term.encode() for term in TERMS])},
        NAMES | {name: np.array(values, float) for name, values in SPARSE.items()},
        NAMES | {name: np.array(values, ">u8") for name, values in SPARSE.items()},
        NAMES | {name: np.array(values)[:, None] for name, values in SPARSE.items()},
        NAMES | arrays(sp.csc_array(DENSE)),
        NAMES | {"counts": DENSE.astype(float)},
        NAMES | {"group/data": DENSE, "period": [NAMES["period"]]},
        SPARSE | NAMES | {"period": [0, 3, 1], "period_labels": YEARS},
        SPARSE | NAMES | {"period": [1.0, 4.0, 2.0], "period_labels": YEARS},
        SPARSE | NAMES | {"period_labels": YEARS},
    ],
)
def test_files_written_by_hand(contents, tmp_path):
    assert_same_corpus(read_corpus(write(tmp_path / "dtm.h5", contents)), EXPECTED)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"indices": [0, 2, 1, 4]}, "row 2 has the index 4, outside 0 to 3"),
        ({"indices": [0, 2, -1, 3]}, "row 2 has the index -1"),
        ({"indices": [0, 2, 1, 2**32 + 3]}, "outside 0 to 3"),
        ({"indices": [0, 2, 1.5, 3]}, "whole numbers"),
        ({"indptr": [0, 3, 2, 4]}, "`indptr` falls at row 1"),
        ({"indptr": np.array([0, 3, 2, 4], np.uint32)}, "`indptr` falls at row 1"),
        ({"indptr": [0, 2, 2, 9]}, "must run from 0 to"),
        ({"indptr": [1, 3, 3, 5]}, "zero-based"),
        ({"indptr": [0, 4]}, "3 rows need 4"),
        ({"data": [1, 2, 3]}, "equally long"),
        ({"data": [1, 2, 0.5, 1]}, "raw counts"),
        ({"shape": [3]}, "`shape` is"),
        ({"shape": None}, "no `shape`; found data"),
        ({"period": None}, r"no `period` or `time`; found data \[4\], indices"),
        ({"indptr": None}, "no matrix of counts; found .*; needed are"),
        ({"period": np.array([1, -(2**31), 2], np.int32)}, "missing or infinite in row 1"),
        ({"period": [0, -1, 1], "period_labels": YEARS}, "row 1"),
        ({"period": [0, 9, 1], "period_labels": YEARS}, "only 4 period_labels"),
        ({"vocabulary": np.array([b"caf\xe9", b"a", b"b", b"c"])}, "not UTF-8"),
        ({"indptr": None, "dtm": DENSE.T}, "transposed"),
        ({"indptr": None, "a": DENSE, "b": DENSE}, "more than one matrix"),
    ],
)
def test_bad_files_are_refused_with_the_cause(change, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read_corpus(write(tmp_path / "dtm.h5", SPARSE | NAMES | change))


def test_missing_and_foreign_files(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_corpus(tmp_path / "dtm.h5")
    (tmp_path / "dtm.h5").write_text("not HDF5")
    with pytest.raises(ValueError, match="not an HDF5 file"):
        read_corpus(tmp_path / "dtm.h5")


def test_dates_in_a_file_take_freq(tmp_path):
    path = write(tmp_path / "dtm.h5", SPARSE | NAMES | {"period": ["1990-05-01", "1993-01-01", "1991-12-31"]})
    assert_same_corpus(read_corpus(path, freq="year"), EXPECTED)
    with pytest.raises(ValueError, match="`freq`"):
        read_corpus(path)


def test_periods_may_come_from_the_caller_or_not_be_needed(tmp_path):
    path = write(tmp_path / "dtm.h5", SPARSE)
    assert_identical(quiet_fit(path, 2, epochs=2, **NAMES), quiet_fit(EXPECTED, 2, epochs=2))
    assert quiet_fit(path, 2, using=tpf_fast.fit_pf, epochs=2).period_labels.tolist() == ["all"]


@pytest.mark.parametrize("compress", [False, True])
def test_round_trip(compress, tmp_path):
    corpus = Corpus(
        DENSE,
        ["2020-01-05", "2020-09-01", "2020-01-01"],
        freq="Q",
        vocabulary=TERMS,
        author=list("aéa"),
        document_ids=[7, 8, 9],
    )
    corpus.save(tmp_path / "dtm.h5", compress=compress)
    assert_same_corpus(read_corpus(tmp_path / "dtm.h5"), corpus)
    with h5py.File(tmp_path / "dtm.h5") as file:
        assert file["vocabulary"].asstr()[()].tolist() == TERMS
        assert (file.attrs["format"], file.attrs["version"]) == (b"tpf_fast.corpus", 6)
