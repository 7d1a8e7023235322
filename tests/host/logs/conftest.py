import pytest

from phlock.logs import read_log


@pytest.fixture
def save(tmp_path):
    """Write text, bytes, or a header and columns, to a file."""

    def write(content, *columns, name="log.csv"):
        if columns:
            rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
            content = "\n".join([content, *rows, ""])
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    return lambda *content, **options: read_log(save(*content), **options)
