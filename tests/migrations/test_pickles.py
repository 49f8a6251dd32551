"""Pickles of the earlier releases load, and new ones do not name the modules behind the interface."""

import pickle
import pickletools
import re
import subprocess
import sys

import numpy as np
import pytest

import tpf_fast
from tests.support import HERE, assert_close, assert_identical, assert_same_corpus, quiet_fit

FIRST = HERE / "files" / "first_release.pickle"


@pytest.mark.parametrize("again", [False, True], ids=["as released", "pickled again"])
def test_everything_that_the_first_release_could_pickle(again, tmp_path):
    old = pickle.loads(FIRST.read_bytes())
    old = pickle.loads(pickle.dumps(old)) if again else old
    corpus, model = tpf_fast.read_corpus(HERE / "files/corpus_v1.h5"), tpf_fast.load(HERE / "files/model_v1.h5")
    assert_same_corpus(old["corpus"], corpus)
    assert_identical(old["model"], model)
    assert old["model"].to_frame("top_terms").equals(model.to_frame("top_terms"))
    for name in ("model", "dpf", "pf", "streamed"):
        assert_close(old[name].criteria(old["corpus"]).elbo, old[name].history["elbo"][-1], 1e-5)
        old[name].report(tmp_path / "report.html")
        old[name].save(tmp_path / "model.h5")
        assert_identical(tpf_fast.load(tmp_path / "model.h5"), old[name])
    assert len(quiet_fit(old["corpus"], 2, init=old["streamed"], solver=old["adam"], epochs=1).history["elbo"]) == 1
    assert (old["priors"], old["adam"]) == (tpf_fast.Priors(a_tau=2), tpf_fast.Adam(4))
    assert_close(old["band"].estimate, model.prevalence(), 1e-12)
    assert_close(old["criteria"].vaic, model.criteria(corpus).vaic, 1e-9)
    assert_same_corpus(old["simulation"].corpus, tpf_fast.simulate(T=2, A=2, V=3).corpus)
    assert old["selection"].best()["K"] == 2
    assert isinstance(old["warning"], tpf_fast.ConvergenceWarning)


def tables_of(old):
    """No release had the note on too few refits."""
    return {name: re.sub(r" For want of refits.*would do\.", "", old[name].table(0)) for name in old["tables"]}


def test_what_the_second_release_added(tmp_path):
    old = pickle.loads((HERE / "files" / "second_release.pickle").read_bytes())
    corpus, model, shares = old["corpus"], old["model"], old["shares"]
    assert (model.labels, model.keywords, model.version) == (["tax", "Defence"], {"tax": ["tax"]}, None)
    assert_close(model.transform(["tax debt"], period=2000), old["theta"], 1e-5)
    assert_close(model.criteria(corpus).elbo, model.history["elbo"][-1], 1e-5)
    assert_close(old["phi"]["h_loc"], model.phi["h_loc"])
    assert shares.table(0) == old["table"]
    assert_close(shares.difference("Left", "Right").estimate, shares.estimate[0] - shares.estimate[1])
    assert all("<table>" in thing._repr_html_() for thing in (corpus, model, shares))
    model.changes(corpus), model.report(tmp_path / "report.html", by=shares)
    assert "Defence" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("again", [False, True], ids=["as released", "pickled again"])
def test_what_the_third_release_added(again, tmp_path):
    old = pickle.loads((HERE / "files" / "third_release.pickle").read_bytes())
    old = pickle.loads(pickle.dumps(old)) if again else old
    for name, words in old["words"].items():
        assert_close(old[name].topic_words(), words, 1e-12)
        assert_close(old[name].criteria(old["corpus"]).elbo, old[name].history["elbo"][-1], 1e-5)
        assert old[name].merge([[0, 1]], old["corpus"], device="cpu", progress=False).theta.shape == (30, 1)
    assert tables_of(old) == {name: table.replace("&lt;0.001", "<0.001") for name, table in old["tables"].items()}
    assert old["changes"].terms_at(0, 2001) == old["turnover"]
    assert old["shares"].difference("left", "right").estimate.shape == (2, 3)
    assert old["effects"].predict(party="left").estimate.shape == (2,)
    assert_close(old["prior"].shapes, old["model"].share_prior.shapes, 0)
    assert_close(old["phi"]["g_loc"], old["dpf"].phi["g_loc"], 0)
    old["model"].report(tmp_path / "report.html", by=old["shares"], effects=old["effects"])


