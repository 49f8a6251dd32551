import pytest

from tpf_fast.backends.devices import backend_for
from tpf_fast.compiled.pool import Pool


@pytest.fixture
def backend(device):
    with Pool(2) as pool, backend_for(device, pool, 3) as opened:
        yield opened
