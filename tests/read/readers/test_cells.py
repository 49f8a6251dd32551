"""Cells that are formulas, and cells and labels that are very long."""

import io
import json
import re
import shutil
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import mmwrite

import tpf_fast
from tests.read.readers.support import read
from tests.support import HERE, assert_same_corpus, quiet_fit
from tpf_fast import Corpus
from tpf_fast.basics import limits
from tpf_fast.read import plain_text
from tpf_fast.read.formats import json_file, workbook

FRAME = pd.DataFrame({"date": [1990, 1991, 1992], "author": list("abc"), "text": ["tax", "=== war ===", "peace"]})
WRITERS = {
    "t.csv": (lambda frame, path: frame.to_csv(path, index=False), "row 3"),
    "t.tsv.gz": (lambda frame, path: frame.to_csv(path, index=False, sep="\t"), "row 3"),
    "t.jsonl": (lambda frame, path: frame.to_json(path, orient="records", lines=True), "line 2"),
    "t.json": (lambda frame, path: frame.to_json(path, orient="records"), "record 2"),
    "t.parquet": (lambda frame, path: frame.to_parquet(path), "row 1"),
    "t.xlsx": (lambda frame, path: frame.to_excel(path, index=False, engine="openpyxl"), "row 3"),
}


def workbook_with(cell, computed):
    """FRAME, with this XML for its second text."""
    FRAME.to_excel("plain.xlsx", index=False, engine="openpyxl")
    with zipfile.ZipFile("plain.xlsx") as source, zipfile.ZipFile("t.xlsx", "w") as target:
        for name in source.namelist():
            content = re.sub(r'<c r="C3".*?</c>', f'<c r="C3"{cell}</c>', source.read(name).decode())
            target.writestr(name, content.replace('fullCalcOnLoad="1"', "") if computed else content)
    return "t.xlsx"


@pytest.mark.parametrize(
    ("cell", "computed", "text"),
    [
        ("><f>== war ===</f><v></v>", False, "=== war ==="),
        ("><f>== war ===</f><v>0</v>", False, "=== war ==="),
        (' t="e"><f>-war news</f><v>#NAME?</v>', True, "=-war news"),
        ('><f t="array" ref="C3">war</f><v></v>', False, "=war"),
        (' t="str"><f>LOWER("WAR")</f><v>war</v>', True, "war"),
        (' t="str"><f>TRIM(" ")</f><v></v>', True, ""),
        (' t="e"><f>NA()</f><v>#N/A</v>', True, ""),
        ("><f>SUM(1,-1)</f><v>0</v>", True, "0"),
    ],
    ids=["openpyxl", "XlsxWriter", "typed in", "array", "computed", "computed blank", "failed", "computed zero"],
)
def test_a_formula_gives_its_value_or_else_its_text(cell, computed, text, caplog):
    assert_same_corpus(read(workbook_with(cell, computed)), read(FRAME.assign(text=["tax", text, "peace"])))
    assert ("as their text (1, from C3 on)" in caplog.text) == text.startswith("=")


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("piece", ["war ", "war\n"], ids=["one line", "many lines"])
@pytest.mark.parametrize("times", [300, 3000])
def test_a_cell_past_the_limit_names_its_file_and_row(name, piece, times, monkeypatch):
    for module, constant, value in ((limits, "MAX_CELL", 1000), (json_file, "_BLOCK", 64)):
        monkeypatch.setattr(module, constant, value)
    write, place = WRITERS[name]
    write(FRAME.assign(text=["tax", piece * 150, "peace"]), name)
    assert read(name).counts.max() == 150
    write(FRAME.assign(text=["tax", piece * times, "peace"]), name)
    with pytest.raises(ValueError, match=f"{name}: {place} has more than 1,000 characters"):
        read(name)


def test_a_workbook_with_a_giant_cell_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELL", 1000)
    monkeypatch.setattr(plain_text, "BLOCK", 4096)
    path = workbook_with(f' t="inlineStr"><is><t>{"war " * 5000}</t></is>', True)
    monkeypatch.setattr(workbook, "_read", None)
    with pytest.raises(ValueError, match="row 3 has more than 1,000 characters"):
        read(path)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("role", ["author", "date"])
