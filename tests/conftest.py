import pytest
from hypothesis import settings

from tests import support

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=support.GOLDEN)
def golden(request):
    return support.golden(request.param)


@pytest.fixture(params=[*support.GOLDEN, support.DPF])
def golden_or_dpf(request):
    return support.golden(request.param)


@pytest.fixture(params=["cpu"])
def device(request):
    """Tests that ask for this run on every back end."""
    return request.param


@pytest.fixture
def corpus():
    return support.small_corpus()


@pytest.fixture(scope="session")
def model():
    return support.quiet_fit(support.small_corpus(), 3, epochs=20)
