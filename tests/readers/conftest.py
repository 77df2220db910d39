import pytest


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text or bytes to one scratch file and give its path. Property tests may share it between examples."""
    path = tmp_path_factory.mktemp("readers") / "input"

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
