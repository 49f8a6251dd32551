"""No output takes the place of an input or, under a name that nobody typed, of somebody else's file."""

import shutil
from pathlib import Path

import pytest

import tpf_fast
from tests.support import assert_identical, assert_same_corpus, quiet_fit
from tpf_fast.cli import main, outputs

TEXTS = "date,text\n1990,tax cuts for all of us\n1991,war and peace in our time\n"
FIT = "fit dtm.h5 -K 3 --init spectral --epochs 1 -q --device cpu"


@pytest.fixture(autouse=True)
def folder(corpus, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    corpus.save("dtm.h5")
    model.save("dtm.model.h5")
    Path("documents.csv").write_text(TEXTS)
    Path("words.txt").write_text("tax\n")


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "foreign", "message"),
    [
        (f"{FIT} --init dtm.model.h5", None, "also the input"),
        (f"{FIT} --init dtm.model.h5 -o m.h5 --report ./dtm.model.h5", None, "also the input"),
        ("prepare documents.csv --stop-words words.txt -o words.txt", None, "also the input"),
        ("report dtm.model.h5 --labels words.txt -o words.txt", None, "also the input"),
        ("report dtm.model.h5 --tables t -o t/documents.csv", None, "two outputs"),
        ("report dtm.model.h5 --tables .", None, "documents.csv exists, and is not a table that tpf_fast wrote"),
        ("report dtm.model.h5", "dtm.html", "not a report that tpf_fast wrote; move it, or name the output with -o"),
        ("demo", "sotu.html", "name the output with --report"),
        ("prepare documents.csv", "dtm.h5", "not a corpus that tpf_fast wrote"),
        (FIT, "dtm.model.h5", "not a model that tpf_fast wrote"),
    ],
)
def test_a_command_refuses_before_it_writes_anything(command, foreign, message, capsys):
    if foreign:
        Path(foreign).write_text("<!DOCTYPE html> somebody's work")
    before = files()
    assert main(command.split()) == 1
    assert message in capsys.readouterr().err
    assert files() == before


def test_a_read_only_file_of_ours_is_refused_too(capsys):
    Path("dtm.h5").chmod(0o444)
    assert main(["prepare", "documents.csv"]) == 1
    assert "dtm.h5: it is read-only" in capsys.readouterr().err


def test_our_own_files_and_typed_names_are_replaced():
    Path("mine.html").write_text("mine")
    for _ in range(2):
        for command in (FIT, "report dtm.model.h5 --tables t", "report dtm.model.h5 -o mine.html"):
            assert main(command.split()) == 0
    assert main(["prepare", "documents.csv", "-q"]) == 0
    assert "peace" in tpf_fast.read_corpus("dtm.h5").vocabulary
    assert Path("mine.html").read_bytes() == Path("dtm.html").read_bytes()


def test_a_method_spares_what_its_object_was_made_from(monkeypatch):
    texts = tpf_fast.read_corpus("documents.csv", stop_words="words.txt", progress=False)
    fitted, loaded = quiet_fit("dtm.h5", 3, epochs=1), tpf_fast.load("dtm.model.h5")
    selection = tpf_fast.select("dtm.h5", [2], epochs=1, device="cpu", progress=False)
    before = files()
    for write in (
        lambda: fitted.save("dtm.h5"),
        lambda: fitted.report(Path("dtm.h5").absolute()),
        lambda: loaded.to_csv("dtm.model.h5", "prevalence"),
        lambda: texts.save("documents.csv"),
        lambda: texts.save("words.txt"),
        lambda: quiet_fit(tpf_fast.split_last_period(texts)[0], 2, epochs=1).to_csv("documents.csv", "documents"),
        lambda: quiet_fit("dtm.h5", 3, epochs=1, init=loaded).report("dtm.model.h5"),
        lambda: selection.to_csv("dtm.h5"),
    ):
        with pytest.raises(ValueError, match="also the input"):
            write()
    assert files() == before


def test_a_corpus_or_a_model_can_be_saved_back(corpus, model):
    tpf_fast.read_corpus("dtm.h5").save("dtm.h5", compress=True)
    tpf_fast.load("dtm.model.h5").save("dtm.model.h5")
    assert_same_corpus(tpf_fast.read_corpus("dtm.h5"), corpus)
    assert_identical(tpf_fast.load("dtm.model.h5"), model)


@pytest.mark.parametrize(
    ("flags", "meanwhile", "kept"),
    [
        ("-o out/m.h5", lambda: shutil.rmtree("out"), "m.new.h5"),
        ("", lambda: Path("dtm.model.h5").write_text("somebody's"), "dtm.model.new.h5"),
    ],
    ids=["the folder goes", "the name is taken"],
)
def test_a_fit_outlives_its_target(flags, meanwhile, kept, corpus, monkeypatch, capsys):
    Path("out").mkdir()
    fit = tpf_fast.fit
    monkeypatch.setattr(outputs, "scratch_folder", lambda: ".")
    monkeypatch.setattr(tpf_fast, "fit", lambda *given, **options: (fit(*given, **options), meanwhile())[0])
    assert main(f"{FIT} {flags}".split()) == 1
    assert f"the new file is at {Path(kept).absolute()}" in capsys.readouterr().err
    assert_identical(tpf_fast.load(kept), quiet_fit(corpus, 3, epochs=1))
