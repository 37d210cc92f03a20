import pytest

pytest.register_assert_rewrite("program_io")


@pytest.fixture
def save(tmp_path):
    """save(content) writes text or bytes to a file whose name tells nothing of its format."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
