import pytest

from tests.studies.running.support import GatedStudy


@pytest.fixture
def study(tmp_path):
    return GatedStudy(tmp_path)
