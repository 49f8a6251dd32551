import pytest

from tpf_fast.core.backends.devices import backend_for
from tpf_fast.runtime.threads import Pool


@pytest.fixture
def backend(device):
    with Pool(2) as pool, backend_for(device, pool, 3) as opened:
        yield opened
