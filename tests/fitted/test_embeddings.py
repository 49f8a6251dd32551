"""Embeddings: how they follow their documents, and the start and the prior that they give."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from sklearn.metrics import normalized_mutual_info_score

import tpf_fast
from tests.support import assert_finite, assert_identical, quiet_fit, slow, small_corpus
from tpf_fast import Corpus
from tpf_fast.cli import main
from tpf_fast.engine.start import embeddings as neighbourhoods
from tpf_fast.read.text import embedding

BOTH = {"init": "embeddings", "share_prior": "neighbours"}
K, D = 4, 600
THEME = np.arange(D) % K


def short_texts(seed=0):
    """One rare word of its theme and one common word each, so that the counts alone say nothing; the vectors do."""
    rng = np.random.default_rng(seed)
    counts = np.eye(163, dtype=int)[[40 * THEME + rng.integers(40, size=D), 160 + rng.integers(3, size=D)]].sum(axis=0)
    vectors = np.eye(8)[THEME] + rng.normal(0, 0.15, (D, 8))
    terms, author = [f"t{v}" for v in range(163)], rng.integers(9, size=D)
    return Corpus(counts, rng.integers(3, size=D), vocabulary=terms, author=author, embeddings=vectors)


def agreement(model):
    return normalized_mutual_info_score(THEME, model.topic_words().argmax(axis=1))


def numbers(texts):
    return [[int(text.split()[0][1:-1]), len(text.split())] for text in texts]


@pytest.fixture(scope="module")
def corpus():
    return short_texts()


@pytest.fixture(scope="module")
def model(corpus):
    return quiet_fit(corpus, K, **BOTH)


def test_the_vectors_give_the_themes(corpus, model):
    assert agreement(model) > 0.9 > 0.2 > agreement(quiet_fit(corpus, K))
    assert agreement(quiet_fit(corpus, K, init="embeddings")) > 0.5
    assert model.criteria(corpus).elbo == pytest.approx(model.history["elbo"][-1], rel=1e-5)
    assert model.stability(corpus, 2, progress=False).min() == 1
    with pytest.raises(ValueError, match="pass the corpus that has them"):
        model.stability(corpus.counts, progress=False)


def test_vectors_change_no_other_fit(corpus):
    assert_identical(quiet_fit(corpus, K), quiet_fit(Corpus(corpus.counts, corpus.period), K))


def test_threads_streaming_and_checkpoints_change_nothing(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(neighbourhoods, "_SAMPLE_VALUES", 8 * 300)
    monkeypatch.setattr(neighbourhoods, "_BLOCK_VALUES", 500 * 100)
    corpus.save(path := tmp_path / "dtm.h5")
    whole = quiet_fit(corpus, K, epochs=6, threads=1, **BOTH)
    assert agreement(whole) > 0.9
    with pytest.warns(RuntimeWarning, match="even from disk"):
        assert_identical(whole, quiet_fit(path, K, epochs=6, max_memory="1MB", **BOTH))
    for epochs in (3, 6):
        resumed = quiet_fit(path, K, epochs=epochs, threads=2, checkpoint=tmp_path / "state.h5", **BOTH)
    assert_identical(whole, resumed)


def test_other_fits_start_from_them(corpus):
    named = quiet_fit(corpus, K, keywords={"third": ["t8?"]}, **BOTH)
    assert (named.topic_words().argmax(axis=1)[THEME == 2] == 0).mean() > 0.9
    assert agreement(quiet_fit(corpus, K, solver="adam", epochs=20, **BOTH)) > 0.8
    for using in (tpf_fast.fit_pf, tpf_fast.fit_dpf):
        assert_finite(quiet_fit(corpus, K, using=using, init="embeddings", epochs=2))


@pytest.mark.parametrize("vectors", [np.zeros((5, 3)), np.ones((5, 1)), np.eye(5) * 1e9, np.eye(5) * 1e-9])
@pytest.mark.parametrize("topics", [1, 2, 9])
def test_few_or_odd_vectors(vectors, topics):
    corpus = Corpus(np.eye(5, dtype=int) + 1, [0, 0, 1, 1, 1], embeddings=vectors)
    assert np.allclose(corpus.embeddings, vectors, 1e-3, 0)
    assert_finite(quiet_fit(corpus, topics, epochs=2, **BOTH))


@pytest.mark.parametrize(
    ("vectors", "message"),
    [
        (np.ones((2, 4)), "2 rows, but there are 3 documents"),
        (np.ones((4, 3)), "transpose"),
        ([[1, 2], [1], [1, 2]], "one length"),
        ([[1], [np.nan], [1]], "NaN or an infinite value in row 1"),
        ([1, 2, 3], "a matrix of numbers"),
        ([["a"], ["b"], ["c"]], "a matrix of numbers"),
    ],
)
def test_wrong_vectors(vectors, message):
    with pytest.raises(ValueError, match=message):
        Corpus(np.ones((3, 2), int), [0, 1, 2], embeddings=vectors)
    with pytest.raises(ValueError, match=f"embed gave wrong vectors.*{message}"):
        Corpus.from_texts(["tax", "war", "law"], [0, 1, 2], embed=lambda _: vectors, progress=False)


@pytest.mark.parametrize("name", BOTH)
def test_a_fit_says_that_it_needs_them(name):
    with pytest.raises(ValueError, match="needs a corpus with embeddings; read the texts with embed="):
        quiet_fit(Corpus(np.ones((3, 2), int), [0, 1, 2]), 2, **{name: BOTH[name]})


def test_new_documents(model, tmp_path):
    model.save(tmp_path / "m.h5")
    new = short_texts(1)
    theta = model.transform(new)
    assert normalized_mutual_info_score(THEME, theta.argmax(axis=1)) > 0.9
    for saved in (tpf_fast.load(tmp_path / "m.h5"), pickle.loads(pickle.dumps(model))):
        assert np.array_equal(saved.transform(new.counts, new.period, embeddings=new.embeddings), theta)
    assert np.isfinite(model.score(new))
    with pytest.raises(ValueError, match="new documents need embeddings of 8 numbers"):
        model.transform(["t1 t2"], 0)
    with pytest.raises(ValueError, match="have 3 numbers, and the model's had 8"):
        model.transform(["t1 t2"], 0, embeddings=[[1, 2, 3]])


def test_vectors_follow_their_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(embedding, "_BATCH", 2)
    rows = ["1990,w0x w0x w0x", ",w1x", "1991,<b>w2x</b>", "1991,w0x w0x w0x", "1992,w4x w4x"]
    (path := tmp_path / "in.csv").write_text("\n".join(["year,text", *rows]))
    options = {"skip_undated": True, "duplicates": "drop", "split": 2, "progress": False}
    with pytest.warns(UserWarning, match="skipped 1 of 5"):
        made, given = (
            tpf_fast.read_corpus(path, **options, **x)
            for x in ({"embed": numbers}, {"embeddings": np.arange(5)[:, None]})
        )
    assert made.embeddings.tolist() == [[0, 1], [0, 2], [2, 1], [4, 2]]
    assert given.embeddings.tolist() == [[0], [0], [2], [4]]
    made.save(tmp_path / "dtm.h5")
    assert (read := tpf_fast.read_corpus(tmp_path / "dtm.h5")).embeddings.dtype == np.float16
    assert np.array_equal(read.embeddings, made.embeddings)
    assert tpf_fast.split_last_period(read)[1].embeddings.tolist() == [[4, 2]]
    assert np.array_equal(tpf_fast.split_words(read, documents=1.0)[0].embeddings, made.embeddings)
    tokens = Corpus.from_texts(iter([["w7x", "w7x"], ["w8x"]]), [0, 1], embed=numbers, progress=False)
    assert tokens.embeddings.tolist() == [[7, 2], [8, 1]]


def test_the_command_line(corpus, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "sentence_transformers", None)
    corpus.save("dtm.h5")
    assert main(["fit", "dtm.h5", "-K", "4", "-q", "--embed", "--report", "r.html"]) == 0
    assert agreement(tpf_fast.load("dtm.model.h5")) > 0.9
    assert "share prior by neighbours" in capsys.readouterr().out
    (tmp_path / "in.csv").write_text("year,text\n1990,tax\n1991,war\n")
    assert main(["fit", "in.csv", "--embed"]) == 1
    assert 'pip install ".[embed]"' in capsys.readouterr().err


def test_no_model_is_imported_unasked():
    code = "import sys, tpf_fast; tpf_fast.fit; print({'torch', 'scipy.cluster'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"set()"


@slow
def test_a_real_model(tmp_path, caplog):
    pytest.importorskip("sentence_transformers")
    themes = ["nurses doctors hospitals vaccines surgery patients", "soldiers tanks missiles warships army generals"]
    texts = [f"The news of {a} and {b}" for words in map(str.split, themes) for a in words for b in words]
    rows = "".join(f"{1990 + d % 3},{text}\n" for d, text in enumerate(texts))
    (tmp_path / "in.csv").write_text(f"year,text\n{rows}")
    assert main(["prepare", str(tmp_path / "in.csv"), "--embed", "-q", "-o", str(tmp_path / "dtm.h5")]) == 0
    assert f"Embedding with {embedding.ENGLISH}" in caplog.text
    topics = quiet_fit(tmp_path / "dtm.h5", 2, **BOTH).topic_words().argmax(axis=1)
    assert normalized_mutual_info_score(np.arange(72) // 36, topics) == 1
    (folder := tmp_path / "model").mkdir()
    (folder / "modules.json").write_text('[{"idx": 0, "name": "0", "path": "", "type": "own.Module"}]')
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(ValueError, match="could not be loaded"):
        tpf_fast.read_corpus(tmp_path / "in.csv", embed=folder, progress=False)
    assert not (tmp_path / "ran").exists()


def test_a_checkpoint_keeps_its_neighbourhoods_where_clustering_would_end_otherwise(tmp_path, monkeypatch):
    """As it does under another machine's rounding."""
    plain = small_corpus(D=200)
    corpus = tpf_fast.Corpus(plain.counts, plain.period, embeddings=np.random.default_rng(0).normal(size=(200, 4)))
    whole = quiet_fit(corpus, 3, share_prior="neighbours", epochs=4)
    quiet_fit(corpus, 3, share_prior="neighbours", epochs=2, checkpoint=tmp_path / "run.h5")
    monkeypatch.setattr(neighbourhoods, "_ROUNDS", 1)
    assert_identical(quiet_fit(corpus, 3, share_prior="neighbours", epochs=4, checkpoint=tmp_path / "run.h5"), whole)
