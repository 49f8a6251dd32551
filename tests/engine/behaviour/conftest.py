import pytest

from tpf_fast.fitted.fallback import backend_for
from tpf_fast.runtime.threads import ThreadPool


@pytest.fixture
def backend(device):
    with ThreadPool(2) as pool, backend_for(device, pool) as opened:
        yield opened
