import pytest


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name in a scratch folder, and return the path."""

    def write(content, name="whales.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
