"""One set of documents, in the layouts that other programs save them in."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata

from tests.read.readers.support import read
from tests.support import assert_same_corpus
from tpf_fast.cli import main
from tpf_fast.read.formats import csv_rows
from tpf_fast.runtime import disk

FRAME = pd.DataFrame({"year": [1990, 1991, 1991], "text": ['tax, "café"\ntax', "war", "farm war"]})
RECORDS = FRAME.to_dict("records")
COUNTS = [[2, 0, 1], [0, 0, 0], [0, 3, 0]]


@pytest.mark.parametrize(
    "content",
    [
        *(FRAME.to_json(orient=x, indent=n) for x in ("columns", "index", "split", "table", "records") for n in (0, 2)),
        json.dumps(FRAME.to_dict("list")),
        json.dumps({"links": [{"next": 1}], "response": {"docs": RECORDS}}, indent=2),
        json.dumps([{"tweet": {"full_text": x["text"], "year": x["year"], "user": {"year": 2001}}} for x in RECORDS]),
        "\n".join(json.dumps({"data": page, "meta": {"n": 1}}) for page in (RECORDS[:1], RECORDS[1:])),
        "\n".join(json.dumps(record, indent=1) for record in RECORDS),
    ],
)
def test_shapes_of_json(content):
    assert_same_corpus(read("in.json", content), read(FRAME))


@pytest.mark.parametrize("depth", [101, 200_000])
@pytest.mark.parametrize("form", ["[{}]", "{}", "{0}\n{0}"])
def test_deep_json_is_refused(depth, form):
    with pytest.raises(ValueError, match="nested more than 100 levels"):
        read("in.json", form.format('{"year": 1990, "text": "tax", "x": ' + "[" * depth + "]" * depth + "}"))


def test_nested_fields_and_lists_of_tokens():
    frame = pd.DataFrame({"post": [{"year": 1990, "tokens": ["US", "tax"], "by": ["a", "b"]}]})
    frame.to_parquet("in.parquet")
    frame.to_json("in.jsonl", orient="records", lines=True)
    for path in ("in.parquet", "in.jsonl"):
        corpus = read(path, text="post.tokens", keep="post.by")
        assert (corpus.vocabulary.tolist(), corpus.metadata["post.by"].tolist()) == (["US", "tax"], ["a; b"])


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_stata("in", write_index=False, version=118),
        lambda frame: frame.to_stata("in", write_index=False, version=114),
        lambda frame: frame.to_feather("in"),
        lambda frame: rdata.write_rds("in", frame),
        lambda frame: rdata.write_rda("in", {"speeches": frame, "n": 3}, compression="xz"),
    ],
)
@pytest.mark.skipif(not hasattr(rdata, "write_rds"), reason="rdata writes files from 1.0 on")
def test_the_files_of_statistics_programs(save):
    save(FRAME.assign(party=pd.Categorical(["left", "right", "left"])))
    assert_same_corpus(corpus := read("in", keep="party", encoding="cp1252"), read(FRAME))
    assert corpus.metadata["party"].tolist() == ["left", "right", "left"]
    Path("in").write_bytes(Path("in").read_bytes()[:100])
    with pytest.raises(ValueError, match=r"damaged|cut short"):
        read("in")


def test_dates_from_r_and_what_is_no_data_frame():
    def vector(kind, values, attributes=""):
        return f"{kind + 768 * bool(attributes)}\n{len(values)}\n{''.join(f'{x}{chr(10)}' for x in values)}{attributes}"

    def strings(*texts):
        return vector(16, [f"262153\n{len(text)}\n{text}" for text in texts])

    def attributes(**given):
        return "".join(f"1026\n1\n262153\n{len(name)}\n{name}\n{value}" for name, value in given.items()) + "254\n"

    days = vector(14, [-1, 365], attributes(**{"class": strings("Date")}))
    own = attributes(names=strings("date", "text"), **{"class": strings("tbl", "data.frame")})
    head = "A\n2\n262913\n131840\n"
    corpus = read("in.rds", head + vector(19, [days.strip(), strings("tax", "war").strip()], own), freq="year")
    assert corpus.period_labels[corpus.period].tolist() == [1969, 1971]
    with pytest.raises(ValueError, match=re.escape("in R, run `x <- readRDS('in.rds'); write.csv(")):
        read("in.rds", head + strings("tax"))


def test_texts_and_dates_are_joined_on_their_id():
    Path("descr.txt").write_text("speech_id|date|speaker|party\n9|19900105|A|D\n8|19920105|B|R\n7|19910105|C|D\n")
    speeches = "speech_id|speech\n7|tax\n9|war\n"
    corpus = read("speeches.txt", speeches, period="descr.txt", keep="party")
    assert corpus.period_labels[corpus.period].tolist() == [1991, 1990]
    assert [x.tolist() for x in (corpus.author, corpus.document_ids, corpus.metadata["party"])] == [
        ["C", "A"],
        [7, 9],
        ["D", "D"],
    ]
    with pytest.raises(ValueError, match=r"document '5' is not in descr\.txt.*--skip-undated"):
        read("speeches.txt", f"{speeches}5|farm\n", period="descr.txt")
    with pytest.warns(UserWarning, match="skipped 1 of 3"):
        left = read("speeches.txt", period="descr.txt", skip_undated=True)
    assert left.source.tolist() == [0, 1]  # the rows that are left
    left.source = None
    assert_same_corpus(left, corpus)
    Path("descr.txt").write_text("speech_id|year\n7|1990\n7|1991\n9|1990\n5|1990\n")
    with pytest.raises(ValueError, match="id '7' stands twice"):
        read("speeches.txt", period="descr.txt")
    Path("descr.txt").write_text("speech_id|date\n5.0|1990-01-01\n9.0|1990-01-01\n7.0|soon\n")
    with pytest.raises(ValueError, match=r"row 4 of descr\.txt has 'soon'"):
        read("speeches.txt", period="descr.txt")
    Path("years.txt").write_text("1990\n1991\n1992\n")
    assert read("speeches.txt", period="years.txt").period.tolist() == [0, 1, 2]


def test_text_columns_are_joined_without_a_bigram_between_them():
    content = "year,title,body\n1990,tax cuts,war\n1991,,farm\n"
    corpus = read("in.csv", content, text=["title", "body"], ngram_range=(1, 2))
    assert corpus.vocabulary.tolist() == ["cuts", "farm", "tax", "tax cuts", "war"]
    for flags in ("--text title --text body", "--text title,body"):
        assert main(f"prepare in.csv -q --ngrams 1-2 {flags}".split()) == 0
        assert_same_corpus(read("dtm.h5"), corpus)


def test_kept_columns_have_the_same_values_from_every_format():
    frame = FRAME.assign(code=["007", "1", "2"], age=[30.5, None, 4], party=["NA", None, "D"])
    frame.to_csv("in.csv", index=False)
    for data in (frame, "in.csv"):
        metadata = read(data, keep="code,age,party,year").metadata
        np.testing.assert_array_equal(metadata.pop("age"), [30.5, np.nan, 4])
        assert {name: x.tolist() for name, x in metadata.items()} == {
            "code": ["007", "1", "2"],
            "party": ["NA", None, "D"],
            "year": [1990, 1991, 1991],
        }


def test_an_export_from_the_web_of_science():
    content = 'PT\tTI\tID\tAB\tZ9\tPY\tUT\nJ\tOn "war"\tTAX; DEBT\ttax\t3\t1990\tWOS:1\nJ\tB\t\tfarm\t3\t1991\tWOS:2\n'
    corpus = read("savedrecs.txt", content)
    assert (corpus.vocabulary.tolist(), corpus.document_ids.tolist()) == (["farm", "tax"], ["WOS:1", "WOS:2"])


def test_a_wide_table_may_have_terms_that_sound_like_columns():
    frame = pd.DataFrame(np.tile(COUNTS, 2), ["a", "b", "c"], ["tax", "time", "author", "war", "count", "farm"])
    frame.assign(year=[1990, 1990, 1991], party="x").to_csv("in.csv")
    corpus = read("in.csv", keep="party")
    assert (corpus.counts.toarray().tolist(), corpus.vocabulary.tolist()) == (frame.to_numpy().tolist(), list(frame))
    assert (corpus.document_ids.tolist(), corpus.period.tolist(), corpus.author) == (["a", "b", "c"], [0, 0, 1], None)
    with pytest.raises(ValueError, match=r"row 2 has the count '0\.5'"):
        read("in.csv", "year,a,b,c\n1990,0.5,1,2\n")
    with pytest.raises(ValueError, match="row 4 has the count '#N/A'"):
        read("in.csv", "year,a,b,c\n1990.0,1,1,2\n1990.0,1,1,2\n1991.0,#N/A,1,2\n")


def test_ldac_and_uci():
    Path("a-seq.dat").write_text("3\n1\n0\n2\n")
    Path("terms.txt").write_text("tax\nwar\nfarm\nunused\n")
    corpus = read("a-mult.dat", "2 0:2 2:1\n0\n1 1:3\n", vocabulary="terms.txt")
    assert (corpus.counts.toarray()[:, :3].tolist(), corpus.period_labels[corpus.period].tolist()) == (
        COUNTS,
        [1, 3, 3],
    )
    uci = "3\n4\n3\n1 1 2\n1 3 1\n3 2 3\n"
    assert_same_corpus(read("docword.txt", uci, vocabulary="terms.txt", period=[1, 3, 3]), corpus)
    for content, message in {
        "2 0:2 2:1\n2 1:3\n": "line 2 is cut short",
        uci[:-6]: "2 of its 3 entries",
        uci.replace("3 2 3", "3 5 3"): "entry 3 lies outside",
    }.items():
        with pytest.raises(ValueError, match=message):
            read("bad.dat", content, period=[1, 2, 3])


@pytest.mark.parametrize(
    ("dates", "labels"),
    [
        (["1990-03-01", "1992-03-01"], [1990, 1991, 1992]),
        (["1790-01-08", "1905-12-05"], list(range(1790, 1910, 10))),
        (["20150105", "20150301", "20150201"], ["2015-01", "2015-02", "2015-03"]),
        (["2020-03-03", "2020-03-04"], ["2020-03-03", "2020-03-04"]),
        (["1,990", "1 991"], [1990, 1991]),
        (["1990m12", "1991m1"], ["1990-12", "1991-01"]),
        (["1990 Mar 3", "1991 Oct", "1992 Jan-Feb", "1992 Spring", "1991"], [1990, 1991, 1992]),
        (["October 5, 1991 Saturday, Late Edition", "Wed Oct 10 20:19:24 +0000 1990", "05oct1992"], [1990, 1991, 1992]),
        (["1998-99", "1999-00"], ["1998-99", "1999-00"]),
    ],
)
def test_periods_without_a_flag(dates, labels):
    assert read(pd.DataFrame({"date": dates, "text": "tax"})).period_labels.tolist() == labels


def test_sessions_count_as_their_first_year():
    corpus = read(pd.DataFrame({"date": ["1998-99", "1999/2000", "2000-01"], "text": "tax"}), freq="year")
    assert corpus.period_labels[corpus.period].tolist() == [1998, 1999, 2000]


def test_the_command_line_lists_all_that_is_missing_in_its_own_words(capsys):
    Path("in.csv").write_text("a,b,c,d\nfive words are a text,five words are a text,1990,1991\n")
    assert main(["prepare", "in.csv"]) == 1
    assert re.search("name it with --text; and .* name it with --date; the columns", capsys.readouterr().err)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_a_large_file_is_read_in_blocks(encoding, monkeypatch):
    frame = pd.concat([FRAME] * 400).assign(id=[f"d{n}" for n in range(1200)])
    frame.to_csv("in.csv", index=False, encoding=encoding, lineterminator="\r\n")
    expected = read(frame)
    monkeypatch.setattr(disk, "_MANY", 0)
    monkeypatch.setattr(csv_rows, "_FIRST_BLOCK", 100)
    monkeypatch.setattr(csv_rows, "_BLOCK", 1000)
    with warnings.catch_warnings(action="ignore"):
        assert_same_corpus(read("in.csv"), expected)
        read("in.csv").save("dtm.h5")
    assert_same_corpus(read("dtm.h5"), expected)
