"""An absorbed factor gives the regression on its dummies."""

import numpy as np
import pytest

from tests.support import assert_close, quiet_fit
from tpf_fast import Corpus

pytest.importorskip("formulaic")


@pytest.fixture(scope="module")
def model():
    rng, D = np.random.default_rng(0), 1200
    case, side = np.sort(rng.integers(150, size=D)), rng.integers(2, size=D)
    share = np.clip(rng.random(150)[case] * 0.7 + 0.1 * side + rng.normal(0.1, 0.05, D), 0, 1)[:, None]
    counts = rng.poisson(np.where(np.arange(30) < 15, share, 1 - share) * rng.uniform(1, 5, (D, 1)))
    columns = {"case": case, "side": side, "age": rng.normal(50, 9, D), "pair": np.arange(D) // 2, "term": case % 7 - 3}
    return quiet_fit(Corpus(counts, case // 50, author=rng.integers(40, size=D), metadata=columns), 2)


@pytest.mark.filterwarnings("ignore:too few clusters lie behind")
@pytest.mark.parametrize(("cluster", "error"), [("case", 1e-6), ("document", 1e-6), ("author", 0.02)])
def test_estimates_and_errors_are_those_with_dummies(model, cluster, error):
    ours = model.effects("side + age", cluster, absorb="case")
    theirs = model.effects("side + age + C(case)", cluster)
    columns = [theirs.names.index(name) for name in ours.names]
    assert ours.names == ["side", "age"]
    assert_close(ours.estimate, theirs.estimate[:, columns], 1e-10)
    assert_close(ours.se / theirs.se[:, columns], np.ones((2, 2)), error)
    assert_close(ours.predict(side=[0, 1]).estimate, theirs.predict(side=[0, 1]).estimate, 1e-7)


def test_any_number_of_levels_and_missing_ones(model):
    with pytest.raises(ValueError, match="give it as absorb"):
        model.effects("side + C(pair)")
    found = model.effects("side", "document", absorb=np.where(np.arange(1200) < 10, np.nan, model.metadata["pair"]))
    assert (found.left_out, found.q.max() < 1e-6) == (10, True)
    assert "within the given levels (595)" in found.table(0)


@pytest.mark.parametrize(("formula", "message"), [("side + term", "'term' never varies within case"), ("1", "nothing")])
def test_what_is_absorbed_cannot_be_estimated(model, formula, message):
    with pytest.raises(ValueError, match=message):
        model.effects(formula, absorb="case")


def test_a_splines_coefficients_are_shown_only_if_asked_for(model):
    found = model.effects("side + bs(age, df=4)")
    assert [x.count("| bs(age") for x in (found.table(0), found.table(0, splines=True))] == [0, 4]
    assert len(found.to_frame()) == 2 * 6
