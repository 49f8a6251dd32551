"""Tables and the report, with terms that would like to be something else."""

import csv
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tpf_fast
from tests.support import HOSTILE, LABELS, assert_close, browser_page, quiet_fit, small_corpus
from tpf_fast import Corpus, plot
from tpf_fast.tables.csv_file import write_csv


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def test_tidy_tables(hostile):
    table = hostile.to_frame("prevalence", labels=LABELS)
    assert np.array_equal(table.prevalence, hostile.prevalence().reshape(-1), equal_nan=True)
    assert table.thin.tolist() == [False, False, True, True] * 2
    assert table.label[[0, 4]].tolist() == [LABELS[0], ", ".join(hostile.top_terms(1, n=3))]
    terms = hostile.to_frame("top_terms", by="frequency").query("topic == 1 and period == 2002").dropna(subset="term")
    assert terms.term.tolist() == hostile.top_terms(1, 2002, by="frequency")
    assert_close(terms.share, np.sort(hostile.beta[1, :, 1])[::-1][: len(terms)] / hostile.beta[1, :, 1].sum())
    documents = hostile.to_frame("documents")
    assert_close(documents[["topic_0", "topic_1"]], hostile.topic_shares())
    assert documents.loc[0, ["period", "id", "thin"]].tolist() == [2004, "-<u>0", True]


@pytest.mark.parametrize(
    ("table", "expected"), [("top_terms", {"'=1+1", "NA", "мир", f"'{LABELS[0]}"}), ("documents", {"'-<u>7"})]
)
def test_csv_holds_no_formula(table, expected, hostile, tmp_path):
    hostile.to_csv(tmp_path / "table.csv", table, labels=LABELS)
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert cells >= expected
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


def test_the_table_of_terms(hostile):
    latex, markdown = (
        "".join(hostile.terms_table(k, format=name, labels=LABELS) for k in (0, 1)) for name in ("latex", "markdown")
    )
    assert r"2001 & 2002 & 2003$^\dagger$ & 2004$^\dagger$ \\" in latex
    assert all(text in latex for text in (r"50\%\_x", r"\$\textbackslash{}frac\{\$", r"\textless{}b", r"\$ \& co"))
    assert "| 2001 | 2002 | 2003 † | 2004 † |" in markdown
    assert all(text in markdown for text in (r"a\|b", "&lt;b&gt;", r"50%\_x", "Thin:"))
    assert "<" not in markdown + latex


@pytest.mark.parametrize(
    ("using", "K", "T"), [(tpf_fast.fit, 1, 1), (tpf_fast.fit_pf, 2, 1), (tpf_fast.fit_dpf, 30, 3)]
)
def test_every_kind_of_model_can_be_published(using, K, T, tmp_path):
    corpus = small_corpus(T=T)
    model = quiet_fit(Corpus(corpus.counts, corpus.period, author=np.arange(60) % 7), K, using=using, epochs=3)
    model.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text("utf-8").count('"label":') == K
    assert len(model.to_frame("top_terms")) == K * T * 10
    assert len(plot.prevalence(model).texts) == K
    assert model.transform(corpus.counts, model.period_labels[0]).shape == (60, K)


