from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def narw():
    """The folder of NOAA's right whale files, which the repository does not hold."""
    folder = SHARED_DATA / "narw"
    if not folder.is_dir():
        pytest.skip("NOAA's right whale data are not in ../shared/data/narw")
    return folder


@pytest.fixture(scope="session")
def classic():
    """The folder of dipper, trout, capsid and possum files, which the repository does not hold."""
    folder = SHARED_DATA / "classic"
    if not folder.is_dir():
        pytest.skip("the classic data sets are not in ../shared/data/classic")
    return folder
