from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def shared_folder(name, contents):
    """Return a folder of files that the repository does not hold, or skip the test."""
    folder = SHARED_DATA / name
    if not folder.is_dir():
        pytest.skip(f"{contents} are not in ../shared/data/{name}")
    return folder


@pytest.fixture(scope="session")
def narw():
    return shared_folder("narw", "NOAA's right whale data")


@pytest.fixture(scope="session")
def classic():
    return shared_folder("classic", "the dipper, trout, capsid and possum data")


@pytest.fixture(scope="session")
def pcfg():
    return shared_folder("pcfg", "the gray whale estimates and published tables")


@pytest.fixture(scope="session")
def reference():
    return shared_folder("reference", "the data with published answers")
