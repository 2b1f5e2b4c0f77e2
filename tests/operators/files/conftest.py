import pytest

from qnhe.operators.convert import as_operator


@pytest.fixture
def load(tmp_path):
    """Save text or bytes under a name, and read them back as a dense matrix."""

    def save_and_read(content, name="a.txt", variable=""):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return as_operator(f"{path}:{variable}" if variable else path).to_matrix()

    return save_and_read
