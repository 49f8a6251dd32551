"""Periods that are named by text run in the order of time, and a guess at it is told."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tpf_fast.cli import main


def read(labels, how, **options):
    """The periods' labels, and the period of each of `labels`, which are handed over out of order."""
    order = np.random.default_rng(0).permutation(len(labels))
    shuffled = [labels[i] for i in order]
    if how == "matrix":
        corpus = tpf_fast.Corpus(np.ones((len(labels), 2), int), shuffled, **options)
    else:
        corpus = tpf_fast.read_corpus(pd.DataFrame({"date": shuffled, "text": "tax war"}), progress=False, **options)
    return corpus.period_labels.tolist(), corpus.period[np.argsort(order)].tolist()


either_way = pytest.mark.parametrize("how", ["matrix", "table"])


@either_way
@pytest.mark.parametrize(
    "labels",
    [
        "January,February,March,April",
        "JAN,feb,Sept.,Oct,Dec",
        "Jänner,März,Mai,Dezember",
        "janv.,févr.,juin,juil.,août",
        "Monday,Tuesday,Friday,Sunday",
        "Mon,Tues,Wed,Thu,Sat",
        "lunes,mar,miércoles,domingo",
        "segunda-feira,terça-feira,quarta-feira",
        "Spring 2014,Fall 2014,Spring 2015,Summer 2015",
        "25-Jan,3-Feb,14-Apr",
        "Jan 25,Feb 3,Feb 14",
        "1 Sep,2 Oct,3 Jan",
        "wave 1 March,wave 2 January,wave 10 February",
        "wave 9 2014,wave 1 2015",
        "early,late,middle",
    ],
)
def test_a_guess_is_told_with_its_remedy(labels, how, caplog):
    assert read(labels := labels.split(","), how) == (labels, list(range(len(labels))))
    assert f"in the order {', '.join(map(repr, labels))}. If" in caplog.text
    assert "--freq first,second" in caplog.text


@pytest.mark.parametrize(
    "labels",
    ["Dec 2014,Jan 2015,April 2015", "Q4 2014,Q1 2015", "12/2014,01/2015", "2009-10,2010-11", "1980s,1990s", "-3,2,10"],
)
def test_what_leaves_no_doubt_is_not_told(labels, caplog):
    assert read(labels := labels.split(","), "matrix")[0] == labels
    assert not caplog.text


@pytest.mark.parametrize("form", ["{}-{}", "{} {}", "{} '{}", "{}/{}", "{}{}", "{1}-{0}"])
def test_excels_months(form):
    labels = [form.format(*pair) for pair in (("Nov", "99"), ("Dec", "99"), ("Feb", "00"))]
    assert read(labels, "matrix")[0] == labels
    with pytest.warns(UserWarning, match="two digits"):
        assert read(labels, "table") == (["1999-11", "1999-12", "2000-01", "2000-02"], [0, 1, 3])
    with pytest.warns(UserWarning, match="two digits"):
        assert read(labels, "table", freq="year") == ([1999, 2000], [0, 0, 1])


@either_way
def test_freq_sets_the_order(how, caplog):
    order = ["September", "Christmas", "March", "May"]
    assert read(["September", "March", "May"], how, freq=order) == (order, [0, 2, 3])
    assert "in the order" not in caplog.text
    with pytest.raises(ValueError, match="'June' is not among the labels in `freq`"):
        read(["March", "June"], how, freq=order)
    with pytest.raises(ValueError, match="repeat"):
        read(["March", "May"], how, freq=[*order, "May"])


def test_the_remedy_works_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("texts.csv").write_text("period,text\nafter,tax\nbefore,war\n")
    assert main(["info", "texts.csv", "--freq", "before,during,after", "-q"]) == 0
    assert "before: 1, during: 0, after: 1" in capsys.readouterr().out


@either_way
def test_durations_run_by_their_length(how):
    assert read(list(pd.to_timedelta([-10, -2, 0, 3], "D")), how)[1] == [0, 1, 2, 3]
