"""The benchmark's instruments."""

import sys

import numpy as np
import pytest

from studies.benchmark.processes import megabytes


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not report a peak")
def test_peak_memory_is_the_scripts_and_not_its_callers():
    held = np.ones(300_000_000, dtype=np.uint8)

    assert 100 < megabytes("data = b'x' * 100_000_000") < 200 < held.nbytes / 1e6
