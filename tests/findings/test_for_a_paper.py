"""Ranges of periods, labels with phrases, the table of topics, and what refits say."""

import numpy as np
import pytest

from tests.support import assert_close, quiet_fit
from tpf_fast import Corpus
from tpf_fast.stats.significance import Estimates
from tpf_fast.stats.spread import across, pooled, want_of_refits


@pytest.fixture(scope="module")
def model():
    """Each decade has a term of its own, and "good" also stands outside its phrase."""
    rng, year = np.random.default_rng(0), 1930 + np.arange(800) // 20
    terms = ["new", "york", "new york", "city", "mayor", "good", "faith", "good faith", "law", "court"]
    rates = np.kron(np.eye(2), np.ones(5))[np.arange(800) % 2] * [3, 3, 2.9, 2, 1, 6, 2.6, 2.5, 2, 1]
    counts = rng.poisson(np.c_[rates, 0.5 * np.eye(4)[(year - 1930) // 10] * (np.arange(800) % 2)[:, None]])
    corpus = Corpus(counts, year, freq="decade", vocabulary=[*terms, "thirties", "forties", "fifties", "sixties"])
    return quiet_fit(corpus, 2)


def test_a_phrase_takes_the_places_of_its_own_words(model):
    k = int("good" in model.labels[1])
    assert model.top_terms(1 - k, n=3, by="frequency") == ["new york", "city", "mayor"]
    assert model.top_terms(k, n=3, by="frequency") == ["good", "good faith", "law"]
    assert all(len(words := label.replace(",", "").split()) == len(set(words)) for label in model.labels)


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        (1934, "thirties"),
        ("1959-12-31", "fifties"),
        ((1945, 1950), "forties fifties"),
        ((1950, None), "fifties sixties"),
        ((1800, 1939), "thirties"),
        ([1930, 1940, 1950], "thirties forties fifties"),
    ],
)
def test_dates_and_ranges_pick_their_periods(model, period, expected):
    k = int("good" in model.labels[1])
    assert {term for term in model.top_terms(k, period, 14) if term.endswith("ties")} == set(expected.split())


def test_times_that_name_no_periods_are_refused(model):
    for period, message in (
        (1990, "nor one that holds it"),
        ((1960, 1930), "run from"),
        ([1930, 1950, 1960], "follow"),
    ):
        with pytest.raises(ValueError, match=message):
            model.top_terms(0, period)
    with pytest.raises(ValueError, match="covers the periods 1930 to 1950"):
        model.top_documents(0, (1930, 1950))


def test_the_tables_of_topics_and_of_ranges(model):
    frame = model.to_frame("topics", n=2)
    assert_close(frame["share"].to_numpy(), model.topic_words().sum(axis=0) / model.topic_words().sum())
    assert frame["frequent"].tolist() == [", ".join(model.top_terms(k, n=2, by="frequency")) for k in range(2)]
    table = model.topics_table(labels={0: "A & B"}, omit=[1])
    assert (table.count("\n| "), "| 0 A &amp; B |" in table, "numbered 1 are set aside" in table) == (3, True, True)
    assert r"0 A \& B" in model.topics_table("latex", labels={0: "A & B"})
    assert "| 1930 to 1940 | 1950 to 1960 |" in model.terms_table(0, periods=[(None, 1949), (1950, None)])


def test_a_findings_sign_does_not_hang_on_its_size_in_refits():
    """The first topic's size varies. The second does not recur in two refits, and the third turns round in two."""
    sizes = np.array([[1, 1, 1], [9, 1, 1], [0.5, 1, 1], [6, 1, -1], [1, 1, -1]], float)[..., None]
    own, *found = (Estimates(x, np.full(x.shape, 0.05), np.full(x.shape, 50.0)) for x in sizes)
    likeness = np.array([[0.9, 0.9, 0.9]] * 2 + [[0.9, 0.6, 0.9]] * 2)
    tests = across(own, found, likeness)
    assert (tests.q[:, 0] <= 0.05).tolist() == [True, False, False]
    assert tests.holds[:, 0].tolist() == [1, 0.5, 0.5]
    assert pooled(own, found, likeness).band(0.95).lower[0, 0] < 0
    notes = [want_of_refits(own.freedom, pooled(own, found[:n], likeness[:n]).freedom, n) for n in (2, 4)]
    assert ("1 of 3 bands" in notes[0][0], notes[1]) == (True, [])
