"""What the report, the plots and the commands say about change."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tpf_fast
from bench.change import shuffled
from bench.trending import trending_corpus
from tests.support import assert_close, browser_page, quiet_fit
from tpf_fast import Corpus, plot
from tpf_fast.cli import main


@pytest.fixture(scope="module")
def corpus():
    planted = trending_corpus(0, 40, (5000, 300, 5, 7), jumps=2).corpus
    metadata = {"side": np.array(["=a", "<i>b"])[planted.metadata["group"]], "text": np.arange(5000) % 500}
    return Corpus(planted.counts, 1990 + planted.period, vocabulary=[f"<u>{v}" for v in range(300)], metadata=metadata)


@pytest.fixture(scope="module")
def model(corpus):
    (model := quiet_fit(corpus, 5, init="consensus")).changes(corpus, "text")
    return model


def test_the_page_shows_what_was_tested(model, tmp_path):
    model.report(tmp_path / "report.html", effects="side")
    changes, effects = model.changes(), model.effects("side", "text")
    k, t = np.argwhere(changes.points)[0]
    with browser_page(tmp_path / "report.html") as page:
        assert page.locator("main h2").first.inner_text() == "What changed"
        assert f"{len(changes.rose)} rose and {len(changes.fell)} fell. There are 3 change" in page.inner_text(
            "#headline"
        )
        assert "clustered by text" in page.inner_text("#changed")
        for way in ("rose", "fell"):
            assert list(map(int, page.locator(f"#{way} b").all_inner_texts())) == getattr(changes, way)
        assert page.locator("#lacking").count() == 0
        came = changes.terms_at(k, 1991 + t).came[0]
        page.locator("#points tr", has=page.locator(f"a[href='#topic={k}']")).get_by_text(came, exact=True).click()
        page.wait_for_selector("#paths")
        assert page.locator("#paths title").first.text_content().startswith(came)
        assert page.locator("#rising button").all_inner_texts() == changes.rising(k, 25)
        assert page.locator("#falling button").all_inner_texts() == changes.falling(k, 25)
        assert page.locator("#drift .ring").count() == 1
        tips = dict(tip.removeprefix("Drift, ").split(": ") for tip in page.locator("#drift title").all_text_contents())
        assert_close(float(tips[str(1991 + t)]), changes.drift.estimate[k, t], 0.01, floor=0)
        share = page.locator("#prevalence title").last.text_content().split()[-1].rstrip("%")
        assert_close(float(share), 100 * model.trends().estimate[k, -1], 0.05, floor=0)
        row = page.locator("#effects tbody tr").last.locator("td").all_inner_texts()
        assert row[0] == effects.names[1]
        assert_close(float(row[1].split()[0].replace("−", "-")), 100 * effects.estimate[k, 1], 0.05)
        assert page.locator("u, i").count() == 0


def test_shuffled_dates_and_a_model_that_was_not_tested(corpus, tmp_path):
    model = quiet_fit(corpus := shuffled(corpus, None, 0), 5)
    model.report(tmp_path / "report.html")
    with browser_page(tmp_path / "report.html") as page:
        assert "have not been tested" in page.inner_text("#lacking")
        page.click("nav a[href='#topic=0']")
        page.wait_for_selector("#terms")
        assert page.locator("#rising, #falling, #drift").count() == 0
    model.changes(corpus)
    model.report(tmp_path / "report.html")
    with browser_page(tmp_path / "report.html") as page:
        assert page.inner_text("#headline").startswith("Nothing passed the tests")
        assert page.locator("#changed table").count() == 0
        page.click("nav a[href='#topic=0']")
        assert page.inner_text("#rising") == "Rising None passed the test."
        assert page.inner_text("#trend").startswith("No trend passed the test")


def test_plots_draw_the_same_numbers(model, tmp_path):
    plt.switch_backend("agg")
    changes, effects = model.changes(), model.effects("side + period")
    panels, (k, t) = plot.trends(model, labels={0: "$x^$"}), np.argwhere(changes.points)[0]
    assert_close(panels[3].lines[0].get_ydata(), model.trends().estimate[3], 1e-12)
    assert [j for j, own in enumerate(panels) if own.texts[0].get_text() == "rose"] == sorted(changes.rose)
    ax = plt.subplots()[1]
    assert plot.drift(model, int(k), ax=ax) is ax
    assert_close(np.asarray(ax.collections[-1].get_offsets()), [[t + 1, changes.drift.estimate[k, t]]], 1e-12)
    dots = plot.effects(model, effects)
    assert [own.get_title("left") for own in dots] == effects.names[1:]
    assert_close(np.asarray(dots[0].collections[1].get_offsets())[:, 0], np.sort(100 * effects.estimate[:, 1]), 1e-12)
    for own in (panels[0], plot.drift(model)[0], dots[0]):
        own.figure.savefig(tmp_path / "figure.png")
    with pytest.raises(ValueError, match="1 axes for 5 panels"):
        plot.trends(model, ax=ax)
    plt.close("all")


def test_the_commands(corpus, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    corpus.save("dtm.h5")
    fit = ["fit", "dtm.h5", "-K", "5", "-q", "--device", "cpu"]
    assert main([*fit, "--effects", "side + age"]) == 1
    assert "no column 'age'" in capsys.readouterr().err
    assert not Path("dtm.model.h5").exists()
    assert main([*fit, "--report", "one.html", "--cluster", "text", "--effects", "side", "--rate", "0.01"]) == 0
    assert "\nWhat changed\nOf 5 topics" in capsys.readouterr().out
    changes = tpf_fast.load("dtm.model.h5").changes()
    assert (changes.cluster, changes.rate) == ("text", 0.01)
    for _ in range(2):  # our own tables may be replaced
        assert main(["report", "dtm.model.h5", "--effects", "side", "--tables", "."]) == 0
    assert Path("one.html").read_bytes() == Path("dtm.html").read_bytes()
    assert pd.read_csv("drift.csv").change_point.sum() == changes.points.sum() == 3
    assert [len(pd.read_csv(f"{name}.csv")) for name in ("trends", "effects", "changes")] == [
        35,
        10,
        np.isfinite(changes.z).sum(),
    ]
    assert main([*fit, "--report", "two.html", "--no-changes"]) == 0
    assert "have not been tested" in Path("two.html").read_text("utf-8")
    assert main(["report", "dtm.model.h5", "--data", "dtm.h5"]) == 0
    assert "have not been tested" not in Path("dtm.html").read_text("utf-8")