def test_a_label_past_the_limit_names_its_file_and_row(name, role, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LABEL", 100)
    write, place = WRITERS[name]
    write(FRAME.assign(**{role: ["1990", "x" * 101, "1992"]}), name)
    with pytest.raises(ValueError, match=f"{name}: the {role} in {place} has 101 characters, and the limit is 100"):
        read(name, text="text", date="date")


def test_long_terms_in_tables_and_side_files():
    long = "x" * (limits.MAX_LABEL + 1)
    Path("long.csv").write_text(f"id,term,count,date\na,tax,1,1990\na,{long},1,1990\n")
    with pytest.raises(ValueError, match=r"long\.csv: the term in row 3"):
        read("long.csv")
    mmwrite("dtm.mtx", np.ones((1, 2), int))
    Path("terms.txt").write_text(f"tax\n{long}\n")
    with pytest.raises(ValueError, match=r"terms\.txt: the term in line 2"):
        read("dtm.mtx", vocabulary="terms.txt", period=[1990])


def peak_bytes(task):
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore:even from disk")
@pytest.mark.parametrize("stored", ["now", "padded, as in version 1"])
def test_one_long_label_takes_room_once(stored, model):
    rows, long = 1500, "é" * 50_000  # 150 MB if every row were as wide
    labels = [long, *map(str, range(1, rows))]
    counts = np.random.default_rng(0).poisson(1, (rows, 3))
    corpus = Corpus(counts, np.arange(rows) % 2, author=labels, vocabulary=[long, "b", "c"])
    corpus.save("dtm.h5")
    assert Path("dtm.h5").stat().st_size < 200_000
    if stored != "now":
        with h5py.File("dtm.h5", "r+") as file:
            del file["author"]
            options = {"compression": "gzip", "compression_opts": 1, "chunks": (5,), "fletcher32": True}
            file.create_dataset("author", (rows,), h5py.string_dtype("utf-8", 100_000), **options)
            file["author"][:] = np.array([label.encode() for label in labels], file["author"].dtype)

    def work():
        quiet_fit("dtm.h5", 3, epochs=1, max_memory="1MB").save("model.h5")
        assert_same_corpus(read("dtm.h5"), corpus)
        assert tpf_fast.load("model.h5").author_labels[-1] == long

    assert peak_bytes(work) < 30e6


def test_files_of_format_version_2_still_open():
    corpus, model = read(HERE / "files/corpus_v2.h5"), tpf_fast.load(HERE / "files/model_v2.h5")
    assert corpus.vocabulary.tolist() == model.vocabulary.tolist() == ["tax", "é" * 300]
    assert corpus.author.tolist() == ["Brontë; " * 100, "b", "Brontë; " * 100]
    shutil.copy(HERE / "files/model_v2.h5", "run.h5")
    assert len(quiet_fit(corpus, 2, init="random", epochs=3, checkpoint="run.h5").history["elbo"]) == 3


@pytest.mark.parametrize(("name", "comment"), [("texts.jsonl", "Exported today"), ("texts.txt", "# exported")])
def test_a_comment_above_json_lines_is_named(name, comment):
    Path(name).write_text(f"{comment}\n{FRAME.to_json(orient='records', lines=True)}")
    with pytest.raises(ValueError, match="line 1 is cut short or is not JSON"):
        read(name)


VALUES = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=9)


@given(st.lists(st.dictionaries(st.text(max_size=3), VALUES), min_size=1, max_size=4), st.integers(1, 9), st.data())
def test_an_array_reads_as_json_does_in_any_blocks(records, block, data):
    text = json.dumps(records, indent=data.draw(st.sampled_from([None, 1])))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_file, "_BLOCK", block)
        assert [record for _, record in json_file._Values(io.StringIO(text), True)] == records
        for wrong in (text[: data.draw(st.integers(0, len(text) - 1))], f"{text} ]"):
            with pytest.raises(ValueError, match=r"line \d+ is cut short"):
                list(json_file._Values(io.StringIO(wrong), True))
