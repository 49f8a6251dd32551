"""Tables, plots and the report, with terms that would like to be something else."""

import csv
import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tpf_fast
from tests.support import assert_close, browser_page, quiet_fit, small_corpus
from tpf_fast import Corpus, plot

HOSTILE = [
    "NA",
    "null",
    "<b>",
    "=1+1",
    "50%_x",
    "$\\frac{$",
    "a|b",
    "</script><img src=x onerror=alert(1)>",
    "{{data}}",
    "мир",
]
LABELS = {0: "@SUM(<i>$x^$ & co"}


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Loaded from a file. Its third period is empty and its fourth has one document."""
    counts, path = small_corpus(D=200, V=10, rate=3).counts, tmp_path_factory.mktemp("model") / "model.h5"
    texts = {name: [f"-<u>{row}" for row in range(200)] for name in ("author", "document_ids", "excerpts")}
    corpus = Corpus(counts, np.r_[2004, 2001 + np.arange(199) % 2], vocabulary=HOSTILE, **texts)
    quiet_fit(corpus, 2, epochs=30).save(path)
    return tpf_fast.load(path)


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
    terms = hostile.to_frame("top_terms", by="frequency").query("topic == 1 and period == 2002")
    assert terms.term.tolist() == hostile.top_terms(1, 2002, by="frequency")
    assert_close(terms.share, np.sort(hostile.beta[1, :, 1])[::-1] / hostile.beta[1, :, 1].sum())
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
    latex, markdown = (hostile.terms_table(0, format=name, labels=LABELS) for name in ("latex", "markdown"))
    assert r"2001 & 2002 & 2003$^\dagger$ & 2004$^\dagger$ \\" in latex
    assert all(text in latex for text in (r"50\%\_x", r"\$\textbackslash{}frac\{\$", r"\textless{}b", r"\$ \& co"))
    assert "| 2001 | 2002 | 2003 † | 2004 † |" in markdown
    assert all(text in markdown for text in (r"a\|b", "&lt;b&gt;", r"50%\_x", "Thin:"))
    assert "<" not in markdown + latex


PLOTS = {
    "prevalence": plot.prevalence,
    "over time": plot.dtc_over_time,
    "between topics": lambda model, **options: plot.dtc_between_topics(model, 2004, **options),
    **{
        measure: lambda model, measure=measure, **options: plot.term_paths(
            model, 0, HOSTILE, measure=measure, **options
        )
        for measure in ("intensity", "share", "frex")
    },
}


@pytest.mark.parametrize("name", PLOTS)
def test_plots_keep_text_and_mark_thin_cells(name, hostile):
    ax = plt.subplots()[1]
    assert PLOTS[name](hostile, labels=LABELS, ax=ax) is ax
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(drawn := io.StringIO(), format="svg")
    assert "@SUM(&lt;i&gt;$x^$ &amp; co" in drawn.getvalue()
    assert "thin: under 200 words" in drawn.getvalue()


def test_plots_show_the_models_numbers(hostile):
    assert_close(plot.dtc_over_time(hostile).images[0].get_array(), hostile.dtc_over_time())
    assert_close(plot.term_paths(hostile, 1, "NA", measure="frex").lines[0].get_ydata(), hostile.frex()[1, 0])
    assert_close(plot.elbo(hostile).lines[0].get_ydata(), hostile.history["elbo"])
    pieces = plot.prevalence(hostile).collections[1].get_paths()
    assert len(pieces) == 2  # the empty period is a gap
    assert_close(pieces[1].vertices[:, 1].max(), hostile.prevalence()[1, 3])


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
