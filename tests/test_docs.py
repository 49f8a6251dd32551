"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from scipy.io import mmwrite

import tpf_fast
from tests.support import slow, slowly
from tests.themes import by_month, texts_on
from tpf_fast.cli import main

ROOT = Path(__file__).parent.parent
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("bench/*.md")]
}
EXAMPLE = re.compile(r"(?ms)^```(python|console)\n(.*?)^```")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pytest.importorskip("matplotlib.pyplot").close("all")


def run(page):
    """Gives the names that its examples leave."""
    names = {}
    for language, code in EXAMPLE.findall(PAGES[page]):
        if language == "python":
            exec(compile(code, page, "exec"), names)
        for command in re.findall(r"(?m)^\$ (.*)", code):
            program, *arguments = shlex.split(command)
            assert (program, main(arguments)) == ("tpf-fast", 0), command
        for written in re.findall(r'(?:-o |--report |--plot |(?:save|savefig|report|to_csv)\(")([\w.]+)', code):
            assert Path(written).stat().st_size > 0
    return names


def test_the_readme_needs_no_file_and_its_finding_holds():
    changes = run("README.md")["changes"]
    assert {"ports", "slave"} <= set(changes.falling(0))
    assert {"barriers", "markets"} <= set(changes.rising(0))


@slow
def test_the_tutorial_needs_no_file_and_its_finding_holds():
    names = run("docs/tutorial.md")
    assert 0 in names["changes"].rose
    assert 0 in names["model"].changes(names["corpus"], cluster="president").rose
    assert {"medicare", "affordable"} <= set(names["changes"].rising(0))
    _, lower, upper = (x[0, 1:] for x in names["shares"].difference("Democratic", "Republican"))
    assert (lower < 0).all()
    assert (upper > 0).all()


@pytest.mark.parametrize(
    "page",
    [
        slowly(page) if page == "docs/large.md" else page
        for page in sorted(PAGES.keys() - {"README.md", "docs/tutorial.md"})
        if EXAMPLE.search(PAGES[page])
    ],
)
def test_the_other_examples_run_on_the_readers_own_files(page, corpus):
    corpus.save("dtm.h5")
    mmwrite("dtm.mtx", corpus.counts)
    Path("terms.txt").write_text("\n".join(corpus.vocabulary))
    Path("dates.txt").write_text("\n".join(map(str, corpus.period_labels[corpus.period])))
    for name, start, stop in (
        ("news", "2019-01", "2021-04"),
        ("april", "2021-04", "2021-05"),
        ("may", "2021-05", "2021-06"),
    ):
        themes, days = by_month(start=start, stop=stop)
        pd.DataFrame({"text": texts_on(themes, int(stop[-1])), "date": days}).to_csv(f"{name}.csv")
    run(page)


def anchors(text):
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", text)}


@pytest.mark.parametrize("page", sorted(PAGES))
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.is_file(), name
        assert not anchor or anchor in anchors(target.read_text("utf-8")), anchor


def test_every_public_name_is_in_the_reference_and_has_a_docstring():
    listed = set(re.findall(r"`(\w+)", PAGES["docs/api.md"]))
    members = [name for name in dir(tpf_fast.Model) if not name.startswith("_")]
    for owner, names in (
        (tpf_fast, tpf_fast.__all__),
        (tpf_fast.plot, tpf_fast.plot.__all__),
        (tpf_fast.Model, members),
    ):
        assert set(names) <= listed
        assert all(getattr(owner, name).__doc__ for name in names)
