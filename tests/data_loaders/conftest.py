import textwrap

import pytest


@pytest.fixture
def write(tmp_path):
    """Write text, without its indentation, or bytes to a file, and give the path."""

    def write(content, name="prices.csv", encoding="utf-8"):
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode(encoding)
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        return path

    return write
