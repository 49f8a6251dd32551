"""Plots, with terms that would like to be something else."""

import io

import matplotlib.pyplot as plt
import pytest

from tests.support import HOSTILE, LABELS, assert_close
from tpf_fast import plot


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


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


def test_a_script_that_the_first_font_lacks_is_drawn_with_another(model):
    ax = plot.prevalence(model, labels={0: "\U0001d504 fraktur"})  # only Matplotlib's mathematical fonts have it
    ax.figure.savefig(io.BytesIO(), format="png")  # which would warn of a missing glyph
    (text,) = (text for text in ax.texts if "fraktur" in text.get_text())
    assert len(text.get_fontfamily()) == 2
