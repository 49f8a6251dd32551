"""Regressions of the topics' shares."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from bench.change import alarms
from bench.groups import authors_corpus
from tests.support import assert_close, quiet_fit, small_corpus
from tpf_fast import Corpus, Model
from tpf_fast.stats import regression

FORMULA = "party * age + bs(period, df=3)"


def build(**more):
    base, rng = small_corpus(400, T=5), np.random.default_rng(0)
    author = rng.choice(25, 400, p=(activity := rng.lognormal(0, 0.7, 25)) / activity.sum())
    metadata = {"party": np.array(list("abc"))[author % 3], "age": rng.normal(50, 10, 400), **more}
    return Corpus(base.counts, 2000 + base.period, author=author, metadata=metadata)


@pytest.fixture(scope="module")
def model():
    return quiet_fit(build(), 3, epochs=10)


def with_columns(model, **more):
    return Model.from_phi(model.phi, build(**more))


def frame_of(model, k):
    corpus, words = build(), model.topic_words()
    frame = pd.DataFrame({**model.metadata, "author": corpus.author, "period": 2000 + corpus.period})
    frame = frame.assign(words=words.sum(axis=1), own=words[:, k]).query("words > 0")
    return frame.assign(share=frame.own / frame.words)


def reference(frame, formula):
    return smf.wls(f"share ~ {formula}", frame, weights=frame.words)


def cr2(fitted, cluster, contrasts):
    """Bell and McCaffrey's errors and Satterthwaite's degrees of freedom, from dense matrices."""
    X, e = fitted.model.wexog, np.asarray(fitted.wresid)
    rest, scale = np.eye(len(X)) - X @ np.linalg.pinv(X), np.zeros((len(X), len(X)))
    members = np.asarray(cluster) == np.unique(cluster)[:, None]
    for own in members:
        values, vectors = np.linalg.eigh(rest[np.ix_(own, own)])
        scale[np.ix_(own, own)] = vectors / np.sqrt(values) @ vectors.T
    weights = members * (contrasts @ np.linalg.pinv(X) @ scale)[:, None]
    gram = weights @ rest @ weights.swapaxes(1, 2)
    return np.linalg.norm(weights @ e, axis=1), np.trace(gram, 0, 1, 2) ** 2 / np.sum(gram**2, axis=(1, 2))


@pytest.mark.parametrize("cluster", ["author", "document", "pairs"])
def test_it_is_weighted_least_squares_with_cr2_errors(model, cluster, monkeypatch):
    monkeypatch.setattr(regression, "_BLOCK_VALUES", 600)
    codes = {"author": build().author, "document": np.arange(400), "pairs": np.arange(400) // 2}[cluster]
    effects, frame = model.effects(FORMULA, codes, level=0.9, shocks=False), frame_of(model, 1)
    fitted = reference(frame, FORMULA).fit(cov_type="cluster", cov_kwds={"groups": codes[frame.index]})
    order = [
        fitted.model.exog_names.index(name.replace("[1]", "[0]").replace("[2]", "[1]").replace("[3]", "[2]"))
        for name in effects.names
    ]
    assert effects.names[:3] == ["Intercept", "party[T.b]", "party[T.c]"]
    se, freedom = cr2(fitted, codes[frame.index], np.eye(9)[order])
    assert_close(effects.estimate[1], fitted.params.to_numpy()[order], 1e-8)
    assert_close(effects.se[1], se, 1e-7, floor=0)
    assert_close(effects.se[1], fitted.bse.to_numpy()[order], 0.25 if cluster == "author" else 0.05, floor=0)
    assert_close(effects.df, freedom, 0.12, floor=0)
    assert_close(effects.p[1], 2 * stats.t(effects.df).sf(np.abs(effects.estimate[1]) / se), 1e-6)
    assert_close(effects.upper[1], effects.estimate[1] + stats.t(effects.df).ppf(0.95) * se, 1e-7)
    assert_close(effects.q, stats.false_discovery_control(effects.p, axis=0), 1e-12)
    assert_close(effects.estimate.sum(axis=0), np.eye(9)[0], 1e-8)


def test_predictions_average_over_the_other_columns(model):
    effects, frame = pickle.loads(pickle.dumps(model.effects(FORMULA))), frame_of(model, 2)
    fitted, band = reference(frame, FORMULA).fit(), effects.predict(party="b", period=[2000, 2003])
    expected = [
        np.average(fitted.predict(frame.assign(party="b", period=t)), weights=frame.words) for t in (2000, 2003)
    ]
    assert_close(band.estimate[2], expected, 1e-8)
    assert_close(np.array(effects.predict(party="b", period=2003)), np.array(band)[:, :, 1], 1e-10)
    assert_close(effects.predict().estimate, model.topic_words().sum(axis=0) / frame.words.sum(), 1e-8)
    by_period, trends = model.effects("C(period)").predict(period=model.period_labels), model.trends()
    assert_close(by_period.estimate, trends.estimate, 1e-8)
    assert_close(by_period.upper - by_period.lower, trends.upper - trends.lower, 0.15, floor=0)
    for values, message in [
        ({"party": "z"}, "no group 'z'"),
        ({"period": 2020}, "2020 lies outside"),
        ({"state": 1}, "'state' is not in the formula"),
        ({"party": ["a", "b"], "age": [50]}, "one length"),
    ]:
        with pytest.raises(ValueError, match=message):
            effects.predict(**values)
    with pytest.raises(ValueError, match="depends on other documents"):
        model.effects("I(age - age.mean())").predict(age=50)
    with pytest.raises(ValueError, match="does not work"):
        with_columns(model, level=np.arange(400) % 2 * 2).effects("C(level)").predict(level=1)


def test_missing_values_are_counted_and_left_out(model, caplog):
    age, party = model.metadata["age"].copy(), model.metadata["party"].copy()
    rows = frame_of(model, 0).index
    age[rows[:5]], party[rows[3:7]] = np.nan, None
    effects = with_columns(model, age=age, party=party).effects("party + poly(age, 1)")
    assert (effects.left_out, effects.documents) == (7, len(rows) - 7)
    assert "7 documents are left out: 4 lack party, 5 lack age" in caplog.text
    assert_close(
        effects.estimate[0, 1:3], reference(frame_of(model, 0).iloc[7:], "party + age").fit().params.iloc[1:3], 1e-8
    )


def test_ordered_categories_names_with_spaces_and_labels_as_text(model):
    size = pd.Categorical.from_codes(np.arange(400) % 3, ["small", "medium", "large"], ordered=True)
    named = with_columns(model, size=size, **{"In Office": np.arange(400) % 2 == 0, "scale": np.arange(400.0)})
    expected = ["Intercept", "size[T.medium]", "size[T.large]", "in office", "center(scale)"]
    assert named.effects("size + `in office` + center(scale)").names == expected
    corpus = build()
    quarters = Model.from_phi(model.phi, Corpus(corpus.counts, [f"{2000 + t}Q1" for t in corpus.period])).effects(
        "period"
    )
    assert_close(quarters.estimate[:, 1], model.effects("period").estimate[:, 1], 1e-9)
    assert_close(quarters.predict(period="2000Q1").estimate, quarters.estimate[:, 0], 1e-9)


def test_data_is_never_run_as_a_formula(model, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    effects = with_columns(model, **{code: np.arange(400), "odd": np.resize([code, "=b"], 400)}).effects("odd")
    effects.predict(odd=code)
    assert list(tmp_path.iterdir()) == []
    assert "<" not in effects.table(0, labels={0: "<b>"}).replace("<0.001", "")


def test_what_cannot_be_estimated_is_named(model):
    named = with_columns(model, months=12 * model.metadata["age"], many=[f"x{d}" for d in range(400)], same=["a"] * 400)
    for formula, cluster, message in [
        ("age + party + months", None, "'months' is collinear with 'age', so"),
        ("party + I(period > 2050)", None, r"'I\(period > 2050\)' is 0 in every document"),
        ("age", "party", "only 3 clusters by party"),
        ("age + partie", None, "did you mean 'party'"),
        ("many", None, "the limit is 300"),
        ("C(author):C(many)", None, "the limit is 300"),
        ("same", None, "'same' is the same in every document"),
        ("np.log(age - 50)", None, "not a finite number"),
        ("share ~ age", None, "one right-hand side"),
        ("s(age)", None, r"a spline is bs\("),
        ("age +", None, "does not work"),
    ]:
        with pytest.raises(ValueError, match=message):
            named.effects(formula, cluster)


def test_a_category_of_one_cluster_gets_no_error_bar(model):
    with pytest.warns(UserWarning, match=r"too few clusters lie behind 'lone', so 1 of 3"):
        effects = with_columns(model, lone=build().author == 0).effects("lone + age")
    assert np.isnan(effects.se[0]).tolist() == [False, True, False]
    with pytest.warns(UserWarning, match="too few clusters"):
        assert np.isfinite(model.effects("age + C(author)").se[:, 1]).all()


def test_meaningless_covariates_of_clusters_raise_few_alarms():
    corpus, topic = authors_corpus(40, 0, lift=3)
    corpus.metadata["even"] = corpus.author % 2 == 0
    model = quiet_fit(corpus, 5)
    assert all(0.02 <= rate <= 0.08 for rate in alarms(model, corpus.author, 100).values())
    k = np.argmax(np.sqrt(model.beta[:, :, 0] / model.beta[:, :, 0].sum(axis=1, keepdims=True)) @ np.sqrt(topic))
    assert model.effects("even").lower[k, 1] > 0


def test_tables(model, tmp_path):
    effects = model.effects("party + age")
    effects.to_csv(tmp_path / "effects.csv")
    stored = pd.read_csv(tmp_path / "effects.csv").set_index(["topic", "term"])
    assert_close(
        stored.loc[2, "age"][["estimate", "se", "q"]].astype(float),
        [x[2, 3] for x in (effects.estimate, effects.se, effects.q)],
    )
    shown = f"party{{[}}T.b{{]}} & {100 * effects.estimate[0, 1]:.1f} (".replace("-", "$-$")
    assert shown in effects.table(0, format="latex")
    assert effects.table().count("| Topic |") == 2
    assert len(effects.to_frame()) == 12