@pytest.mark.parametrize("again", [False, True], ids=["as released", "pickled again"])
def test_what_the_fourth_release_added(again, tmp_path):
    old = pickle.loads((HERE / "files" / "fourth_release.pickle").read_bytes())
    old = pickle.loads(pickle.dumps(old)) if again else old
    for name, words in old["words"].items():
        assert_close(old[name].topic_words(), words, 1e-12)
        old[name].report(tmp_path / "report.html")
    assert tables_of(old) == {name: table.replace("&lt;0.001", "<0.001") for name, table in old["tables"].items()}
    assert old["model"].trends(refits=old["refits"]).holds.shape == (3,)
    assert old["effects"].predict(party="left").estimate.shape == (3,)
    assert np.isnan(old["updated"].trends().estimate[3]).tolist() == [True, True, True, False]
    with pytest.warns(UserWarning, match="left out 10 of 10 documents"):
        old["updated"].update(old["later"], "2018-04-09", progress=False)
    assert old["updated"].update(["fever nurse"], "2018-05-01", progress=False).topic_words()[-1].argmax() == 3


def test_an_old_pickle_loads_before_the_package_is_imported():
    script = f"import pickle; print(pickle.load(open({str(FIRST)!r}, 'rb'))['corpus'])"
    assert "12 documents" in subprocess.check_output([sys.executable, "-c", script], cwd=HERE.parent, text=True)


def test_a_new_pickle_names_no_module_and_no_file(model):
    things = [pickle.loads(FIRST.read_bytes()), model.phi, tpf_fast.read_corpus(HERE / "files/corpus_v1.h5")]
    texts = {text for _, text, _ in pickletools.genops(pickle.dumps(things)) if isinstance(text, str)}
    assert {text for text in texts if "tpf_fast" in text or "corpus_v1" in text} == {"tpf_fast"}


class Mine(tpf_fast.Corpus):
    pass


def test_a_users_subclass_stays_itself():
    assert type(pickle.loads(pickle.dumps(Mine([[1]], [1990])))) is Mine


def test_a_model_or_a_corpus_is_pickled_as_its_file(model, corpus, tmp_path):
    for thing, read in ((model, tpf_fast.load), (corpus, tpf_fast.read_corpus)):
        arguments = [argument for _, argument, _ in pickletools.genops(pickle.dumps(thing))]
        assert {x for x in arguments if isinstance(x, str)} == {"tpf_fast", "_unpickle", type(thing).__name__}
        (content,) = (x for x in arguments if isinstance(x, bytes))
        (tmp_path / "file.h5").write_bytes(content)
        assert repr(read(tmp_path / "file.h5")) == repr(thing)


def test_a_users_own_attributes_are_pickled_too(corpus):
    model = quiet_fit(corpus, 3, epochs=1, threads=1)
    model.note = corpus.note = "mine"
    model, corpus = pickle.loads(pickle.dumps((model, corpus)))
    assert (model.note, corpus.note, model._posterior.run.threads) == ("mine", "mine", 1)


def test_the_fourth_release_said_by_a_number_what_did_not_exist_yet():
    pickled = pickle.loads((HERE / "files" / "fourth_release.pickle").read_bytes())["updated"]
    for model in (pickled, tpf_fast.load(HERE / "files/model_v5.h5")):
        since, T = model._posterior.terms.since, len(model.period_labels)
        assert since.any()
        assert np.array_equal(model.phi["h_loc"] == -50, since.T[:, :, None] > np.arange(T))
        assert not model.theta[: model._posterior.births[3], 3].any()
