"""Types of Arrow, Parquet and pandas that are stored as numbers and mean something else."""

import datetime
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tpf_fast
from tests.support import HERE
from tpf_fast.read.formats import parquet_file

EVE = pd.to_datetime(["2014-12-31 23:30", "2015-12-31 23:30"])
CASES = {
    "months": (pd.period_range("2015-01", periods=2, freq="M"), None, ["2015-01", "2015-02"]),
    "months by year": (pd.period_range("2015-12", periods=2, freq="M"), "year", [2015, 2016]),
    "quarters": (pd.period_range("2015", periods=2, freq="Q"), None, ["2015Q1", "2015Q2"]),
    "years": (pd.period_range("1600", periods=2, freq="Y"), None, [1600, 1601]),
    "weeks": (pd.period_range("2015-01-05", periods=2, freq="W"), None, ["2015-01-05", "2015-01-12"]),
    "days": (pd.period_range("2015-12-31", periods=2, freq="D"), "year", [2015, 2016]),
    "hours": (pd.period_range("2015-12-31 23:00", periods=2, freq="h"), "year", [2015, 2016]),
    "a zone": (EVE.tz_localize("America/Lima"), "year", [2014, 2015]),
    "seconds": (np.array(["1600-01-01", "1601-01-01"], "M8[s]"), "year", [1600, 1601]),
    "dates": ([datetime.date(1600, 1, 1), datetime.date(1601, 1, 1)], "year", [1600, 1601]),
    "decimals": ([Decimal("1990.00"), Decimal("1992.00")], None, [1990, 1992]),
    "an order": (pd.Categorical(["pre", "post"], ["pre", "mid", "post"], True), None, ["pre", "mid", "post"]),
    "intervals": (pd.interval_range(9, 11), None, ["(9, 10]", "(10, 11]"]),
}


def read(source, **options):
    return tpf_fast.read_corpus(source, progress=False, **options)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("holder", ["frame", "parquet", "arrow frame", "series", "arrow array"])
def test_every_holder_gives_the_same_periods(case, holder, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_file, "_ROWS", 1)
    values, freq, expected = CASES[case]
    frame, counts = pd.DataFrame({"date": values, "text": "tax war"}), np.ones((2, 2), int)
    frame.to_parquet(path := tmp_path / "texts.parquet", row_group_size=1)
    corpus = {
        "frame": lambda: read(frame, freq=freq),
        "parquet": lambda: read(path, freq=freq),
        "arrow frame": lambda: read(pd.read_parquet(path, dtype_backend="pyarrow"), freq=freq),
        "series": lambda: tpf_fast.Corpus(counts, frame.date, freq=freq),
        "arrow array": lambda: tpf_fast.Corpus(counts, pq.read_table(path)["date"], freq=freq),
    }[holder]()
    assert corpus.period_labels.tolist() == expected
    assert corpus.period.tolist() == [0, len(expected) - 1]


def test_periods_in_a_process_that_has_not_met_one(tmp_path):
    """Nor does the file have pandas' metadata."""
    table = pa.table({"date": pa.array(CASES["months"][0].array), "text": ["tax", "war"]})
    pq.write_table(table, path := tmp_path / "texts.parquet")
    said = subprocess.check_output([sys.executable, "-m", "tpf_fast", "info", "-q", path], cwd=HERE.parent, text=True)
    assert "2015-01: 1, 2015-02: 1" in said


def test_periods_that_only_pandas_metadata_marks(tmp_path):
    described = pa.Table.from_pandas(pd.DataFrame({"date": CASES["months"][0], "text": "tax"})).schema.metadata
    pq.write_table(pa.table({"date": [540, None], "text": ["tax"] * 2}, metadata=described), tmp_path / "t.parquet")
    with pytest.warns(UserWarning, match="skipped 1 of 2"):
        assert read(tmp_path / "t.parquet", skip_undated=True).period_labels.tolist() == ["2015-01"]


def test_an_index_of_periods():
    assert read(pd.DataFrame({"text": "tax"}, CASES["quarters"][0])).period_labels.tolist() == ["2015Q1", "2015Q2"]


def test_int96_timestamps(tmp_path):
    table = pa.table({"date": np.array(["1600-06-01", "2400-06-01"], "M8[us]"), "text": ["tax", "war"]})
    pq.write_table(table, tmp_path / "t.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert read(tmp_path / "t.parquet", freq="year").period_labels[[0, -1]].tolist() == [1600, 2400]


def test_numbers_of_an_unknown_type_warn(tmp_path):
    date = pa.field("date", pa.int32(), metadata={"ARROW:extension:name": "example.months"})
    pq.write_table(pa.table([[540], ["tax"]], pa.schema([date, ("text", pa.string())])), tmp_path / "t.parquet")
    with pytest.warns(UserWarning, match=r"'example\.months', and were read as plain ones"):
        read(tmp_path / "t.parquet")