def test_the_report_in_a_browser(hostile, tmp_path):
    hostile.report(tmp_path / "report.html", labels=LABELS, title="<h1>{{note}}", note="<script>")
    with browser_page(tmp_path / "report.html") as page:
        assert page.inner_text("h1") == "<h1>{{note}}"
        page.locator(".cards a", has_text=LABELS[0]).click()
        page.wait_for_selector("#terms")
        rows = page.locator("#terms tbody tr")
        assert rows.first.locator("button").all_inner_texts() == hostile.top_terms(0, 2001)
        assert [row.get_attribute("class") for row in rows.all()] == [None, None, "thin", "thin"]
        page.select_option("#ranking", "frequency")
        assert rows.nth(1).locator("button").all_inner_texts() == hostile.top_terms(0, 2002, by="frequency")
        page.select_option("#period", label="2004 (thin)")
        assert page.inner_text("#documents bdi") == "-<u>0"
        term = hostile.top_terms(0)[-1]
        rows.first.get_by_text(term, exact=True).click()
        tips = page.locator("#paths title").all_text_contents()
        shown = next(tip for tip in tips if tip.startswith(f"{term}, 2001")).split()[-1].rstrip("%")
        assert_close(float(shown), 100 * hostile.term_band(0, term, relative=True).estimate[0], 0.06, floor=0)
        page.fill("#search", "SCRIPT")
        assert page.locator("#results tbody th").all_inner_texts() == [HOSTILE[7]]
        page.locator("#results a").first.click()
        page.wait_for_selector("#paths")
        assert page.locator("img, u, i").count() == 0


def test_the_nearest_topics_go_by_likeness_and_a_merge_is_offered_only_for_twins(tmp_path):
    rng, ends = np.random.default_rng(0), np.kron(np.eye(3), np.ones(10)) + 0.001
    topics = np.vstack([ends[0], ends[0] * np.resize([1, 0.2], 30), ends[1], ends[2] / 50])
    theta = np.eye(4)[np.arange(80) % 4]
    phi = {
        "theta_shp": 0.3 + 50 * theta,
        "theta_rte": np.ones((80, 4)),
        "xi_shp": np.full(80, 1.5),
        "xi_rte": np.ones(80),
    }
    phi |= {"h_loc": np.log(topics)[..., None].repeat(2, axis=2), "h_var": np.full((4, 30, 2), 0.01)}
    phi |= {
        f"{x}_{y}": np.ones((4, 30))
        for x, y in [*product(("mu", "delta"), ("loc", "var")), ("tau", "shp"), ("tau", "rte")]
    }
    corpus = tpf_fast.Corpus(rng.poisson(theta @ topics + 0.1), np.arange(80) // 40)
    tpf_fast.Model.from_phi(phi, corpus, dynamics="ar").report(tmp_path / "report.html")
    with browser_page(tmp_path / "report.html") as page:
        for k, is_twin in enumerate([True, True, False, False]):
            page.goto(f"{page.url.partition('#')[0]}#topic={k}")
            page.wait_for_selector("text=Nearest topics")
            page.wait_for_function(f"document.body.innerText.includes('--topics 0,1') === {str(is_twin).lower()}")
            assert ("likeness 0.93" in page.inner_text("body")) == is_twin


def test_shares_are_written_with_twelve_decimals_and_other_numbers_whole(tmp_path):
    shares = np.array([[0, 1], [1 / 3, 4e-13], [0.99999999999996, 0.000012345678]])
    columns = {"a": np.array([1 / 3, np.nan, -2e30]), "topic_0": shares[:, 0], "topic_1": shares[:, 1]}
    write_csv(tmp_path / "table.csv", [columns | {"topic_2": np.array(['=say "a"', None, ""], object)}])
    assert (tmp_path / "table.csv").read_text("utf-8-sig").splitlines() == [
        '"a","topic_0","topic_1","topic_2"',
        '0.3333333333333333,0.000000000000,1.000000000000,"\'=say ""a"""',
        '"",0.333333333333,0.000000000000,""',
        '-2e+30,1.000000000000,0.000012345678,""',
    ]


@pytest.mark.parametrize("n", [1, 4])
def test_the_top_documents_of_many_are_those_of_a_plain_sort(n):
    model = quiet_fit(small_corpus(D=700, V=5, rate=0.4), 3, epochs=3)  # many are equal
    rows, shares, period = model._overview.top_documents(n)[0], model.topic_shares(), model._posterior.names.period
    for k, t in np.ndindex(rows.shape[:2]):
        own = np.flatnonzero((period == t) & (model._posterior.lengths > 0))
        assert rows[k, t].tolist() == own[np.argsort(-shares[own, k], kind="stable")[:n]].tolist()
