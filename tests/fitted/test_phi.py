"""The variational parameters under the paper's names."""

import numpy as np
import pytest

from tpf_fast import Model


def test_phi_has_the_papers_names_and_axes(model):
    shapes = {"theta": (60, 3), "xi": (60,), "tau": (3, 20), "mu": (3, 20), "delta": (3, 20), "h": (3, 20, 4)}
    assert len(model.phi) == 12
    for name, values in model.phi.items():
        assert values.shape == shapes[name.split("_")[0]]
        assert not values.flags.writeable
    assert "3 topics, 60 documents, 20 terms, 4 periods (2000 to 2003)" in repr(model)


@pytest.mark.parametrize(
    ("change", "setting", "message"),
    [
        ({"tau_rte": None}, {}, "no 'tau_rte'"),
        ({"h_loc": np.zeros((3, 4, 20))}, {}, "has shape"),
        ({"mu_var": np.zeros((3, 20))}, {}, "positive"),
        ({"mu_loc": np.full((3, 20), np.nan)}, {}, "finite"),
        ({"delta_loc": np.zeros((3, 20))}, {}, "pass dynamics="),
        ({"h_cov": np.ones((3, 20, 4, 4))}, {}, "pass covariance='full'"),
        ({"h_cov": -np.ones((3, 20, 4, 4))}, {"covariance": "full"}, "positive definite"),
        ({}, {"covariance": "full"}, "h_cov"),
    ],
)
def test_from_phi_names_what_is_wrong(change, setting, message, model, corpus):
    phi = {name: values for name, values in {**model.phi, **change}.items() if values is not None}
    with pytest.raises(ValueError, match=message):
        Model.from_phi(phi, corpus, **setting)
