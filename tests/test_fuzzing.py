"""A short, seeded run of `fuzzing.py`."""

import os
import subprocess
import sys

import pytest

from tests import fuzzing
from tests.support import HERE, slow


@pytest.mark.parametrize(
    ("target", "rounds"), [(fuzzing.words, 25), (fuzzing.dates, 1500), (fuzzing.delimited, 150), (fuzzing.exports, 150)]
)
def test_random_input_gives_the_right_result_or_a_clear_error(target, rounds):
    assert fuzzing.run(target, range(rounds)) == rounds


@slow
def test_the_kernels_stay_in_bounds(tmp_path):
    code = "from tests.fuzzing import *; print(run(words, range(150)), run(delimited, range(600)))"
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    result = subprocess.run([sys.executable, "-c", code], cwd=HERE.parent, env=environment, capture_output=True)
    assert result.stdout.split() == [b"150", b"600"], result.stderr.decode()
