"""An update cannot be undone, so what would spoil it is left out, mended or refused."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.support import assert_close, assert_identical, quiet_fit
from tests.themes import OLD, texts_on, topic_of
from tpf_fast import Corpus, Model
from tpf_fast.cli import main
from tpf_fast.corpus.fingerprints import scrambled

update = partial(Model.update, progress=False)
DAYS = "2018-03-21", "2019-03-21", "2020-03-21"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(n, *days, seed=1, **columns):
    return pd.DataFrame({"date": np.sort(np.resize(days, n)), "text": texts_on(np.resize(OLD, n), seed), **columns})


def saved(frame, name="new.csv"):
    frame.to_csv(name, index=False)
    return name


def fitted(frame, fitting=None, **reading):
    """As a user has it later: without its texts."""
    corpus = tpf_fast.read_corpus(saved(frame, "old.csv"), freq="year", progress=False, **reading)
    quiet_fit(corpus, 3, **fitting or {}).save("model.h5")
    return corpus, tpf_fast.load("model.h5")


def test_fingerprints_follow_splitmix64():
    assert scrambled(np.arange(2)).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize("has_ids", [True, False])
def test_documents_that_the_model_has_are_left_out_and_counted(has_ids):
    old, new = table(90, *DAYS, seed=0), table(30, "2020-04-15")
    if has_ids:
        old, new = old.assign(id=np.arange(90)), new.assign(id=100 + np.arange(30))
    corpus, model = fitted(old)
    overlapping = saved(pd.concat([old.tail(35), new]), "overlap.csv")  # some are from before the last period
    with pytest.warns(UserWarning, match="left out 35 of 65 documents, which the model has already"):
        later = update(model, overlapping)
    assert_identical(later, update(model, saved(new)))
    with pytest.warns(UserWarning, match="left out 30 of 30 documents.*stays as it is"):
        assert_identical(update(later, "new.csv"), later)
    for data in ([corpus, overlapping], [corpus, "new.csv"]):
        assert later.changes(data).z.shape == (3, 24)


def test_a_text_that_is_only_alike_stays():
    old = table(90, *DAYS, seed=0).assign(id=np.arange(90))
    old.loc[89, "text"] = "court jury"
    new = table(30, DAYS[-1], id=np.arange(30))  # ids that begin anew
    new.loc[[4, 9], "text"] = "court jury", old.text[88]
    assert len(update(fitted(old)[1], new).dates) == 120
    counts = fitted(old.drop(columns="id"))[0][80:81].counts
    fresh = Corpus.from_texts(new.text[10:], [2020] * 20, max_df=1.0, progress=False).counts
    batch = Corpus(np.vstack([counts.toarray(), fresh.toarray()]), [2020] * 21)
    assert len(update(tpf_fast.load("model.h5"), batch).dates) == 111


@pytest.mark.parametrize(("days", "row"), [(["2020-04-15"] * 9 + ["2025-04-15"], 9), (["2202-04-15"] * 10, 0)])
def test_a_far_date_is_refused_unless_the_user_insists(days, row):
    model, new = fitted(table(90, *DAYS, seed=0))[1], saved(table(10, *days))
    with pytest.raises(ValueError, match=f"row {row} is from {days[-1]}.*allow_gap"):
        update(model, new)
    assert main(["update", "model.h5", new, "-q"]) == 1
    assert main(["update", "model.h5", new, "-q", "--allow-gap"]) == 0
    assert tpf_fast.load("model.updated.h5").period_labels[-1] == int(days[-1][:4])


def test_too_many_periods_for_the_memory_are_reported_at_once(monkeypatch):
    model = fitted(table(90, *DAYS, seed=0))[1]
    monkeypatch.setattr("tpf_fast.fitted.memory.available_bytes", lambda: 10**5)
    with pytest.raises(MemoryError, match="periods from 1700 to 2020"):
        model.assign(["tide"], "1700-01-01")


def test_new_cells_are_read_as_the_models_columns_were():
    columns = {"ward": ["1", "2", "at large"] * 30, "age": np.arange(90), "country": ["NA", "US", "DE"] * 30}
    model = fitted(table(90, "21/03/2018", "21/03/2019", "21/03/2020", seed=0, **columns), keep=list(columns))[1]
    new = table(3, "03/04/2020", ward=["1", "2", ""], age=["44", "NA", "7"], country="NA")
    later = update(model, saved(new))
    assert later.metadata["ward"][90:].tolist() == ["1", "2", None]
    assert later.metadata["country"][90:].tolist() == ["NA"] * 3
    assert np.array_equal(later.metadata["age"][89:], [89, 44, np.nan, 7], equal_nan=True)
    assert str(later.dates[-1]) == "2020-04-03"
    assert update(model, new.assign(ward=[1, 2, np.nan])).metadata["ward"][90:].tolist() == ["1", "2", None]
    with pytest.raises(ValueError, match=r"'age' holds numbers, but row 1 .* 'unknown'.*missing='unknown'"):
        update(model, saved(new.assign(age=["44", "unknown", "7"])))
    assert np.isnan(update(model, "new.csv", missing="unknown").metadata["age"][91])


def test_a_second_tables_columns_are_filled_in_by_their_key():
    speakers = saved(pd.DataFrame({"speaker": list("abcdef"), "party": ["left", "right"] * 3}), "speakers.csv")
    old = table(90, *DAYS, seed=0, speaker=list("abcdef") * 15)
    model = fitted(old, {"share_prior": ["period", "party"]}, metadata=speakers)[1]
    with pytest.warns(UserWarning, match="1 of 3 documents get no 'party'.*metadata="):
        later = update(model, table(3, "2020-04-15", speaker=list("bcz")))
    assert later.metadata["party"][90:].tolist() == ["right", "left", None]


def test_a_file_that_changed_since_it_was_read_is_not_replaced():
    fitted(table(90, *DAYS, seed=0))
    first, second = (update(tpf_fast.load("model.h5"), table(9 * i, "2020-04-15", seed=i)) for i in (1, 2))
    first.save("model.h5")
    first.save("model.h5")  # its own change
    with pytest.raises(OSError, match=r"changed since it was read.*model\.new\.h5"):
        second.save("model.h5")
    assert [len(tpf_fast.load(name).dates) for name in ("model.h5", "model.new.h5")] == [99, 108]


def test_a_terms_documents_add_up_over_updates_and_no_word_is_stored():
    model = fitted(table(120, *DAYS, seed=0))[1]
    for month in range(3):
        assert "lockdown" not in model.vocabulary
        new = table(9, f"2021-0{month + 1}-15", seed=month + 1)
        new.loc[0, "text"] += " lockdown"
        update(model, new).save("model.h5")
        model = tpf_fast.load("model.h5")
    assert model.vocabulary[24:].tolist() == ["lockdown"]
    assert model._posterior.names.waiting_terms.size == 0


def test_a_share_of_a_period_that_has_only_begun_does_not_admit_every_term():
    model, new = fitted(table(600, *DAYS, seed=0), min_df=0.02)[1], table(9, "2021-01-15")
    new["text"] += [" stray lockdown"] * 3 + [" lockdown"] + [""] * 5
    assert update(model, new).vocabulary[24:].tolist() == ["lockdown"]


def test_a_term_that_joined_is_tested_only_where_it_was_counted():
    years = [table(120, f"{2010 + i}-03-01", seed=i) for i in range(10)]
    for i, year in enumerate(years):
        year.loc[3 * np.arange(10 if i == 6 else 9), "text"] += " levy"
        year.loc[3 * np.arange(40 * (i >= 6)) + 1, "text"] += " lockdown"
    old, new = pd.concat(years[:6]), pd.concat(years[6:])
    corpus, model = fitted(old, min_df=10)
    later = update(model, new)
    sea, law = (topic_of(later, theme) for theme in OLD[:2])
    by_counts, by_texts = later.changes([corpus, new]), later.changes([old, new])
    assert not {"levy", "lockdown"} & {*by_counts.rising(sea), *by_counts.rising(law)}
    assert not by_counts.points.any()
    assert np.isfinite(by_counts.z[sea, list(later.vocabulary).index("levy")])
    assert ("levy" in by_texts.rising(sea), by_texts.rising(law)) == (False, ["lockdown"])


def test_an_updated_model_is_merged_split_and_updated_again_with_the_same_data():
    corpus, model = fitted(table(90, *DAYS, seed=0))
    new = table(30, "2021-04-15")
    new.loc[:9, "text"] += " lockdown"
    data, last = [corpus, saved(new)], table(9, "2022-01-01", seed=2)
    update(model, "new.csv").merge([[0, 1]], data, progress=False).save("merged.h5")
    split = tpf_fast.load("merged.h5").split(0, ["old.csv", "new.csv"], progress=False)
    assert split.coherence(data, 5).min() > 0.5
    assert_close(update(split, last).changes([*data, last]).z.shape, (3, 25))
    assert main(["merge", "merged.h5", "old.csv", "new.csv", "--topics", "0,1", "--report", "r.html", "-q"]) == 0


def test_data_in_another_order_are_refused_with_their_place():
    corpus, model = fitted(table(300, *DAYS, seed=0))
    files = saved(table(9, "2020-12-15"), "december.csv"), saved(table(9, "2021-01-15", seed=2), "january.csv")
    later = update(update(model, files[0]), files[1])
    for call in (later.changes, partial(later.split, 0), partial(later.merge, [[0, 1]])):
        with pytest.raises(ValueError, match=r"row 0 of january\.csv is another"):
            call([corpus, *files[::-1]])
