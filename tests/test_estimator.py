"""The scikit-learn transformer."""

import pickle

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import tpf_fast
from tests.support import assert_close, assert_identical
from tpf_fast.estimator import TPF

WORDS = {
    1990: ["tax budget deficit debt", "tank navy army fleet"],
    2000: ["tax budget bond yield", "drone navy army jet"],
}
YEARS, THEMES = np.repeat([1990, 2000], 40), np.arange(80) % 2
RNG = np.random.default_rng(0)
TEXTS = [" ".join(RNG.choice(WORDS[year][k].split(), 20)) for year, k in zip(YEARS, THEMES, strict=True)]


def small(**options):
    return TPF(2, device="cpu", **options)


@estimator_checks.parametrize_with_checks([small(epochs=2)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "name", ["transformer_get_feature_names_out", "transformer_get_feature_names_out_pandas", "set_output_transform"]
)
def test_its_checks_of_names(name):
    getattr(estimator_checks, f"check_{name}")("TPF", small(epochs=2))


def test_in_a_pipeline_it_is_the_same_fit():
    pipeline = make_pipeline(CountVectorizer(), small(random_state=3))
    shares = pipeline.fit_transform(TEXTS, tpf__period=YEARS)
    model = tpf_fast.fit(pipeline[0].transform(TEXTS), 2, period=YEARS, seed=3, device="cpu", progress=False)
    assert_identical(pipeline[1].model_, model)
    assert np.abs(shares - model.topic_shares()).max() < 0.01
    for found in (shares, pipeline.transform(TEXTS), pickle.loads(pickle.dumps(pipeline)).transform(TEXTS)):
        assert_close(found.sum(axis=1), np.ones(80))
        assert abs(np.corrcoef(found[:, 0], THEMES)[0, 1]) > 0.99
    assert clone(pipeline).set_params(tpf__n_components=3).fit_transform(TEXTS, tpf__period=YEARS).shape == (80, 3)


def test_periods_are_routed_and_cut_into_folds(caplog):
    pipeline = make_pipeline(CountVectorizer(), small(), LogisticRegression())
    assert cross_val_score(pipeline, TEXTS, THEMES, cv=4, params={"tpf__period": YEARS}).min() == 1
    with sklearn.config_context(enable_metadata_routing=True):
        assert pipeline.fit(TEXTS, THEMES, period=YEARS)[1].model_.period_labels.tolist() == [1990, 2000]
        assert pipeline.predict(TEXTS[:2], period=[2000, 2010]).tolist() == [0, 1]
        assert pipeline.predict(TEXTS[:2], period=[1980, 1970]).tolist() == [0, 1]
        order = np.argsort(YEARS, kind="stable")  # so the first fold lies before the others
        texts, themes, years = (np.array(x)[order] for x in (TEXTS, THEMES, YEARS))
        assert cross_val_score(pipeline, texts, themes, cv=KFold(2), params={"period": years}).min() > 0.5
    assert "No period" not in caplog.text


def test_dates_given_as_y_are_not_silently_ignored(caplog):
    assert make_pipeline(CountVectorizer(), small()).fit(TEXTS, YEARS)[1].model_.beta.shape[2] == 1
    assert "tpf__period=" in caplog.text


def test_dates_and_terms():
    counts, dates = (words := CountVectorizer()).fit_transform(TEXTS), [f"{year + 3}-05-01" for year in YEARS]
    tpf = small(freq="decade").fit(counts, period=dates, vocabulary=words.get_feature_names_out())
    assert {"tank", "drone"} & set(tpf.model_.top_terms(k := tpf.transform(counts[1]).argmax(), 2000, 4)) == {"drone"}
    assert tpf.transform(counts[1], period="1995-01-01").argmax() == k


def test_weights_are_refused():
    with pytest.raises(ValueError, match="whole"):
        make_pipeline(TfidfVectorizer(), small()).fit(TEXTS, tpf__period=YEARS)
