"""What a file and a report give away of the texts, and how a passage is cited."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.support import HERE, quiet_fit
from tests.themes import OLD, texts_on
from tpf_fast.cli import main
from tpf_fast.report.quotes import without_contacts


@pytest.fixture
def made(tmp_path, monkeypatch):
    """Twelve hearings of three paragraphs, and a private table beside them."""
    monkeypatch.chdir(tmp_path)
    texts = [f"Ring 555-01{i:02} or ann{i}@example.org. " + "\n\n".join(texts_on(OLD, i, 50)) for i in range(12)]
    rows = {"speaker": list("abcdefghijkl"), "case": [f"Matter {i + 1}" for i in range(12)], "text": texts}
    pd.DataFrame(rows | {"date": [f"{2000 + i // 4}-05-{i + 1:02}" for i in range(12)]}).to_csv("in.csv", index=False)
    corpus = tpf_fast.read_corpus("in.csv", keep="case", split="paragraph", freq="year", progress=False)
    return corpus, quiet_fit(corpus, 3)


def quotes(path="r.html"):
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', Path(path).read_text("utf-8"), re.S)[1])
    return [entry for topic in data["topics"] for period in topic["documents"] or () for entry in period]


def has_texts(path):
    with h5py.File(path) as file:
        return "excerpts" in file


def test_texts_are_stored_only_where_they_are_asked_for(made, caplog):
    corpus, model = made
    model.save("m.h5"), model.save("with.h5", texts=True), corpus.save("c.h5"), corpus.save("bare.h5", texts=False)
    quiet_fit(corpus, 3, checkpoint="state.h5")
    assert [has_texts(f"{x}.h5") for x in ("m", "with", "c", "bare", "state")] == [False, True, True, False, False]
    assert "each document's 'author', 'case'. It holds none of the texts; texts=True" in caplog.text
    assert "opening words of every text; to publish it, save it with texts=False" in caplog.text
    assert tpf_fast.load(HERE / "files/model_v5.h5")._posterior.names.excerpts is not None


def test_a_loaded_model_takes_its_passages_from_the_data(made):
    corpus, model = made
    model.report("r.html"), model.save("m.h5"), corpus.save("c.h5")
    expected, loaded = quotes(), tpf_fast.load("m.h5")
    for data in (corpus, "c.h5", "in.csv"):
        loaded.report("r.html", data=data)
        assert quotes() == expected
    loaded.report("r.html")
    assert quotes() == [[*entry[:3], ""] for entry in expected]
    model.report("r.html", passages=False)
    assert (quotes(), "Matter" in Path("r.html").read_text("utf-8")) == ([], False)
    with pytest.raises(ValueError, match="not the"):
        loaded.report("r.html", data=corpus[::-1])


def test_the_command_finds_the_files_of_the_fit_and_of_its_updates(made, caplog):
    pd.DataFrame({"date": "2003-01-01", "text": texts_on(OLD, 99)}).to_csv("new.csv", index=False)
    assert main(["fit", "in.csv", "-K", "3", "--split", "paragraph", "--freq", "year", "-o", "m.h5", "-q"]) == 0
    assert main(["update", "m.h5", "new.csv", "-o", "m.h5", "-q"]) == main(["report", "m.h5", "-o", "r.html"]) == 0
    assert (has_texts("m.h5"), all(entry[3] for entry in quotes())) == (False, True)
    assert any(entry[1].startswith("row 2 of update 1") for entry in quotes())
    Path("new.csv").unlink()
    assert main(["report", "m.h5", "-o", "r.html"]) == 0
    assert (any(entry[3] for entry in quotes()), "no texts to quote" in caplog.text) == (False, True)


def test_a_passage_is_cited_by_the_users_row_and_shows_no_contact(made):
    made[1].report("r.html")
    for _, citation, author, text in quotes():
        case, row, passage, day = re.fullmatch(
            r"Matter (\d+), row (\d+), passage (\d), \d+-05-(\d+)", citation
        ).groups()
        assert int(case) == int(row) == int(day) == "abcdefghijkl".index(author) + 1
        assert text.startswith("Ring [number] or") == (passage == "1")
    assert not re.search(r"555-|@example", Path("r.html").read_text("utf-8"))


def test_a_second_tables_private_column_is_not_shown_and_skipped_rows_count(made):
    frame = pd.DataFrame(
        {"id": np.arange(31), "year": [None, *[2000, 2001] * 15], "text": texts_on(["law", *OLD * 10])}
    )
    people = pd.DataFrame({"id": np.arange(31), "home": [f"{i} Invented Lane" for i in range(31)], "side": "left"})
    with pytest.warns(UserWarning, match="skipped 1"):
        corpus = tpf_fast.read_corpus(frame, metadata=people, skip_undated=True, progress=False)
    quiet_fit(corpus, 3).report("r.html")
    assert all(
        re.fullmatch(r"left, (\d+), row (\d+)", x[1]) and int(x[1].split()[1][:-1]) + 1 == int(x[1].split()[-1])
        for x in quotes()
    )
    assert "Invented" not in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(
    "contact",
    [
        "555-0123",
        "(202) 555-0123",
        "+44 20 7946 0958",
        "020 7946 0958",
        "01.23.45.67.89",
        "202.555.0123",
        "2025550123",
        "+49 (0)30/123456",
        "612 345 678",
        "a.b+c@mail.example.co.uk",
        "ann [at] example.org",
        "ann@exa\u2026",
    ],
)
def test_ways_to_reach_a_person_are_taken_out(contact):
    assert re.fullmatch(r"Try \[(number|address)\]\u2026?", without_contacts(f"Try {contact}"))


@pytest.mark.parametrize(
    "text",
    [
        "from 1914-1918",
        "on 2020-03-15",
        "on 15.03.2020",
        "in 1990 1991 1992",
        "$12,345,678.90",
        "$25000000",
        "1.234.567 votes",
        "25 000 words",
        "3.14159265",
        "@handle said",
        "(1861-1865)",
    ],
)
def test_years_and_amounts_stay(text):
    assert without_contacts(text) == text
