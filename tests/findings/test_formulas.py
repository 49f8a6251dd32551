"""A formula gives the right number or an error."""

import numpy as np
import pytest

from tests.support import assert_close, quiet_fit
from tpf_fast import Corpus

RNG = np.random.default_rng(0)
AGE = np.r_[25, RNG.integers(20, 80, 399)]


@pytest.fixture(scope="module")
def aged():
    columns = {"age": AGE, "budget": AGE * 10**8, "debt": AGE[::-1] * 10**9, "income": RNG.normal(50, 10, 400)}
    columns |= {"party": np.where(AGE > 60, "other", np.where(AGE > 50, "right", "left")), "odd": np.r_[-90, AGE[1:]]}
    counts = RNG.poisson(np.where((AGE > 50)[:, None] == (np.arange(20) < 10), 3, 0.3))
    return quiet_fit(Corpus(counts, np.arange(400) % 4, metadata=columns), 2, epochs=5)


@pytest.mark.parametrize(
    ("whole", "real"),
    [
        ("I(budget**2)", "I(budget**2.0)"),
        ("I(budget * debt)", "I(1.0 * budget * debt)"),
        ("budget:debt", "I(1.0 * budget * debt)"),
    ],
)
def test_whole_numbers_do_not_wrap_round(aged, whole, real):
    ours, theirs = (aged.effects(x).predict(budget=[25 * 10**8, 75 * 10**8]).estimate for x in (whole, real))
    assert_close(ours, theirs, 1e-9)


@pytest.mark.parametrize(
    "term", ["I(age > age.median())", "I(age - age.min())", "I(age.rank())", "I(age == age.max())"]
)
def test_predict_refuses_a_term_that_looks_at_other_documents(aged, term):
    with pytest.raises(ValueError, match="depends on other documents' values"):
        aged.effects(term).predict(age=[30, 70])


@pytest.mark.parametrize(
    "term", ["C(party.map({'left': 'L', 'right': 'R'}))", "party.map({'left': 'L', 'right': 'R'})"]
)
def test_a_missing_category_is_never_the_reference(aged, term):
    with pytest.raises(ValueError, match="not a finite number or a category in every document"):
        aged.effects(term if term[0] == "C" else f"I({term})")


def test_the_categories_of_an_expression_are_its_own(aged):
    assert_close(aged.effects("C(income > 50)").estimate, aged.effects("I(income > 50)").estimate, 1e-12)
    with pytest.raises(ValueError, match=r"the categories of .* would give 400 columns"):
        aged.effects("C(income + 1)")


def test_a_spline_that_one_value_decides_gets_advice_that_fits(aged):
    with pytest.warns(UserWarning, match="an extreme value decides them"):
        aged.effects("bs(odd, df=5)")
