"""Lists of keywords, as people write them."""

import numpy as np
import pandas as pd
import pytest

from tests.read.readers.support import write
from tpf_fast.corpus.wording import Wording
from tpf_fast.fitted.keywords import as_lists
from tpf_fast.read.text.patterns import Matcher

LISTS = {"health": ["hospital", "nurse"], "defence": ["army", "navy"]}
FORMS = {
    "marker.yml": "---\nhealth:\n- hospital\n- nurse\ndefence:\n- army\n- navy\n",
    "nested.yml": "health:\n  - hospital\n  - staff:\n    - nurse\ndefence: {land: [army], sea: navy}  # both\n",
    "yaml.txt": "health:\n\t- hospital\n\t- nurse\ndefence: army, navy\n",
    "nested.json": '// ours\n{"health": {"a": ["hospital"], "b": ["nurse"]}, "defence": ["army", "navy"]}',
    "break.csv": 'topic,keywords\nhealth,"hospital\nnurse"\ndefence,"army\nnavy"\n',
    "curly.txt": "health: “hospital”, “nurse”\ndefence: “army”, “navy”\n",
    "seed.csv": "topic,seed,weight\nhealth,hospital,1\nHealth,nurse,1\ndefence,army,1\ndefence,navy,2\n",
    "header.csv": "topic,w1,w2\nhealth,hospital,nurse\ndefence,army,navy\n",
    "gaps.csv": "health,hospital,,nurse\ndefence,army,navy,\n",
    "title.txt": "My keywords\n# a remark\nhealth: hospital, nurse\ndefence: army,\n  navy\n",
    "columns.csv": "health;defence\nhospital;army\nnurse;navy\n",
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_lists_and_says_how(name, caplog):
    write({name: FORMS[name]})
    assert as_lists(name, 2) == LISTS
    assert caplog.messages[-1].endswith(": health (hospital, nurse); defence (army, navy).")


def test_workbooks_and_nested_mappings():
    pd.DataFrame({"topic": list(LISTS), "keywords": map("\n".join, LISTS.values())}).to_excel("rows.xlsx", index=False)
    assert as_lists("rows.xlsx", 2) == LISTS
    pd.DataFrame({"health": LISTS["health"]}).to_excel("one.xlsx", index=False)
    assert as_lists("one.xlsx", 2) == {"health": LISTS["health"]}
    assert as_lists({"defence": {"land": ["army"], "sea": {"ships": ["navy"]}}}, 2) == {"defence": LISTS["defence"]}


def test_hashtags_stars_and_words_that_yaml_would_change(caplog):
    write({"a.txt": "health: #nhs\n#defence: army\n# old: navy\n", "b.csv": "health,defence\n#nhs,navy\n"})
    assert as_lists("a.txt", 2) == {"health": ["#nhs"], "#defence": ["army"]}
    assert "Skipping as comments: '# old: navy'." in caplog.messages
    assert as_lists("b.csv", 2) == {"health": ["#nhs"], "defence": ["navy"]}
    write({"c.yml": "no: [yes, 1.10, *ism]\nno:\n  - *phobia\n  - #nhs\n  - anti-*\n"})
    assert as_lists("c.yml", 2) == {"no": ["yes", "1.10", "*ism", "*phobia", "#nhs", "anti-*"]}


def test_a_liwc_dictionary_is_named():
    write({"liwc.dic": "%\n1\thealth\n%\nhospital\t1\n"})
    with pytest.raises(ValueError, match="this is a LIWC dictionary"):
        as_lists("liwc.dic", 2)


@pytest.mark.parametrize("stem", [None, "english"])
@pytest.mark.parametrize("joiner", " _-")
def test_a_star_only_widens_a_match(stem, joiner):
    terms = [x.replace(" ", joiner) for x in ("health care", "health careers", "anti war", "economies", "tax")]
    matcher = Matcher(np.array(terms, object), Wording(stem=stem))
    for word in ("health care", "health_care", "health-care", "anti-war", "economy", "Tax"):
        plain = set(matcher.columns(word))
        assert all(plain <= set(matcher.columns(word[:i] + "*" + word[i:])) for i in range(len(word) + 1))
        assert ("care" in word) == ({0, 1} <= set(matcher.columns(f"{word}*")))
