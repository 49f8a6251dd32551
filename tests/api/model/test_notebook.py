"""What a notebook shows."""

from xml.etree import ElementTree

import numpy as np
import pytest

import tpf_fast
from tests.support import quiet_fit, small_corpus

HOSTILE = "<script>x</script>&amp;$a$\\(b\\)\x1b\u202e"
SPELLED = "<script>x</script>&amp;$a$\\(b\\)\\x1b\\u202e"


def shown(thing):
    """The paragraphs and the table's cells. Only our own tags may occur, and no formula within one element."""
    page = ElementTree.fromstring(thing._repr_html_())
    assert {x.tag for x in page.iter()} <= {"div", "p", "table", "thead", "tbody", "tr", "th", "td", "span"}
    assert all(len(text) == 1 for text in page.itertext() if {"$", "\\"} & set(text))
    cells = [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]
    return ["".join(p.itertext()) for p in page.iter("p")], cells


@pytest.fixture(scope="module")
def fitted():
    counts, groups = small_corpus().counts, np.resize([HOSTILE, "b"], 60)
    terms, periods = [f"{HOSTILE}{v}" for v in range(20)], np.repeat([f"{HOSTILE}{t}" for t in range(3)], 20)
    corpus = tpf_fast.Corpus(counts, periods, vocabulary=terms, metadata={"party": groups, HOSTILE: groups})
    model = quiet_fit(corpus, 3, epochs=3)
    model.labels[0] = HOSTILE
    return corpus, model


def test_a_corpus(fitted):
    (title,), cells = shown(corpus := fitted[0])
    assert title.endswith(f"columns: party, {SPELLED}")
    assert cells[:2] == [["Period", "Documents", "Words"], [f"{SPELLED}0", "20", f"{corpus.counts[:20].sum():,}"]]


def test_a_model(fitted):
    words, cells = fitted[1].topic_words().sum(axis=0), shown(fitted[1])[1]
    assert cells[1][:3] == ["0", SPELLED, f"{words[0] / words.sum():.1%}"]
    assert (len(cells), len(cells[1][3])) == (4, 120)


def test_each_result(fitted):
    corpus, model = fitted
    trends, effects, shares = model.trends(), model.effects("party"), model.prevalence_by("party")
    for result in (trends, effects, shares, model.changes(corpus)):
        assert [row[0] for row in shown(result)[1]][:2] == ["Topic", f"0 {SPELLED}"]
    assert shown(trends)[1][2][2] == f"{trends.q[1]:.3f}"
    assert float(shown(effects)[1][1][1].split()[0]) == pytest.approx(100 * effects.estimate[0, 1], abs=0.05)
    assert shown(shares)[1][1][2] == f"{shares.estimate[1, 0].mean():.1%}"
    assert shown(criteria := model.criteria(corpus))[1][1] == ["elbo", f"{criteria.elbo:,.1f}"]
    selection = tpf_fast.select(corpus, [2, 3], epochs=1, init="random", device="cpu", progress=False)
    assert [row[0] for row in shown(selection)[1]] == ["K", "2", "3"]


@pytest.mark.parametrize("using", [tpf_fast.fit, tpf_fast.fit_pf, tpf_fast.fit_dpf])
def test_long_tables_are_cut(using):
    corpus = tpf_fast.Corpus(small_corpus().counts, np.arange(60), author=np.arange(60) % 3)
    for thing, more in ((corpus, 35), (quiet_fit(corpus, 27, using=using, init="random", epochs=0), 2)):
        paragraphs, cells = shown(thing)
        assert (paragraphs[-1], len(cells)) == (f"and {more} more", 26)
